"""Augmented head and body patches, with background patches, for the orientation nets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...compute.patches import cut_patch
from ..augment import GREY_SHARE, blend, camera_effects, log_uniform, pick
from ..people.crop_folder import Crop
from ..people.portraits import CENTRE, FACE, SIDE, Portrait

BACKGROUND = np.nan  # the label of a patch that shows no such part

# A pair is a range to draw from. Lengths are over the person's height, unless a unit is given.
HEIGHTS = 50, 340  # px of a person
OWN_SCENE_SHARE = 0.6  # of the real crops, which keep their surroundings
WALL_REPLACED_SHARE = 0.5  # of the portraits
MARGIN_X = 16  # px of new surroundings on each side
MARGIN_Y = 12  # px
OPAQUE = 160  # alpha from which they are covered

BODY_BACKDROP_BELOW = 0.04  # of one draw from 0 to 1
BODY_ASTRAY_BELOW = 0.07  # both are background
BODY_ASTRAY_BY = (0.3, 0.45)
BODY_RENDERED_SHARE = 0.05
BODY_SIGMA_X = 0.028
BODY_SIGMA_Y = 0.025
BODY_ROLL_SIGMA = 0.03  # rad
BODY_ZOOM = 0.02  # logarithms
BODY_ZOOM_SIGMA = 0.06  # logarithms
BODY_STRETCH_SIGMA = 0.09  # logarithms
RECOLOURED_SHARE = 0.3  # of the bodies
CHANNELS_SWAPPED_SHARE = 0.3  # of those; the others get a dark coat
COVERED_SHARE = 0.3  # of the bodies, in part

HEAD_BACKDROP_BELOW = 0.03  # of one draw from 0 to 1
HEAD_ASTRAY_BELOW = 0.15  # of one draw from 0 to 1
PORTRAIT_ABOVE = 0.8  # of one draw from 0 to 1
HEAD_ASTRAY_BY = (0.065, 0.17)
HEAD_RENDERED_SHARE = 0.12
HEAD_SIGMA = 0.013
HEAD_ROLL_SIGMA = 0.08  # rad
HEAD_ZOOM_SIGMA = 0.1  # logarithms
HEAD_STRETCH_SIGMA = 0.08  # logarithms
SWAP_SHARE = 0.4  # of the real heads
SWAPPED_SIZE = 0.2  # the side of the square that is swapped
PORTRAIT_ZOOMS = (1.3, 2.4)  # face boxes
PORTRAIT_SIGMA = 0.07  # face boxes
PORTRAIT_RESOLUTIONS = (12, 32)  # px


@dataclass(frozen=True)
class PartShape:
    size: tuple[int, int]  # of the net's input: width, height
    share: float  # the region's height over the person's
    centre: float  # the region's centre below the top of the head, over the person's height


class PartSamples:
    def __init__(
        self, crops: Sequence[Crop], portraits: Sequence[Portrait], clutter: Sequence[np.ndarray], seed: int
    ) -> None:
        self._real = [crop for crop in crops if not crop.rendered] or list(crops)
        self._rendered = [crop for crop in crops if crop.rendered] or self._real
        self._portraits, self._clutter = portraits, clutter
        self.rng = np.random.default_rng(seed)

    def _crop(self, rendered_share: float) -> Crop:
        group = self._rendered if self.rng.random() < rendered_share else self._real
        return pick(group, self.rng)

    def _backdrop(self, size: tuple[int, int]) -> np.ndarray:
        if not self._clutter:
            return cv2.resize(self.rng.integers(0, 255, (6, 4, 3), np.uint8), size, interpolation=cv2.INTER_CUBIC)
        return cv2.resize(pick(self._clutter, self.rng), size)

    def _scene(self, crop: Crop) -> tuple[np.ndarray, np.ndarray]:
        """The crop, sometimes moved to other surroundings, and where its origin went."""
        if crop.mask is None or (not crop.rendered and self.rng.random() < OWN_SCENE_SHARE):
            return crop.image.copy(), np.zeros(2)
        scene = self._backdrop((crop.image.shape[1] + 2 * MARGIN_X, crop.image.shape[0] + 2 * MARGIN_Y))
        blend(scene, crop.image, (crop.mask / np.float32(OPAQUE)).clip(0, 1), MARGIN_X, MARGIN_Y)
        return scene, np.array([MARGIN_X, MARGIN_Y])

    def finish(
        self, patch: np.ndarray, angle: float, source_height: float, grey_share: float = GREY_SHARE
    ) -> tuple[np.ndarray, float]:
        """Lowers the resolution to `source_height` pixels, adds camera effects, and mirrors half the patches."""
        if source_height < len(patch):
            small = cv2.resize(
                patch, None, fx=source_height / len(patch), fy=source_height / len(patch), interpolation=cv2.INTER_AREA
            )
            patch = cv2.resize(small, patch.shape[1::-1])
        patch = camera_effects(patch, self.rng, grey_share)
        return (patch[:, ::-1], -angle) if self.rng.random() < 0.5 else (patch, angle)

    def _person_height(self) -> float:
        return float(log_uniform(self.rng, *HEIGHTS))

    def body(self, shape: PartShape) -> tuple[np.ndarray, float]:
        rng, chance = self.rng, self.rng.random()
        if chance < BODY_BACKDROP_BELOW:
            return self.finish(self._backdrop(shape.size), BACKGROUND, self._person_height())
        crop = self._crop(BODY_RENDERED_SHARE)
        scene, origin = self._scene(crop)
        box, height = crop.box, crop.bottom - crop.top
        centre = (
            origin
            + [(box[0] + box[2]) / 2, crop.top + shape.centre * height]
            + rng.normal(0, [BODY_SIGMA_X, BODY_SIGMA_Y]) * height
        )
        if chance < BODY_ASTRAY_BELOW:
            centre[0] += rng.choice([-1, 1]) * rng.uniform(*BODY_ASTRAY_BY) * height
        patch = cut_patch(
            scene,
            centre,
            shape.share * height * np.exp(rng.normal(BODY_ZOOM, BODY_ZOOM_SIGMA)),
            shape.size,
            rng.normal(0, BODY_ROLL_SIGMA),
            np.exp(rng.normal(0, BODY_STRETCH_SIGMA)),
        )
        if rng.random() < RECOLOURED_SHARE:
            patch = patch[..., rng.permutation(3)] if rng.random() < CHANNELS_SWAPPED_SHARE else _dark_coat(patch, rng)
        if rng.random() < COVERED_SHARE:
            wide, tall = (rng.uniform(0.2, [0.9, 0.4]) * shape.size).astype(int)
            blend(
                patch := np.ascontiguousarray(patch),
                self._backdrop((wide, tall)),
                np.ones((tall, wide)),
                *(rng.uniform([-0.3, 0.2], 0.9) * shape.size).astype(int),
            )
        return self.finish(
            np.ascontiguousarray(patch),
            BACKGROUND if chance < BODY_ASTRAY_BELOW else crop.body_view,
            self._person_height(),
        )

    def portrait(self, size: tuple[int, int], zoom: float, roll: float = 0.0) -> tuple[np.ndarray, Portrait]:
        """`zoom` is the region over the face box."""
        rng = self.rng
        portrait = pick(self._portraits, rng)
        image = portrait.image
        if rng.random() < WALL_REPLACED_SHARE:
            image = cv2.blendLinear(self._backdrop((SIDE, SIDE)), image, portrait.wall, 1 - portrait.wall)
        centre = (
            CENTRE
            + rng.normal(0, PORTRAIT_SIGMA, 2) * FACE
            - [np.sin(portrait.pan), 0.7] * np.array(max(zoom - 1.5, 0) * 0.4 * FACE)
        )
        return cut_patch(image, centre, zoom * FACE, size, -roll, np.exp(rng.normal(0, HEAD_STRETCH_SIGMA))), portrait

    def head(self, shape: PartShape) -> tuple[np.ndarray, float]:
        rng, chance = self.rng, self.rng.random()
        if chance < HEAD_BACKDROP_BELOW:
            return self.finish(self._backdrop(shape.size), BACKGROUND, shape.share * self._person_height())
        if chance > PORTRAIT_ABOVE and self._portraits:
            patch, portrait = self.portrait(shape.size, rng.uniform(*PORTRAIT_ZOOMS), rng.normal(0, HEAD_ROLL_SIGMA))
            return self.finish(patch, portrait.pan, rng.uniform(*PORTRAIT_RESOLUTIONS))
        crop = self._crop(HEAD_RENDERED_SHARE)
        scene, origin = self._scene(crop)
        height, centre, angle = crop.bottom - crop.top, origin + crop.head, crop.head_view
        if not crop.rendered and rng.random() < SWAP_SHARE:
            angle = self._swap_head(scene, centre, height)
        if chance < HEAD_ASTRAY_BELOW:
            direction, angle = rng.uniform(0, 2 * np.pi), BACKGROUND
            centre = centre + rng.uniform(*HEAD_ASTRAY_BY) * height * np.array([np.cos(direction), np.sin(direction)])
        centre = centre + rng.normal(0, HEAD_SIGMA, 2) * height
        patch = cut_patch(
            scene,
            centre,
            shape.share * height * np.exp(rng.normal(0, HEAD_ZOOM_SIGMA)),
            shape.size,
            rng.normal(0, HEAD_ROLL_SIGMA),
            np.exp(rng.normal(0, HEAD_STRETCH_SIGMA)),
        )
        return self.finish(patch, angle, shape.share * self._person_height())

    def _swap_head(self, scene: np.ndarray, centre: np.ndarray, height: float) -> float:
        """Puts another walker's head on these shoulders, so that the shoulders stop telling the answer."""
        donor, side = self._crop(0.0), max(round(SWAPPED_SIZE * height), 4)
        head = cut_patch(donor.image, donor.head, SWAPPED_SIZE * (donor.bottom - donor.top), (side, side))
        down, across = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
        alpha = (5 * (1 - np.hypot(across / 0.85, (down + 0.15) / 0.88))).clip(0, 1)
        blend(scene, head, alpha, round(centre[0] - side / 2), round(centre[1] - side / 2))
        return donor.head_view


def _dark_coat(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    gain = np.interp(
        np.linspace(0, 1, len(patch)), [0.13, 0.2, 0.5, 0.58], [1, *[rng.uniform(0.3, 1)] * 2, rng.uniform(0.25, 0.8)]
    )
    return (patch * gain[:, None, None].astype(np.float32)).astype(np.uint8)
