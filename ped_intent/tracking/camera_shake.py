"""How far the whole image moved between frames, for rigs without odometry."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute.patches import as_grey

SIZE = (192, 128)
CLEAR_PEAK = 0.2  # share of the correlation in its peak; with less, no one shift fits the image


class ImageShift:
    def __init__(self) -> None:
        self._window = cv2.createHanningWindow(SIZE, cv2.CV_32F)
        self._previous: np.ndarray | None = None

    def step(self, image: np.ndarray) -> np.ndarray:
        small = as_grey(cv2.resize(image, (2 * SIZE[0], 2 * SIZE[1])))
        small = cv2.resize(small, SIZE, interpolation=cv2.INTER_AREA).astype(np.float32)
        small = (small - small.mean()) * self._window
        previous, self._previous = self._previous, small
        if previous is None:
            return np.zeros(2)
        shift, confidence = cv2.phaseCorrelate(previous, small)
        return np.multiply(shift, image.shape[1::-1]) / SIZE if confidence > CLEAR_PEAK else np.zeros(2)
