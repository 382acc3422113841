"""Image boxes as rows of x1, y1, x2, y2."""

from __future__ import annotations

import numpy as np

from . import kernel_calls, kernels

VOTING_OVERLAP = 0.7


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


def merge_overlaps(boxes: np.ndarray, scores: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Non-maximum suppression in which near-duplicates vote on the kept box."""
    order = np.argsort(-scores, kind="stable")[:600]
    boxes, scores = boxes[order], scores[order]
    if kernels.library:
        voted, best = np.empty((len(order), 4)), np.empty(len(order))
        count = kernel_calls.MergeOverlaps(
            count=len(order),
            boxes=boxes,
            scores=scores,
            limit=limit,
            voting_overlap=VOTING_OVERLAP,
            merged=voted,
            merged_scores=best,
        ).run()
        return voted[:count], best[:count]
    overlap = iou(boxes, boxes)
    free = np.ones(len(boxes), bool)
    kept, merged = [], []
    for index in range(len(boxes)):
        if free[index]:
            votes = scores**2 * (free & (overlap[index] > VOTING_OVERLAP))
            votes[index] += 1e-9
            kept.append(index)
            merged.append(votes @ boxes / votes.sum())
            free &= overlap[index] <= limit
    return np.reshape(merged, (-1, 4)), scores[kept]
