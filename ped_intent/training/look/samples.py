"""Augmented heads and shoulders for the look net, in the light, clothes and sizes of a dashcam's streets."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ...compute.look_net import CENTRE_DROP, SHARE, SIZE
from ...compute.patches import cut_patch
from ..augment import blend, pick, pick_from_groups, retone
from ..detector.weather import through_a_windscreen
from ..people.crop_folder import Crop
from ..people.portraits import CENTRE, FACE, Portrait

# Turns between which a look fades out: the eyes add some 30°. The teacher's angles come out smaller than true ones.
TEACHER_LOOK = np.radians([24, 52])
PORTRAIT_LOOK = np.radians([35, 72])
SIDEWAYS = np.radians(60)  # of a body
HEAD_DROP = 0.075  # over the person's height
HEAD_SIZE = 0.17  # over the person's height
FACE_SIZE = 0.095  # over the person's height
NO_HEAD_SHARE = 0.1
SWAP_SHARE = 0.3
PORTRAIT_SHARE = 0.12
HAT_SHARE = 0.2
COAT_SHARE = 0.4
WINDSCREEN_SHARE = 0.6
RENDERED_WEIGHT = 0.25
HEIGHTS = 48, 330  # px of a person
BOX_ERROR = 0.035, 0.022  # of the head's place in a detector's box, over the height
ZOOM_SIGMA = 0.12  # of the region's log size
STRETCH_SIGMA = 0.08  # of its log aspect
ROLL_SIGMA = 0.08  # rad
TURNED_SHARE = 0.05  # of the crops: a sideways body whose head looks, the case that matters, and the rarest
DARKEST = 0.5  # gain on brightness, without a windscreen

# A pair is a range to draw from. Lengths are over the person's height.
COLLAR_DROPS = (0.05, 0.08)
COAT_GAINS = (0.15, 0.7)
COAT_BLACKS = (0, 25)  # grey levels
HAT_RISES = (0.012, 0.025)
HAT_TINTS = (0.7, 1)
HAT_TILT_SIGMA = 10  # degrees
SMALLEST_HAT = (0.052, 0.05)  # half width and half height
LARGEST_HAT = (0.068, 0.07)  # half width and half height
HEAD_GAINS = (0.4, 1.3)  # limits on fitting a swapped head's brightness
LIGHT_MATCHING = 0.6  # 1 would fit it fully

# A patch with no head is noise, or else clutter, or else a person's chest.
NOISE_SHARE = 0.1
NOISE_CELLS = (4, 40)  # across the patch
CLUTTER_SHARE = 0.7
CLUTTER_CENTRES = (0.25, 0.75)  # of the picture's size
CLUTTER_SIDES = (24, 60)  # px
ASTRAY_SIGMA = 0.1  # sideways from the head
ASTRAY_DROPS = (0.17, 0.25)  # down from it


def _look(turn: float, between: np.ndarray) -> float:
    return float(np.interp(abs(turn), between, [1, 0]))


def _turned_to_the_camera(crop: Crop) -> bool:
    return bool(abs(crop.head_view) < TEACHER_LOOK.mean() and abs(crop.body_view) > SIDEWAYS)


def _oval(side: int) -> np.ndarray:
    down, across = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    return (5 * (1 - np.hypot(across / 0.8, (down + 0.05) / 0.95))).clip(0, 1)


class LookSamples:
    def __init__(
        self, groups: Sequence[Sequence[Crop]], portraits: Sequence[Portrait], clutter: Sequence[np.ndarray], seed: int
    ) -> None:
        self._groups, self._portraits, self._clutter = groups, portraits, clutter
        self._odds = np.cumsum([len(group) ** 0.5 * (RENDERED_WEIGHT if group[0].rendered else 1) for group in groups])
        self._turned = [crop for group in groups for crop in group if not crop.rendered and _turned_to_the_camera(crop)]
        self._rng = np.random.default_rng(seed)

    def _crop(self) -> Crop:
        if self._turned and self._rng.random() < TURNED_SHARE:
            return pick(self._turned, self._rng)
        return pick_from_groups(self._groups, self._odds, self._rng)

    def _another_head(self, side: int) -> tuple[np.ndarray, float]:
        if self._portraits and self._rng.random() < PORTRAIT_SHARE / SWAP_SHARE:
            portrait = pick(self._portraits, self._rng)
            centre = CENTRE - np.array([0.25 * np.sin(portrait.pan), 0.15]) * FACE
            head = cut_patch(portrait.image, centre, HEAD_SIZE / FACE_SIZE * FACE, (side, side))
            return head, _look(portrait.pan, PORTRAIT_LOOK) * _look(portrait.tilt, PORTRAIT_LOOK)
        donor = self._crop()
        head = cut_patch(donor.image, donor.head, HEAD_SIZE * (donor.bottom - donor.top), (side, side))
        return head, _look(donor.head_view, TEACHER_LOOK)

    def _dress(self, image: np.ndarray, head: np.ndarray, height: float) -> None:
        """Most of the photographs are of summer."""
        rng = self._rng
        if rng.random() < COAT_SHARE:
            collar = int(head[1] + rng.uniform(*COLLAR_DROPS) * height)
            image[collar:] = cv2.convertScaleAbs(
                image[collar:], alpha=rng.uniform(*COAT_GAINS), beta=rng.uniform(*COAT_BLACKS)
            )
        if rng.random() < HAT_SHARE:
            colour = (255 * rng.random() ** 2 * rng.uniform(*HAT_TINTS, 3)).tolist()
            x, y = (head + np.array([0, -rng.uniform(*HAT_RISES)]) * height).round().astype(int).tolist()
            axes = (rng.uniform(SMALLEST_HAT, LARGEST_HAT) * height).round().astype(int).tolist()
            cv2.ellipse(image, (x, y), axes, rng.normal(0, HAT_TILT_SIGMA), 180, 360, colour, -1, cv2.LINE_AA)

    def _person(self, astray: bool) -> tuple[np.ndarray, float]:
        rng, crop = self._rng, self._crop()
        image, height, look = crop.image.copy(), crop.bottom - crop.top, _look(crop.head_view, TEACHER_LOOK)
        if crop.rendered and crop.mask is not None and self._clutter:
            image = cv2.resize(pick(self._clutter, rng), image.shape[1::-1])
            blend(image, crop.image, crop.mask / np.float32(255), 0, 0)
        if rng.random() < SWAP_SHARE:  # so that the shoulders do not tell the answer
            side = max(round(HEAD_SIZE * height), 4)
            head, look = self._another_head(side)
            head = cv2.convertScaleAbs(
                head, alpha=np.clip(image.mean() / (head.mean() + 1), *HEAD_GAINS) ** LIGHT_MATCHING
            )
            blend(image, head, _oval(side), *(crop.head - side / 2).round().astype(int).tolist())
        self._dress(image, crop.head, height)
        offset = np.array([0, CENTRE_DROP - HEAD_DROP]) + rng.normal(0, BOX_ERROR)
        if astray:
            offset += [rng.normal(0, ASTRAY_SIGMA), rng.uniform(*ASTRAY_DROPS)]
        stretch = rng.choice([-1, 1]) * np.exp(rng.normal(0, STRETCH_SIGMA))
        region = SHARE * height * np.exp(rng.normal(0, ZOOM_SIGMA))
        return cut_patch(image, crop.head + offset * height, region, SIZE, rng.normal(0, ROLL_SIGMA), stretch), look

    def sample(self) -> tuple[np.ndarray, np.ndarray]:
        """A patch, and its chances of a look, of a head turned away, and of no head."""
        rng = self._rng
        no_head = rng.random() < NO_HEAD_SHARE
        if no_head and rng.random() < NOISE_SHARE:
            patch, look = cv2.resize(rng.integers(0, 255, (*rng.integers(*NOISE_CELLS, 2), 3), np.uint8), SIZE), 0.0
        elif no_head and self._clutter and rng.random() < CLUTTER_SHARE:
            clutter = pick(self._clutter, rng)
            centre = rng.uniform(*CLUTTER_CENTRES, 2) * clutter.shape[1::-1]
            patch, look = cut_patch(clutter, centre, rng.uniform(*CLUTTER_SIDES), SIZE), 0.0
        else:
            patch, look = self._person(no_head)
        side = min(round(SHARE * np.exp(rng.uniform(*np.log(HEIGHTS)))), SIZE[0])
        patch = cv2.resize(patch, (side, side), interpolation=cv2.INTER_AREA)
        patch = through_a_windscreen(patch, rng) if rng.random() < WINDSCREEN_SHARE else retone(patch, rng, DARKEST)
        return cv2.resize(patch, SIZE), np.array([0.0, 0.0, 1.0] if no_head else [look, 1 - look, 0.0])
