"""One training image while things are pasted into it, and the labels of those who still show."""

from __future__ import annotations

import cv2
import numpy as np

from ...core.boxes import area, clip_boxes
from ..augment import blend
from .backgrounds import HEIGHT, SHORTEST, TALLEST, WIDTH
from .street_folder import Kind, Street

LEAST_SHOWN = 0.35  # of a person, for the net to have to find them
NOBODY = 0  # in the map of who covers a pixel
A_THING = -1  # people are numbered from 1
PASTED_GAIN = 1.8  # from uncovered pixels to the share shown; an outline fills just over half its box
REAL_GAIN = 0.95  # the same for a real person's box
LEAST_LABELLED = 0.05  # share shown, below which a box is dropped, and not just ignored
OVERSIZE = 1.3  # times the tallest, up to which a person still counts
FEATHER = 0.06  # share of a patch's shorter side over which its edge fades


def feather(size: tuple[int, int]) -> np.ndarray:
    ramps = [(np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / (FEATHER * min(size) + 0.5) for n in size]
    return np.minimum.outer(*(ramp.clip(0, 1).astype(np.float32) for ramp in ramps[::-1]))


class Collage:
    """An image in the making, and who covers each of its pixels."""

    def __init__(self, street: Street) -> None:
        self.image, self.cover = street.image, np.full((HEIGHT, WIDTH), NOBODY, np.int16)
        self.boxes, self.kinds, self.real = list(street.boxes), list(street.kinds), len(street.boxes)

    def paste(self, patch: np.ndarray, alpha: np.ndarray, corner: np.ndarray, owner: int = A_THING) -> float:
        """Returns by how many grey levels the covered pixels changed."""
        left, top = int(corner[0]), int(corner[1])
        rows, columns = slice(max(top, 0), max(top + len(alpha), 0)), slice(max(left, 0), max(left + alpha.shape[1], 0))
        target, before = self.cover[rows, columns], self.image[rows, columns].copy()
        blend(self.image, patch, alpha, left, top)
        covered = alpha[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]] > 0.5
        target[covered] = owner
        return cv2.mean(cv2.absdiff(before, self.image[rows, columns]), covered.view(np.uint8))[1] if before.size else 0

    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        boxes, kinds, labelled = self.all_labels()
        return boxes[labelled], kinds[labelled]

    def all_labels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The boxes in the order of `cover`, their kinds, and which of them show enough to keep a label."""
        boxes, shown = np.reshape(self.boxes, (-1, 4)), np.zeros(len(self.boxes))
        for index, (x1, y1, x2, y2) in enumerate(clip_boxes(boxes, WIDTH, HEIGHT).astype(int)):
            pasted = index >= self.real
            shown[index] = (self.cover[y1:y2, x1:x2] == (index + 1 if pasted else NOBODY)).sum() * (
                PASTED_GAIN if pasted else REAL_GAIN
            )
        shown, heights = shown / area(boxes).clip(1), boxes[:, 3] - boxes[:, 1]
        counts = (shown > LEAST_SHOWN) & (heights >= SHORTEST) & (heights < OVERSIZE * TALLEST)
        return boxes, np.where(counts, self.kinds, Kind.IGNORE), shown > LEAST_LABELLED
