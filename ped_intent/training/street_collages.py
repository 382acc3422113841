"""Training images for the detector: teacher-labelled streets with real people pasted in."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..core.boxes import area, clip_boxes
from .augment import blend, camera_effects, pick, pick_from_groups, retone
from .crop_folder import Crop
from .street_backgrounds import HEIGHT, WIDTH, Backgrounds, Street

SHORTEST, TALLEST = 22, 300


class Collages:
    def __init__(
        self,
        streets: Sequence[Sequence[Street]],
        people: Sequence[Sequence[Crop]],
        clutter: Sequence[np.ndarray],
        seed: int,
    ) -> None:
        """Streets and people come in groups, one a source; each group is drawn from by the root of its size."""
        self._people, self._clutter = people, clutter
        self._rng = np.random.default_rng(seed)
        self._backgrounds = Backgrounds(streets, clutter, self._rng)
        self._people_odds = np.cumsum([len(group) ** 0.5 * (0.25 if group[0].rendered else 1) for group in people])

    def _paste(
        self, image: np.ndarray, cover: np.ndarray, patch: np.ndarray, alpha: np.ndarray, corner: np.ndarray, owner: int
    ) -> None:
        left, top = int(corner[0]), int(corner[1])
        blend(image, patch, alpha, left, top)
        rows, columns = slice(max(top, 0), max(top + len(alpha), 0)), slice(max(left, 0), max(left + alpha.shape[1], 0))
        target = cover[rows, columns]
        target[alpha[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]] > 0.5] = owner

    @staticmethod
    def _feather(size: tuple[int, int]) -> np.ndarray:
        ramps = [(np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / (0.06 * size[0] + 0.5) for n in size]
        return np.minimum.outer(ramps[1], ramps[0]).clip(0, 1)

    def _add_clutter(self, image: np.ndarray, cover: np.ndarray) -> None:
        """Pasted things that are not people, so that a seam alone says nothing."""
        rng = self._rng
        height = int(np.exp(rng.uniform(np.log(25), np.log(200))))
        size = (max(int(height * rng.uniform(0.1, 0.7)), 4), height)
        patch = retone(cv2.resize(pick(self._clutter, rng), size, interpolation=cv2.INTER_AREA), rng)
        alpha = self._feather(size)
        if rng.random() < 0.5:
            alpha = (alpha * cv2.resize(rng.random((4, 3)), size, interpolation=cv2.INTER_CUBIC) * 8 - 2.5).clip(0, 1)
        self._paste(image, cover, patch, alpha, rng.uniform(-0.1, 0.9, 2) * [WIDTH, HEIGHT], -1)

    def _add_person(
        self, image: np.ndarray, cover: np.ndarray, foot: np.ndarray, height: float, owner: int
    ) -> np.ndarray:
        rng = self._rng
        crop = pick_from_groups(self._people, self._people_odds, rng)
        box = crop.box
        scales = height / (box[3] - box[1]) * np.array([rng.uniform(0.85, 1.15), 1])
        size = (max(round(crop.image.shape[1] * scales[0]), 2), round(crop.image.shape[0] * scales[1]))
        patch = cv2.resize(crop.image, size, interpolation=cv2.INTER_AREA if scales[1] < 1 else cv2.INTER_CUBIC)
        if crop.mask is None or (not crop.rendered and rng.random() < (0.45 if height < 60 else 0.2)):
            alpha = self._feather(size)  # with its own surroundings, so with a true outline
        else:
            alpha = ((cv2.resize(crop.mask, size, interpolation=cv2.INTER_AREA) / np.float32(255) - 0.25) * 2).clip(
                0, 1
            )
            if rng.random() < 0.4:
                patch = _darken_clothes(patch, box * np.tile(scales, 2), rng)
        box = box * np.tile(np.divide(size, crop.image.shape[1::-1]), 2)
        if rng.random() < 0.5:
            patch = patch[:, ::-1]
            alpha = alpha[:, ::-1]
            box = np.array([size[0] - box[2], box[1], size[0] - box[0], box[3]])
        corner = np.round(foot - [(box[0] + box[2]) / 2, box[3]])
        around = image[
            max(int(corner[1]), 0) : max(int(foot[1]), 1), max(int(corner[0]), 0) : max(int(corner[0]) + size[0], 1)
        ]
        gain = np.clip((cv2.mean(around)[1] + 15) / 110, 0.35, 1.1) ** rng.uniform(0.0, 1.0) if around.size else 1.0
        patch = cv2.convertScaleAbs(retone(np.ascontiguousarray(patch), rng, 0.7), alpha=gain)
        self._paste(image, cover, patch, alpha, corner, owner)
        return box + np.tile(corner, 2)

    def _hide_part(self, image: np.ndarray, cover: np.ndarray, source: np.ndarray, box: np.ndarray) -> None:
        """Street texture over the legs, as a parked car would stand, or over one side."""
        rng, (width, height) = self._rng, box[2:] - box[:2]
        if rng.random() < 0.7:
            corner = box[:2] + [-rng.uniform(0, 1.2) * width, rng.uniform(0.4, 0.8) * height]
            size = [2.2 * width, 0.7 * height]
        else:
            corner = box[:2] + [rng.uniform(-0.2, 0.8) * width, -0.3 * height]
            size = [rng.uniform(0.15, 0.45) * width, 1.5 * height]
        wide, tall = np.clip(size, 2, [WIDTH - 1, HEIGHT - 1]).astype(int)
        left, top = rng.integers(WIDTH - wide), rng.integers(HEIGHT - tall)
        patch = source[top : top + tall, left : left + wide] if rng.random() < 0.6 else _paintwork((wide, tall), rng)
        self._paste(image, cover, patch, np.ones((tall, wide)), corner, -1)

    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An image, whole-body boxes, and which of them count; the others are ignored."""
        rng = self._rng
        image, found, sure = self._backgrounds.sample()
        empty = image.copy() if not len(found) else cv2.resize(pick(self._clutter, rng), (WIDTH, HEIGHT))
        cover = np.zeros((HEIGHT, WIDTH), np.int16)
        for _ in range(rng.integers(0, 4)):
            self._add_clutter(image, cover)
        boxes = list(found)
        typical = np.exp(rng.uniform(np.log(26), np.log(60 if rng.random() < 0.25 else 210)))
        count = rng.integers(0, 3 if sure.any() else 4 + int(330 / typical))
        foot = np.zeros(2)
        for number, height in enumerate(np.sort(typical * np.exp(rng.normal(0, 0.3, count))).clip(SHORTEST, TALLEST)):
            if number and rng.random() < 0.45:
                foot = foot + [rng.choice([-1, 1]) * rng.uniform(0.12, 0.45) * height, rng.uniform(0, 0.12) * height]
            else:
                foot = np.array(
                    [rng.uniform(0, WIDTH), rng.uniform(min(0.92 * height, HEIGHT), HEIGHT + 0.25 * height)]
                )
            boxes.append(self._add_person(image, cover, foot, height, len(boxes) + 1))
            if rng.random() < 0.22:
                self._hide_part(image, cover, empty, boxes[-1])
        stacked = np.reshape(boxes, (-1, 4))
        if len(stacked) and rng.random() < 0.22:  # a bonnet or a wall across the whole image
            _, top, _, bottom = stacked[rng.integers(len(stacked))]
            row = int(np.clip(top + rng.uniform(0.4, 0.85) * (bottom - top), 30, HEIGHT - 2))
            image[row:], cover[row:] = _paintwork((WIDTH, HEIGHT - row), rng), -1
        counts = np.append(sure, np.ones(count, bool)) & (stacked[:, 3] - stacked[:, 1] >= SHORTEST - 2)
        seen = np.zeros(len(stacked))
        for index, (x1, y1, x2, y2) in enumerate(clip_boxes(stacked, WIDTH, HEIGHT).astype(int)):
            pasted = index >= len(found)
            seen[index] = (cover[y1:y2, x1:x2] == (index + 1 if pasted else 0)).sum() * (1.8 if pasted else 0.7)
        share = seen / area(stacked).clip(1)
        return camera_effects(image, rng, 0.25, 0.4), stacked[share > 0.05], (counts & (share > 0.3))[share > 0.05]


def _paintwork(size: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """A smooth surface of one colour."""
    colour = 255 * rng.random() ** 2 * rng.uniform(0.6, 1, 3) ** rng.integers(2)
    return cv2.resize((colour + rng.normal(0, 12 * rng.integers(2), (2, 3, 1))).clip(0, 255).astype(np.uint8), size)


def _darken_clothes(patch: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Most crops show summer clothes; most streets show dark coats and long trousers."""
    rows = (np.arange(len(patch)) - box[1]) / (box[3] - box[1])
    top, trousers = rng.uniform(0.25, 1.0), rng.uniform(0.2, 0.6)
    gain = np.interp(rows, [0.12, 0.18, 0.5, 0.56], [1, top, top, trousers]).astype(np.float32)
    return (patch * gain[:, None, None] * rng.uniform(0.85, 1.0, 3).astype(np.float32)).astype(np.uint8)
