"""Training images for the road net: views of labelled roads, wet, in snow, in shadow, at night and over a bonnet."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ...curb.road_net import INPUT_WIDTH, ROAD, STRIDE
from ..augment import log_uniform, pick_from_groups
from ..detector.weather import through_a_dashcam
from .road_folder import CERTAIN, UNKNOWN, LabelledRoad

VIEW = 320, 128  # px
# A pair is a range to draw from, and a share is of the images.
ZOOMS = 0.65, 1.5  # times the size at which the net is shown a picture
STRETCHES = 0.7, 1.3  # upward
ROLL_SIGMA = 0.04  # rad
CENTRE_ROWS = 0.5, 0.85  # of the picture's height
NIGHT_SHARE = 0.15
WET_SHARE = 0.15
MIRRORINGS = 0.15, 0.6  # the opacity of what a wet road reflects
SNOW_SHARE = 0.08
SNOW_LEVELS = 150, 245
SHADOW_SHARE = 0.25
SHADOW_GAINS = 0.2, 0.7  # on the light inside a shadow
SUN_GAINS = 1.0, 1.7  # on that outside it, since the camera exposes for the shade
SKY_TINT = 1.25, 1.05, 0.9  # BGR, of the light in a shadow
BONNET_SHARE = 0.25
BONNET_HEIGHTS = 0.05, 0.3  # of the view's


def _blotches(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    return cv2.resize(rng.random((rows, columns), np.float32), VIEW)


def _mixed(image: np.ndarray, other: np.ndarray, opacity: np.ndarray) -> np.ndarray:
    opacity = opacity.astype(np.float32)
    return cv2.blendLinear(other, image, opacity, 1 - opacity)


def _far_end(road: np.ndarray) -> int:
    return int((road.max(1) > 0.5).argmax())


def _wet(image: np.ndarray, road: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """All the ground mirrors what stands above it, in upright streaks, so that the gloss itself shows no edge."""
    rows, horizon = np.arange(len(image)), _far_end(road)
    mirrored = cv2.blur(image[abs(2 * horizon - rows).clip(0, rows[-1])], (3, 9))
    gloss = rng.uniform(*MIRRORINGS) * (0.5 + _blotches(rng, 6, 8)).clip(0, 1) * (rows > horizon)[:, None]
    return _mixed(image, mirrored, gloss * (0.6 + 0.4 * road))


def _snowy(image: np.ndarray, road: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Snow lies beside the road, and thin slush on it."""
    near_road = cv2.blur(road, (61, 9)) > 0.02
    cover = (4 * _blotches(rng, 16, 24) - rng.uniform(0, 1.5)).clip(0, 0.9) * near_road * (1 - 0.8 * road)
    snow = (rng.uniform(*SNOW_LEVELS) * (0.8 + 0.2 * _blotches(rng, 40, 80))).astype(np.uint8)
    return _mixed(image, cv2.cvtColor(snow, cv2.COLOR_GRAY2BGR), cover)


def _shaded(image: np.ndarray, road: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The hard shadow of a house or a tree. A house's runs along the street, as a curb does."""
    (width, height), horizon = VIEW, _far_end(road)
    rows, columns = np.ogrid[:height, :width]
    far_end = np.flatnonzero(road[horizon] >= road[horizon].max()).mean() + rng.normal(0, 0.05 * width)
    beyond = columns - far_end - (rng.uniform(-0.5, 1.5) * width - far_end) * (rows - horizon) / (height - horizon)
    shade = rng.choice([-1, 1]) * beyond + rng.choice([0, 40, 400]) * (_blotches(rng, 20, 10) - 0.5)
    dark = cv2.transform(image, np.diag(rng.uniform(*SHADOW_GAINS) * np.power(SKY_TINT, rng.random())))
    return _mixed(cv2.convertScaleAbs(image, alpha=rng.uniform(*SUN_GAINS)), dark, (shade / 3).clip(0, 1))


def _add_bonnet(image: np.ndarray, chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    width, height = VIEW
    edge = height * (1 - rng.uniform(*BONNET_HEIGHTS) * (1 - rng.random() * np.linspace(-1, 1, width) ** 2))
    bonnet = np.arange(height)[:, None] > edge
    paint = cv2.resize((255 * rng.random() ** 2 * rng.uniform(0.6, 1, (3, 4, 3))).astype(np.uint8), VIEW)
    chances[bonnet] = 0
    return _mixed(image, cv2.addWeighted(paint, 0.75, cv2.flip(image, 0), 0.25, 0), bonnet)


class RoadViews:
    def __init__(self, sources: Sequence[Sequence[LabelledRoad]], seed: int = 0) -> None:
        """Each source is drawn from by the cube root of its size, so that a few published masks still count."""
        self._sources, self._rng = sources, np.random.default_rng(seed)
        self._odds = np.cumsum([len(each) ** (1 / 3) for each in sources])

    def _view(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self._rng
        image, labels = pick_from_groups(self._sources, self._odds, rng)
        whole = np.array(image.shape[1::-1])
        scales = log_uniform(rng, *ZOOMS) * INPUT_WIDTH / whole[0] * np.array([1, log_uniform(rng, *STRETCHES)])
        half = np.minimum(VIEW / scales, whole) / 2
        centre = (whole * [rng.random(), rng.uniform(*CENTRE_ROWS)]).clip(half, whole - half)
        roll = rng.normal(0, ROLL_SIGMA)
        linear = np.array([[1, -roll], [roll, 1]]) * scales * [rng.choice([-1, 1]), 1]
        to_view = np.column_stack([linear, np.array(VIEW) / 2 - linear @ centre])
        levels = cv2.warpAffine(labels, to_view, VIEW, flags=cv2.INTER_NEAREST, borderValue=(UNKNOWN,) * 3)
        chances = np.append(np.arange(UNKNOWN) / CERTAIN, np.nan).astype(np.float32)
        return cv2.warpAffine(image, to_view, VIEW, borderMode=cv2.BORDER_REPLICATE), cv2.LUT(levels, chances)

    def sample(self) -> tuple[np.ndarray, np.ndarray]:
        """An image, and the chances of each cell; NaN where they are not known."""
        rng, (image, chances) = self._rng, self._view()
        for share, weather in (WET_SHARE, _wet), (SNOW_SHARE, _snowy), (SHADOW_SHARE, _shaded):
            if rng.random() < share:
                image = weather(image, np.nan_to_num(chances[..., ROAD]), rng)
        if rng.random() < BONNET_SHARE:
            image = _add_bonnet(image, chances, rng)
        cells = cv2.resize(chances, None, fx=1 / STRIDE, fy=1 / STRIDE, interpolation=cv2.INTER_AREA)
        return through_a_dashcam(image, rng.random() < NIGHT_SHARE, rng), cells
