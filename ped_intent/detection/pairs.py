"""Boxes round several people: dropped where each has their own, and else parted by the verifier."""

from __future__ import annotations

import numpy as np

from ..core.boxes import area, intersection, iou
from ..core.types import RawDetections
from .merging import joined
from .riders import PART_INSIDE, plain_riders

# Scores are the detector's own.
LEAST_SCORE = 0.62  # of a box that may be parted, or that may explain one of a pair
SHORTEST = 50  # px; the net cannot tell smaller people apart
MOST_EXAMINED = 6  # boxes a frame beside the doubtful ones, the tallest first
PAIR_ODDS = 0.5, 1.5  # log odds over which a box is parted, by degrees so that it does not jump between frames
COMPANION_SCORES = 0.55, 0.75  # at those two: at first the second box only keeps a track alive
GROUP_WIDTH = 0.55  # of a box's height
MEMBERS_HEIGHT = 0.4  # of such a box's, at the least
MEMBERS_LEAD = 0.08  # by which someone within such a box must outscore it
EXPLAINED = 0.45  # overlap with another box, from which that is the second person's


def without_groups(found: RawDetections) -> RawDetections:
    """A coarse pass puts one wide box round people whom a finer one has found, each better."""
    boxes, scores = found.boxes, found.scores
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    wide = np.flatnonzero(widths > GROUP_WIDTH * heights)
    inside = intersection(boxes[wide], boxes) > PART_INSIDE * area(boxes)
    member = inside & (heights > MEMBERS_HEIGHT * heights[wide, None]) & (scores > scores[wide, None] + MEMBERS_LEAD)
    own = plain_riders(found)[wide] >= 0.5  # a rider's body has a box of its own
    return found.only(~np.isin(np.arange(len(boxes)), wide[member.sum(1) > own]))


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
