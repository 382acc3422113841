"""Non-maximum suppression of boxes."""

from __future__ import annotations

import numpy as np

from ..core.boxes import iou
from . import kernel_calls, kernels

VOTING_OVERLAP = 0.7  # from which a suppressed box votes on the place of the kept one
MOST_BOXES = 600  # the best ones, since the work grows with the square


def merge_overlaps(boxes: np.ndarray, scores: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Near-duplicates vote on the kept box."""
    order = np.argsort(-scores, kind="stable")[:MOST_BOXES]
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
