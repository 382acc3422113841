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
BETTER_BOX = slice(1, 5)  # the centre's shift in shares of the box's sides, and the logs of their growth
UNIT = 0.2  # of those four, which brings them near 1
CYCLIST = 5  # the log odds of riding
PAIR = 6  # the log odds that the box holds two people abreast
BOTH = slice(7, 15)  # the shift and the growth to each of the two


class Verdicts(NamedTuple):
    someone: np.ndarray  # log odds
    boxes: np.ndarray
    riding: np.ndarray  # log odds
    pair: np.ndarray  # log odds
    both: np.ndarray  # boxes x 2 x 4


def window(image: np.ndarray, box: np.ndarray, roll: float = 0.0, widened: float = 1.0) -> np.ndarray:
    """A walker keeps their shape in it, and a wider box is squeezed to fit. A negative `widened` mirrors it."""
    width, height = (box[2:] - box[:2]).clip(1) * MARGIN
    stretch = max(width / height * PATCH[1] / PATCH[0], 1 / abs(widened))
    return cut_patch(image, (box[:2] + box[2:]) / 2, height, PATCH, roll, np.copysign(stretch, widened))


def _corrected(boxes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    sides = boxes[..., 2:] - boxes[..., :2]
    centres = (boxes[..., :2] + boxes[..., 2:]) / 2 + UNIT * offsets[..., :2] * sides
    halves = sides * np.exp(UNIT * offsets[..., 2:]) / 2
    return np.concatenate([centres - halves, centres + halves], -1)


class Verifier:
    def __init__(self, path: Path, provider: str = "cpu") -> None:
        self._net = OnnxModel(path, provider).expect("verifier")

    def in_a_mirror(self, image: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """The log odds of someone being in each box, with other errors than `judge` makes."""
        return self._net(as_batch([window(image, box, widened=-1.0) for box in boxes]))[:, SOMEONE].astype(float)

    def judge(self, image: np.ndarray, boxes: np.ndarray) -> Verdicts:
        output = self._net(as_batch([window(image, box) for box in boxes])).astype(float)
        someone, better, riding = output[:, SOMEONE], _corrected(boxes, output[:, BETTER_BOX]), output[:, CYCLIST]
        if output.shape[1] <= PAIR:  # a verifier that was not taught pairs
            return Verdicts(someone, better, riding, np.full(len(boxes), -np.inf), np.stack([better] * 2, 1))
        both = _corrected(boxes[:, None], output[:, BOTH].reshape(-1, 2, 4))
        return Verdicts(someone, better, riding, output[:, PAIR], both)
