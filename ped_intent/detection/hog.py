"""OpenCV's HOG person detector, the baseline."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute.suppression import merge_overlaps
from ..core.errors import InputError
from ..core.types import RawDetections
from .merging import of_unknown_kind
from .search import Detector, Level

WINDOW_WIDTH = 64  # px, of OpenCV's people detector
WINDOW_HEIGHT = 128  # px, of OpenCV's people detector
BODY_FROM = (0.2, 0.11)  # the person's upper left corner, in shares of the window
BODY_TO = (0.8, 0.89)  # the lower right one
STRIDE = (8, 8)  # px between windows
PADDING = (16, 16)  # px round the image
SCALE_STEP = 1.08  # from size to size
EVEN_MARGIN = 0.6  # the SVM's margin that scores a half
MARGIN_GAIN = 2.5  # log odds for each unit beyond it
SAME_PERSON = 0.3  # overlap from which two boxes are merged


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

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        small = cv2.resize(image, (max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)))
        small = cv2.copyMakeBorder(
            small,
            0,
            max(WINDOW_HEIGHT - small.shape[0], 0),
            0,
            max(WINDOW_WIDTH - small.shape[1], 0),
            cv2.BORDER_REPLICATE,
        )
        windows, margins = self._hog.detectMultiScale(small, 0.0, STRIDE, PADDING, SCALE_STEP, 0)
        windows = np.reshape(windows, (-1, 4)).astype(float)
        scores = 1 / (1 + np.exp(-MARGIN_GAIN * (np.ravel(margins) - EVEN_MARGIN)))
        corner, size = windows[:, :2], windows[:, 2:]
        boxes = np.hstack([corner + size * BODY_FROM, corner + size * BODY_TO]) / scale
        return of_unknown_kind(*merge_overlaps(boxes[scores > min_score], scores[scores > min_score], SAME_PERSON))
