"""A closer look at single boxes, by a net that is trained on the detector's hard cases."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..compute.onnx_model import OnnxModel
from ..compute.patches import as_batch, cut_patch

PATCH = 64, 96  # px
MARGIN = 1.25  # the window's sides over the box's, at the least
SOMEONE = 0  # among the net's outputs
SHIFT = slice(1, 3)  # of the centre, in units of the box's sides
LOG_GROWTH = slice(3, 5)  # of the sides, in the same units
UNIT = 0.2  # of those four, which brings them near 1
CYCLIST = 5  # learned only to sharpen the rest; the detector tells who rides


class Verdicts(NamedTuple):
    someone: np.ndarray  # log odds
    boxes: np.ndarray


def window(image: np.ndarray, box: np.ndarray, roll: float = 0.0, widened: float = 1.0) -> np.ndarray:
    """A walker keeps their shape in it, and a wider box is squeezed to fit. A negative `widened` mirrors it."""
    width, height = (box[2:] - box[:2]).clip(1) * MARGIN
    stretch = max(width / height * PATCH[1] / PATCH[0], 1 / abs(widened))
    return cut_patch(image, (box[:2] + box[2:]) / 2, height, PATCH, roll, np.copysign(stretch, widened))


class Verifier:
    def __init__(self, path: Path, provider: str = "cpu") -> None:
        self._net = OnnxModel(path, provider).expect("verifier")

    def judge(self, image: np.ndarray, boxes: np.ndarray) -> Verdicts:
        output = self._net(as_batch([window(image, box) for box in boxes])).astype(float)
        sides = boxes[:, 2:] - boxes[:, :2]
        centres = (boxes[:, :2] + boxes[:, 2:]) / 2 + UNIT * output[:, SHIFT] * sides
        halves = sides * np.exp(UNIT * output[:, LOG_GROWTH]) / 2
        return Verdicts(output[:, SOMEONE], np.hstack([centres - halves, centres + halves]))
