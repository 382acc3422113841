"""OpenCV's HOG person detector, the baseline."""

from __future__ import annotations

import cv2
import numpy as np

from ..core.boxes import merge_overlaps
from ..core.errors import InputError
from ..core.types import Found
from .merging import of_unknown_kind
from .search import Detector, Level


class HogDetector(Detector):
    # It sees people of 96 px; finding those of 40 px would cost six times the pixels.
    levels: tuple[Level, ...] = (Level(pixels=48.0),)

    def __init__(self) -> None:
        if not hasattr(cv2, "HOGDescriptor"):
            raise InputError(
                f"OpenCV {cv2.__version__} has no HOG detector: set detection.detector to compact, or install OpenCV 4"
            )
        self._hog = getattr(cv2, "HOGDescriptor")()  # noqa: B009 (absent from OpenCV 5's stubs)
        self._hog.setSVMDetector(self._hog.getDefaultPeopleDetector())

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> Found:
        small = cv2.resize(image, (max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)))
        small = cv2.copyMakeBorder(
            small, 0, max(128 - small.shape[0], 0), 0, max(64 - small.shape[1], 0), cv2.BORDER_REPLICATE
        )
        windows, margins = self._hog.detectMultiScale(small, 0.0, (8, 8), (16, 16), 1.08, 0)
        windows, scores = np.reshape(windows, (-1, 4)).astype(float), 1 / (1 + np.exp(-2.5 * (np.ravel(margins) - 0.6)))
        corner, size = windows[:, :2], windows[:, 2:]
        boxes = np.hstack([corner + size * [0.2, 0.11], corner + size * [0.8, 0.89]]) / scale  # the window has a margin
        return of_unknown_kind(*merge_overlaps(boxes[scores > min_score], scores[scores > min_score], 0.3))
