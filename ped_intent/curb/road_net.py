"""Runs the net that tells road, curb and pavement in one picture."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from ..compute.onnx_model import MODELS, OnnxModel
from ..compute.patches import as_batch, resized

KIND = "road"
ROAD, CURB, PAVEMENT = range(3)  # the net's outputs
INPUT_WIDTH = 448  # px, to which any picture is scaled
STRIDE = 4  # px of an output cell
GRID = 32  # px; the net's coarsest cells


class RoadNet:
    def __init__(self, path: Path | None = None, provider: str = "cpu") -> None:
        self._net = OnnxModel(path or MODELS / "road.onnx", provider).expect(KIND)

    def chances(self, image: np.ndarray) -> np.ndarray:
        """Rows x columns x 3, on cells that cover the whole picture."""
        height = int(np.clip(round(INPUT_WIDTH * len(image) / image.shape[1] / GRID) * GRID, GRID, 2 * INPUT_WIDTH))
        small = resized(image, INPUT_WIDTH, height)
        # The net errs differently in the picture and in its mirror image.
        straight, mirrored = (self._net(as_batch([each]))[0] for each in (small, cv2.flip(small, 1)))
        return cv2.merge(list(0.5 + 0.5 * np.tanh((straight + mirrored[..., ::-1]) / 4)))
