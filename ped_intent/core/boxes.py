"""Image boxes as rows of x1, y1, x2, y2."""

from __future__ import annotations

import numpy as np


def _area_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    sides = np.maximum(high - low, 0)
    return sides[..., 0] * sides[..., 1]


def area(boxes: np.ndarray) -> np.ndarray:
    return _area_between(boxes[..., :2], boxes[..., 2:])


def intersection(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Shared area of every pair."""
    low = np.maximum(first[:, None, :2], second[None, :, :2])
    high = np.minimum(first[:, None, 2:], second[None, :, 2:])
    return _area_between(low, high)


def iou(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    shared = intersection(first, second)
    return shared / np.maximum(area(first)[:, None] + area(second) - shared, 1e-9)


def clip_boxes(boxes: np.ndarray, width: int, height: int) -> np.ndarray:
    return np.minimum(np.maximum(boxes, 0), [width, height, width, height])
