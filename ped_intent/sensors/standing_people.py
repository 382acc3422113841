"""People who show whole, as measuring rods for a camera whose mount is not given."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.types import Frame
from ..detection.compact import CompactDetector

WORKING_WIDTH = 800  # px; enough for those near enough to tell the height
ROWS = 0.2, 0.95  # shares of the image's height between which they are looked for
SURE = 0.55  # score
SHORTEST = 26  # px at the working width


class StandingPeople:
    @cached_property
    def _detector(self) -> CompactDetector:
        return CompactDetector(rescores=False)

    def __call__(self, frame: Frame) -> np.ndarray:
        height, width = frame.left.shape[:2]
        top, bottom = (int(share * height) for share in ROWS)
        scale = min(WORKING_WIDTH / max(width, height), 1.0)
        boxes = self._detector.detect(frame.left[top:bottom], scale, SURE).boxes + [0, top, 0, top]
        whole = (boxes[:, 1] > top) & (boxes[:, 3] < min(bottom, (1 - frame.bonnet) * height))
        return boxes[whole & ((boxes[:, 3] - boxes[:, 1]) * scale > SHORTEST)]
