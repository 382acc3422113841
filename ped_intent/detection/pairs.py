"""Two people abreast get one box from the detector. The verifier tells such a box, and gives each of them their own."""

from __future__ import annotations

import numpy as np

from ..core.boxes import iou
from ..core.types import RawDetections
from .merging import joined
from .riders import plain_riders

# Scores are the detector's own.
LEAST_SCORE = 0.62  # of a box that may be parted, or that may explain one of a pair
SHORTEST = 50  # px; the net cannot tell smaller people apart
MOST_EXAMINED = 6  # boxes a frame beside the doubtful ones, the tallest first
PAIR_ODDS = 0.5, 1.5  # log odds over which a box is parted, by degrees so that it does not jump between frames
COMPANION_SCORES = 0.55, 0.75  # at those two: at first the second box only keeps a track alive
EXPLAINED = 0.45  # overlap with another box, from which that is the second person's


def worth_examining(found: RawDetections) -> np.ndarray:
    """The rows of the boxes that may hold a pair. A passenger belongs in the rider's box."""
    heights = found.boxes[:, 3] - found.boxes[:, 1]
    rows = np.flatnonzero((found.scores > LEAST_SCORE) & (heights > SHORTEST) & (plain_riders(found) < 0.5))
    return rows[np.argsort(-heights[rows], kind="stable")]


def parted(found: RawDetections, row: int, odds: float, both: np.ndarray) -> RawDetections:
    """That row's box moves onto the one of `both` who fits it better, and the other's box is added at the end."""
    if odds <= PAIR_ODDS[0]:
        return found
    overlaps = iou(both, found.boxes)
    first, second = np.argsort(-overlaps[:, row], kind="stable")
    overlaps[:, row] = 0
    if (overlaps[:, found.scores > LEAST_SCORE] > EXPLAINED).any():
        return found
    replaced = overlaps[second] > EXPLAINED
    boxes, scores = found.boxes.copy(), np.where(replaced, 0.0, found.scores)
    boxes[row] += np.interp(odds, PAIR_ODDS, (0, 1)) * (both[first] - boxes[row])
    score = found.scores[replaced].max(initial=min(np.interp(odds, PAIR_ODDS, COMPANION_SCORES), scores[row]))
    companion = RawDetections(both[second, None], np.array([score]), found.riding[[row]])
    return joined([RawDetections(boxes, scores, found.riding), companion])
