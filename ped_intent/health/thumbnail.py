"""The small grey picture on which all monitors work, so that their cost does not grow with the camera's."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute.patches import as_grey

WIDTH = 320  # px; a person at the end of the range is still six pixels tall
LEAST_HEIGHT = 32  # px, so that a very wide picture still has rows to judge
MOST_HEIGHT = 640  # px, so that a very tall one costs no more than a phone's


def thumbnail(image: np.ndarray) -> np.ndarray:
    """Each pixel is the mean of up to sixteen of the image's, which calms noise at a fraction of a full average."""
    width = min(WIDTH, image.shape[1])
    height = min(max(round(width * image.shape[0] / image.shape[1]), LEAST_HEIGHT), MOST_HEIGHT)
    if image.shape[1] > 2 * width:
        image = cv2.resize(image, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR)
        return cv2.resize(as_grey(image), (width, height), interpolation=cv2.INTER_AREA)
    return cv2.resize(as_grey(image), (width, height), interpolation=cv2.INTER_LINEAR)


def halved(image: np.ndarray) -> np.ndarray:
    height, width = max(image.shape[0] // 2, 1), max(image.shape[1] // 2, 1)
    return cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
