"""Relights a collage for the night's net, in linear light.

Headlights meet a person square on and the road at a slant, so each pasted person or thing gets a light of their own:
dazzling legs under a dark coat, or a silhouette. The long exposure then smears whoever moves, highlights and all.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ...core.boxes import clip_boxes
from ..augment import log_uniform, pick
from .lamps import HEADLAMPS, STREET_LAMPS, TAIL_LAMP, add_car_lamps, add_lamp, add_street_lamps
from .street_folder import Kind, Street
from .weather import compressed

# A pair is a range to draw from, and a share is of the images. Light is in multiples of the day's.
AMBIENTS = 0.015, 0.45
UNEVENNESS = 0.8  # sigma of its logarithm over the image
TINTS = (1, 1, 1), (0.9, 1, 1), (0.2, 0.6, 1.2), (0.1, 0.8, 1), (0.55, 0.85, 1.1), (1.3, 0.9, 0.6), (0.9, 1.1, 0.8)
BLACK_SKY_SHARE = 0.5
SKY_GREYS = 120, 215  # between which a pixel fades out as sky
BEAM_SHARE = 0.6
BEAMS = 0.1, 2.5  # on the road
BEAM_EDGES = 0.2, 0.85  # of the height of the image, or of whoever is lit
BEAM_SOFTNESS = 0.04, 0.35  # likewise
LIT_WINDOWS_SHARE = 0.35
LIT_WINDOWS = 0.5, 5.0
GRID = 12  # cells a side, in which the light is worked out

# A share is of the pasted people and things.
OWN_AMBIENTS = 0.3, 8.0  # times that of their surroundings
IN_THE_BEAM_SHARE = 0.55
OWN_BEAMS = 0.04, 1.8  # the mean light that it gives them, where 1 is white
DARKEST_CLOTHES = 0.015  # in the same unit
MOVING_SHARE = 0.55
SMEARS = 0.03, 0.22  # of their height
RIDERS_SMEAR = 1.5  # times that
LAMP_SHARE = 0.55  # of the riders, and of the things as wide as a car
RIDER_LAMP_PLACES = (0.1, 0.4), (0.9, 0.68)  # from and to, in shares of their box
LAMP_RADII = 0.02, 0.085  # of the height
LAMP_GLOWS = 0.02, 0.5
SPOTLIT_SHARE = 0.25  # of the real people, and of the decoys
SPOTLIGHTS = 0.3, 5.0
DECOYS = 3  # boxes an image that may be lit likewise, so that a patch of light alone says nothing
DECOY_HEIGHTS = 30, 130  # px
FILL_REACH = 17  # cells of 4 px, from which the background behind someone is guessed
LEAST_THING = 60  # px of area
FAINTEST = 10.0  # grey levels by which someone must differ from what is behind them, or a real one within their box

# The camera.
SHAKEN_SHARE = 0.35
SHAKES = 2, 9  # px
GAMMAS = 1.7, 2.5
BLACKS = -10, 12  # grey levels
VEILED_SHARE = 0.15  # by a dirty windscreen or a cheap sensor
VEILS = 15, 60  # grey levels
NOISES = 0.3, 6.0  # grey levels, a sigma
SOFT_SHARE = 0.35
SOFTENINGS = 0.45, 0.85  # of the size, at which the video was compressed
COMPRESSED_SHARE = 0.5
GREY_SHARE = 0.1

_LINEAR = (np.linspace(0, 1, 256) ** 2.2).astype(np.float32)
_SPILL = np.full((3, 3), 0.1, np.float32)
_GRAIN = cv2.resize(np.random.default_rng(0).standard_normal((400, 400, 3), np.float32), (640, 640))


class _Layer(NamedTuple):
    box: np.ndarray
    owned: np.ndarray  # the image's pixels that it covers
    label: int | None  # its row among the boxes; a thing has none


def _ramp(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Dipped headlights: 0 above their edge, and 1 below."""
    return ((rows - rng.uniform(*BEAM_EDGES)) / rng.uniform(*BEAM_SOFTNESS) + 0.5).clip(0, 1) ** 2


def _cloud(cells: int, rng: np.random.Generator) -> np.ndarray:
    return cv2.resize(rng.standard_normal((cells, cells)), (GRID, GRID), interpolation=cv2.INTER_CUBIC)[..., None]


