"""The small grey picture on which all monitors work, so that their cost does not grow with the camera's."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute.patches import as_grey, grey_thumbnail

WIDTH = 320  # px; a person at the end of the range is still six pixels tall
LEAST_HEIGHT = 32  # px, so that a very wide picture still has rows to judge
MOST_HEIGHT = 640  # px, so that a very tall one costs no more than a phone's


def thumbnail(image: np.ndarray) -> np.ndarray:
    width = min(WIDTH, image.shape[1])
    height = min(max(round(width * image.shape[0] / image.shape[1]), LEAST_HEIGHT), MOST_HEIGHT)
    if image.shape[1] > 2 * width:
        return grey_thumbnail(image, width, height)
    return cv2.resize(as_grey(image), (width, height), interpolation=cv2.INTER_LINEAR)


def halved(image: np.ndarray) -> np.ndarray:
    height, width = max(image.shape[0] // 2, 1), max(image.shape[1] // 2, 1)
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
