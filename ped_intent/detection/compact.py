"""The shipped person detector: a small fully convolutional net that gives whole-body boxes, hidden parts included."""

from __future__ import annotations

from pathlib import Path

import cv2
import numpy as np

from ..core.boxes import merge_overlaps
from ..core.onnx_model import MODELS, OnnxModel
from ..core.patches import as_batch

TALLEST = 260  # px in the net's input; taller people need a second, smaller pass


class CompactDetector:
    shortest = 26.0  # px in the net's input

    def __init__(self, path: Path | None = None, provider: str = "cpu") -> None:
        self._net = OnnxModel(path or MODELS / "detector.onnx", provider).expect("detector")

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> tuple[np.ndarray, np.ndarray]:
        boxes, scores = self._cells(image, scale, min_score)
        if len(image) * scale > 1.45 * TALLEST:
            large, large_scores = self._cells(image, 0.7 * TALLEST / len(image), min_score)
            fine, coarse = (
                (boxes[:, 3] - boxes[:, 1]) * scale < TALLEST,
                (large[:, 3] - large[:, 1]) * scale > 0.75 * TALLEST,
            )
            boxes, scores = np.vstack([boxes[fine], large[coarse]]), np.append(scores[fine], large_scores[coarse])
        return merge_overlaps(boxes, scores, 0.5)

    def _cells(self, image: np.ndarray, scale: float, min_score: float) -> tuple[np.ndarray, np.ndarray]:
        size = max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)
        small = cv2.resize(image, size, interpolation=cv2.INTER_LINEAR if scale > 0.45 else cv2.INTER_AREA)
        small = cv2.copyMakeBorder(
            small, 0, -size[1] % 32, 0, -size[0] % 32, cv2.BORDER_CONSTANT, value=(114, 114, 114)
        )
        output = self._net(as_batch([small]))[0]
        scores = 1 / (1 + np.exp(-output[0].clip(-30, 30)))
        rows, columns = np.nonzero(scores > min_score)
        cells = output[1:, rows, columns].T.astype(float)
        sizes = np.exp(cells[:, 2:].clip(0, 7))
        centres = (np.column_stack([columns, rows]) + 0.5) * self._net.about["stride"] + 0.25 * cells[:, :2] * sizes
        return np.hstack([centres - sizes / 2, centres + sizes / 2]) / scale, scores[rows, columns].astype(float)
