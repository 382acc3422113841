"""Backgrounds for the detector's training images, with the people the teacher found in them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.boxes import intersection
from .augment import pick, pick_from_groups

WIDTH, HEIGHT = 256, 224
SURE = 0.5  # teacher boxes below this score are neither people nor background


@dataclass(frozen=True)
class Street:
    image: np.ndarray
    boxes: np.ndarray
    scores: np.ndarray


class Backgrounds:
    def __init__(
        self, streets: Sequence[Sequence[Street]], clutter: Sequence[np.ndarray], rng: np.random.Generator
    ) -> None:
        self._streets, self._clutter, self._rng = streets, clutter, rng
        self._street_odds = np.cumsum([sum(street.image.size for street in group) ** 0.5 for group in streets])

    def sample(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An image, the teacher's boxes in it, and which of them it is sure of."""
        return self._strange_background() if self._rng.random() < 0.5 else self._background()

    def _background(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self._rng
        street = pick_from_groups(self._streets, self._street_odds, rng)
        height, width = street.image.shape[:2]
        scale = np.exp(rng.uniform(np.log(0.55), np.log(1.6)))
        centre = rng.uniform([0.1, 0.3], [0.9, 0.7]) * [width, height]
        sure = street.boxes[street.scores > SURE]
        if len(sure) and rng.random() < 0.6:
            box = sure[rng.integers(len(sure))]
            scale = np.clip(np.exp(rng.uniform(np.log(24), np.log(200))) / (box[3] - box[1]), 0.1, 2.5)
            centre = (box[:2] + box[2:]) / 2 + rng.uniform([-100, -50], [100, 50]) / scale
        scales = scale * np.array([rng.choice([-1, 1]) * rng.uniform(0.88, 1.12), 1])
        half = np.minimum([WIDTH, HEIGHT] / abs(scales), [width, height]) / 2
        shift = np.array([WIDTH, HEIGHT]) / 2 - scales * centre.clip(half, [width, height] - half)
        matrix = np.column_stack([np.diag(scales), shift])
        # Against aliasing.
        source = cv2.blur(street.image, (round(1 / scale) | 1,) * 2) if scale < 0.5 else street.image
        image = cv2.warpAffine(source, matrix, (WIDTH, HEIGHT), borderValue=rng.uniform(0, 255, 1).repeat(3).tolist())
        boxes = np.sort(street.boxes.reshape(-1, 2, 2) * scales + shift, axis=1).reshape(-1, 4)
        return image, boxes, street.scores > SURE

    def _strange_background(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A few hundred streets are soon learned by heart. Turned, inverted and mixed, they are new again."""
        rng = self._rng
        if rng.random() < 0.25:
            picks = rng.integers(len(self._clutter), size=(2, 4))
            image = np.vstack(
                [
                    np.hstack([cv2.resize(self._clutter[each], (WIDTH // 4, HEIGHT // 2)) for each in row])
                    for row in picks
                ]
            )
        else:
            image, other = self._empty_view(), self._empty_view()
            if rng.random() < 0.5:
                mask = (
                    cv2.resize(
                        rng.normal(size=(rng.integers(2, 6), rng.integers(3, 12))).astype(np.float32), (WIDTH, HEIGHT)
                    )
                    * 12
                    + 0.5
                ).clip(0, 1)
                image = cv2.blendLinear(image, other, mask, 1 - mask)
        for _ in range(rng.integers(0, 7) * (rng.random() < 0.5)):
            _draw_furniture(image, rng)
        return image, np.zeros((0, 4)), np.zeros(0, bool)

    def _empty_view(self) -> np.ndarray:
        rng = self._rng
        for _ in range(20):
            street = pick_from_groups(self._streets, self._street_odds, rng)
            whole = np.array(street.image.shape[1::-1])
            size = np.minimum(np.exp(rng.uniform(np.log(90), np.log(400)) + rng.normal(0, 0.35, 2)), whole).astype(int)
            corner = rng.integers(0, whole - size + 1)
            if not intersection(np.append(corner, corner + size)[None], street.boxes).any():
                view = street.image[corner[1] : corner[1] + size[1], corner[0] : corner[0] + size[0]]
                break
        else:
            view = pick(self._clutter, rng)
        view = cv2.resize(cv2.transpose(view) if rng.random() < 0.35 else view, (WIDTH, HEIGHT))
        view = cv2.flip(view, int(rng.integers(-1, 2)))
        view = np.ascontiguousarray(view[..., rng.permutation(3)]) if rng.random() < 0.3 else view
        return 255 - view if rng.random() < 0.2 else view


def _draw_furniture(image: np.ndarray, rng: np.random.Generator) -> None:
    """Windows, posts and signs: upright things of a person's size."""
    (x, y), height = rng.integers(0, [WIDTH, HEIGHT]).tolist(), int(np.exp(rng.uniform(np.log(20), np.log(180))))
    width, layer = max(int(height * rng.uniform(0.04, 0.5)), 1), image.copy()
    colours = (rng.uniform(0, 255, (2, 1)) * rng.uniform(0.5, 1, (2, 3))).tolist()
    for left in range(x, WIDTH, int(width * rng.uniform(1.5, 4)) + 3)[: rng.integers(1, 5)]:
        cv2.rectangle(layer, (left, y - height // 2), (left + width, y + height // 2), colours[0], -1)
        if width < 0.2 * height and rng.random() < 0.5:
            cv2.circle(
                layer,
                (left + width // 2, y - int(height * rng.uniform(0, 0.5))),
                int(height * rng.uniform(0.06, 0.2)),
                colours[1],
                -1,
                cv2.LINE_AA,
            )
    opacity = rng.uniform(0.6, 1)
    cv2.addWeighted(layer, opacity, image, 1 - opacity, 0, image)
