"""A small net that tells whether a large box low in the picture holds someone, and how far down they reach."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..compute.onnx_model import MODELS, OnnxModel
from ..compute.patches import as_batch, cut_patch
from ..core.odds import expit

SHIPPED = MODELS / "legs.onnx"
SIDE = 96  # px of its square window
MARGIN = 1.35  # the window's side over the box's longer one
BEYOND = 128  # grey level of the rows below the picture
GROWTH = 0  # among the net's outputs: the log of the whole height over the box's
UNIT = 0.25  # of that, which brings it near 1
CUT_OFF = 1  # the log odds that the picture's edge or a bonnet hides their lower part
SOMEONE = 2  # the log odds that it is a person or a rider at all


class Readings(NamedTuple):
    growth: np.ndarray  # the whole height over the box's
    cut_off: np.ndarray  # a chance
    someone: np.ndarray  # log odds


def window(image: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Shapes are kept, since the size of a head and shoulders is what tells."""
    centre, side = (box[:2] + box[2:]) / 2, MARGIN * max(box[2:] - box[:2])
    patch = cut_patch(image, centre, side, (SIDE, SIDE))
    patch[max(round(SIDE * (0.5 + (len(image) - centre[1]) / side)), 0) :] = BEYOND
    return patch


class LegsNet:
    def __init__(self, path: Path = SHIPPED, provider: str = "cpu") -> None:
        self._net = OnnxModel(path, provider).expect("legs")

    def read(self, image: np.ndarray, boxes: np.ndarray) -> Readings:
        output = self._net(as_batch([window(image, box) for box in boxes])).astype(float)
        return Readings(np.exp(UNIT * output[:, GROWTH]), expit(output[:, CUT_OFF]), output[:, SOMEONE])