def _street_by_night(image: np.ndarray, day: np.ndarray, ambient: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size, light = image.shape[1::-1], ambient * np.exp(UNEVENNESS * _cloud(int(rng.integers(2, 6)), rng))
    if rng.random() < BEAM_SHARE:
        beam = _ramp(np.linspace(0, 1, GRID), rng)[:, None, None] * np.exp(_cloud(2, rng) / 2)
        light += log_uniform(rng, *BEAMS) * beam * pick(HEADLAMPS, rng)
    night = day * cv2.resize(light.astype(np.float32), size)
    if rng.random() < BLACK_SKY_SHARE:
        kept = np.interp(np.arange(256), SKY_GREYS, (1, rng.uniform(0.1, 0.3))).astype(np.float32) ** 2
        night *= cv2.LUT(cv2.dilate(image[..., 0], np.ones((2, 2), np.uint8)), kept)[..., None]
    if rng.random() < LIT_WINDOWS_SHARE:
        glow = (_cloud(6, rng) - 0.8).clip(0) * log_uniform(rng, *LIT_WINDOWS) * pick(STREET_LAMPS, rng)
        night += day * day * cv2.resize(glow.astype(np.float32), size)
    return night


def _light_from_below(night: np.ndarray, day: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> None:
    """In place, for a real person, whose outline is not known."""
    x1, y1, x2, y2 = clip_boxes(box[None], *night.shape[1::-1])[0].astype(int)
    if x2 > x1 and y2 > y1:
        across, down = (
            (np.arange(*ends) - box[i]) / (box[i + 2] - box[i]) for i, ends in enumerate([(x1, x2), (y1, y2)])
        )
        light = np.outer(_ramp(down, rng) * (8 - 8 * down).clip(0, 1), np.sin(np.pi * across) ** 4)[..., None]
        night[y1:y2, x1:x2] += day[y1:y2, x1:x2] * (light * log_uniform(rng, *SPOTLIGHTS) * pick(HEADLAMPS, rng))


def _layers(street: Street, cover: np.ndarray) -> Iterator[_Layer]:
    for row, box in enumerate(street.boxes):
        if (owned := cover == row + 1).any():
            yield _Layer(box, owned, row)
    _, things, stats, _ = cv2.connectedComponentsWithStats((cover < 0).view(np.uint8))
    for number, (left, top, width, height, pixels) in enumerate(stats.tolist()):
        if number and pixels >= LEAST_THING:
            yield _Layer(np.array([left, top, left + width, top + height], float), things == number, None)


def _greys(light: np.ndarray) -> np.ndarray:
    return 255 * cv2.sqrt(light.clip(0, 1))


def _lay_over(
    night: np.ndarray, day: np.ndarray, layer: _Layer, ambient: np.ndarray, smear: int, rng: np.random.Generator
) -> float:
    """In place. Returns the grey levels by which the layer stands out."""
    left, top, width, height = cv2.boundingRect(layer.owned.view(np.uint8))
    part = np.s_[max(top - 1, 0) : top + height + 1, max(left - smear, 0) : left + width + smear]
    rows = (np.arange(len(night))[part[0]] - layer.box[1]) / (layer.box[3] - layer.box[1])
    gain = log_uniform(rng, *OWN_BEAMS) / (cv2.mean(day[part], layer.owned[part].view(np.uint8))[1] + DARKEST_CLOTHES)
    beam = _ramp(rows, rng) * gain * (rng.random() < IN_THE_BEAM_SHARE)
    light = ambient * log_uniform(rng, *OWN_AMBIENTS) + beam[:, None, None] * pick(HEADLAMPS, rng)
    owned = layer.owned[part].astype(np.float32)
    # The outline's pixels are partly the day's background, which would glow.
    inner = cv2.erode(layer.owned[part].view(np.uint8), None)  # type: ignore[call-overload]
    colours = cv2.copyTo(day[part], inner, cv2.erode(day[part], None))  # type: ignore[call-overload]
    own = cv2.blur(colours * light.astype(np.float32) * owned[..., None], (smear, 1))
    before = night[part].copy()
    night[part] = own + before * (1 - cv2.blur(owned, (smear, 1)))[..., None]
    change = cv2.absdiff(_greys(night[part]), _greys(before))
    return max(cv2.mean(change, layer.owned[part].view(np.uint8)))


def _add_own_lamps(
    night: np.ndarray, box: np.ndarray, places: np.ndarray, smear: int, rng: np.random.Generator
) -> None:
    radius = (box[3] - box[1]) * log_uniform(rng, *LAMP_RADII)
    colour, glow = np.array(pick((*HEADLAMPS, TAIL_LAMP), rng)), log_uniform(rng, *LAMP_GLOWS)
    for place in places:
        add_lamp(night, box[:2] + (box[2:] - box[:2]) * place, (np.hypot(radius, smear / 3), radius), colour, glow)


def _filmed(night: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size = night.shape[1::-1]
    if rng.random() < SHAKEN_SHARE:
        night = cv2.blur(night, (int(log_uniform(rng, *SHAKES)), int(rng.integers(1, 3))))
    # A colour that is too bright spills into the others, and so turns white.
    night = night + cv2.transform(cv2.threshold(night - 1, 0, 0, cv2.THRESH_TOZERO)[1], _SPILL)
    black = rng.uniform(*VEILS) if rng.random() < VEILED_SHARE else rng.uniform(*BLACKS)
    curve = black + (255 - black) * np.linspace(0, 1, 256, dtype=np.float32) ** (2 / rng.uniform(*GAMMAS))
    levels = cv2.LUT(cv2.convertScaleAbs(cv2.sqrt(abs(night)), alpha=255), curve.astype(np.float32))
    top, left = rng.integers(len(_GRAIN) - max(size), size=2)
    grain = _GRAIN[top : top + size[1], left : left + size[0]]
    image = cv2.addWeighted(levels, 1, grain, log_uniform(rng, *NOISES), 0, dtype=cv2.CV_8U)
    if rng.random() < SOFT_SHARE:
        scale = rng.uniform(*SOFTENINGS)
        image = cv2.resize(compressed(cv2.resize(cv2.blur(image, (2, 2)), None, fx=scale, fy=scale), rng), size)
    elif rng.random() < COMPRESSED_SHARE:
        image = compressed(image, rng)
    if rng.random() < GREY_SHARE:
        image = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
    return image


def after_dark(street: Street, cover: np.ndarray, rng: np.random.Generator, cars: Iterable[np.ndarray] = ()) -> Street:
    """Whoever can no longer be seen is ignored. The boxes of the street's own `cars` get lamps.

    `cover` says what was pasted on each pixel: the row of its box plus 1, a negative number for a thing, or else 0.
    """
    day, kinds = cv2.LUT(street.image, _LINEAR), street.kinds.copy()
    ambient = log_uniform(rng, *AMBIENTS) * np.array(pick(TINTS, rng), float)
    layers = list(_layers(street, cover))
    night = _street_by_night(street.image, day, ambient, rng)
    if layers:
        night = _without(night, cover != 0)
    pasted = {layer.label for layer in layers}
    real = [box for row, box in enumerate(street.boxes) if row not in pasted and kinds[row] < Kind.IGNORE]
    corners, height = rng.random((DECOYS, 2)) * len(night), log_uniform(rng, *DECOY_HEIGHTS)
    for box in (*real, *np.hstack([corners, corners + [height / 2, height]])):
        if rng.random() < SPOTLIT_SHARE:
            _light_from_below(night, day, box, rng)
    for row, (x1, y1, x2, y2) in enumerate(clip_boxes(street.boxes, *cover.shape[::-1]).astype(int)):
        if row not in pasted and (x2 <= x1 or y2 <= y1 or _spread(night[y1:y2, x1:x2]) < FAINTEST):
            kinds[row] = Kind.IGNORE
        elif row not in pasted and kinds[row] == Kind.CYCLIST and rng.random() < LAMP_SHARE:
            _add_own_lamps(night, street.boxes[row], rng.uniform(*RIDER_LAMP_PLACES, (1, 2)), 0, rng)
    for box in cars:
        add_car_lamps(night, box, rng)
    add_street_lamps(night, rng)
    for layer in layers:
        (width, height), label = layer.box[2:] - layer.box[:2], layer.label
        riding = label is not None and kinds[label] == Kind.CYCLIST
        smear = height * log_uniform(rng, *SMEARS) * (RIDERS_SMEAR if riding else 1) * (rng.random() < MOVING_SHARE)
        smear = int(smear) // 2 * 2 + 1
        if _lay_over(night, day, layer, ambient, smear, rng) < FAINTEST and label is not None:
            kinds[label] = Kind.IGNORE
        if riding and rng.random() < LAMP_SHARE:
            _add_own_lamps(night, layer.box, rng.uniform(*RIDER_LAMP_PLACES, (1, 2)), smear, rng)
        elif label is None and height < width < len(night) and rng.random() < LAMP_SHARE:
            _add_own_lamps(night, layer.box, np.array([(0.14, 0.55), (0.86, 0.55)]), smear, rng)
    return Street(_filmed(night, rng), street.boxes, kinds)


def _spread(light: np.ndarray) -> float:
    return float(cv2.meanStdDev(_greys(light))[1].max())


def _without(night: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """The covered pixels take the colour of their row's surroundings, which shows through a smear."""
    free, size = (~covered[::2, ::4]).astype(np.float32), night.shape[1::-1]
    sums = cv2.blur(night[::2, ::4] * free[..., None], (FILL_REACH, 1))
    around = sums / (cv2.blur(free, (FILL_REACH, 1)) + np.float32(1e-3))[..., None]
    return cv2.copyTo(cv2.resize(around, size), covered.view(np.uint8), night)
