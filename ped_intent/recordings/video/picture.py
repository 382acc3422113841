"""One decoded picture, and how much it differs from another."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ...compute.patches import grey_thumbnail

SKETCH = 160, 72  # px, at which pictures are compared
CAPTION = 8  # one part in so many of the height, at top and bottom, may hold a clock that runs on
CHANGED = 3  # grey levels by which a pixel of a sketch changes; noise and re-encoding stay below
SHADING = 15, 15  # px of a sketch; what varies more slowly is sky above road, which every street has


@dataclass(eq=False)
class Picture:
    image: np.ndarray  # BGR, turned as the file's tag says
    time: float | None  # s, as the file states it
    pixel_shape: float = 1.0  # width over height
    damaged: bool = False
    lost_before: int = 0  # pictures just before it that could not be decoded at all

    @cached_property
    def sketch(self) -> np.ndarray:
        margin = len(self.image) // CAPTION
        return grey_thumbnail(self.image[margin : len(self.image) - margin], *SKETCH)


@dataclass(frozen=True)
class Shot:
    """A picture in its place in the recording."""

    picture: Picture
    number: int
    time: float  # s, always rising
    file: int  # which of the drive's it is from
    file_start: float  # s


def change(first: np.ndarray, second: np.ndarray) -> float:
    """The share of two sketches' pixels that differ."""
    return int(np.count_nonzero(cv2.absdiff(first, second) > CHANGED)) / first.size


def likeness(first: np.ndarray, second: np.ndarray) -> float:
    """The correlation of two sketches' detail: near 0 for different places."""
    one, two = (each - cv2.blur(each.astype(np.float32), SHADING) for each in (first, second))
    return float((one * two).sum() / max(float(np.linalg.norm(one) * np.linalg.norm(two)), 1e-6))
