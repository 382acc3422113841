"""Many overlapping guesses in, one for each person out."""

from __future__ import annotations

import numpy as np

from ..core.boxes import iou, merge_overlaps
from ..core.types import Found


def merged(found: Found, limit: float) -> Found:
    """Boxes that overlap by more than `limit` become one, and vote on whether it rides."""
    if len(found.scores) < 2:
        return found
    boxes, scores = merge_overlaps(found.boxes, found.scores, limit)
    votes = (iou(boxes, found.boxes) > limit) * found.scores**2
    return Found(boxes, scores, votes @ found.riding / votes.sum(1).clip(1e-9))


def of_unknown_kind(boxes: np.ndarray, scores: np.ndarray) -> Found:
    return Found(boxes, scores, np.full(len(boxes), np.nan))
