"""One box for a rider and their vehicle, from detectors and labels that give the two a box each, or several."""

from __future__ import annotations

import numpy as np

from ..core.boxes import area, intersection
from ..core.missing import or_zero
from ..core.types import RawDetections

OFF_CENTRE = 0.3  # share of a vehicle's width by which its rider may be off its middle
# A pair is a range, in heights of the rider.
WHEELS_BELOW = 0.02, 1.0  # from their box down to the road; from the front, a scooter hides their legs
SADDLE_BELOW = 0.15, 0.85  # from the top of their head down to the vehicle's upper edge
VEHICLE_HEIGHTS = 0.4, 1.6  # a lower one is farther away, and a higher one nearer

# A pair is a range over which a box becomes plainly that of a rider with their vehicle.
PLAIN_CHANCES = 0.35, 0.65  # of riding
PLAIN_WIDTHS = 0.48, 0.66  # over the height
PLAIN_HEIGHTS = 65, 120  # px
WIDEST_STRIDE = 0.7  # of a walker's height
PART_INSIDE = 0.8  # share of a box within such a rider's, from which it may be a part of them
LEAD = 0.12  # by which a part must outscore the rider to stay: a walker's box is tighter, and so scores more
PART_HEIGHT = 0.55  # of the rider's; a lower box may be someone behind them


def rides(person: np.ndarray, vehicles: np.ndarray) -> np.ndarray:
    """Which of the vehicles the person may be on. Someone who pushes one stands beside its middle, and as low."""
    height = max(person[3] - person[1], 1e-9)
    aside = abs(person[[0, 2]].mean() - vehicles[:, [0, 2]].mean(1))
    fits = aside < OFF_CENTRE * (vehicles[:, 2] - vehicles[:, 0])
    for length, (least, most) in (
        (vehicles[:, 3] - person[3], WHEELS_BELOW),
        (vehicles[:, 1] - person[1], SADDLE_BELOW),
        (vehicles[:, 3] - vehicles[:, 1], VEHICLE_HEIGHTS),
    ):
        fits &= (length > least * height) & (length < most * height)
    return fits


def vehicle_of(person: np.ndarray, vehicles: np.ndarray) -> int | None:
    """The index of the one that is most nearly under them, of those that they may be on."""
    if not len(fitting := np.flatnonzero(rides(person, vehicles))):
        return None
    return int(fitting[abs(vehicles[fitting][:, [0, 2]].mean(1) - person[[0, 2]].mean()).argmin()])


def hull(boxes: np.ndarray) -> np.ndarray:
    return np.append(boxes[:, :2].min(0), boxes[:, 2:].max(0))


def plain_riders(found: RawDetections) -> np.ndarray:
    """From 0 to 1, for each box."""
    widths, heights = (found.boxes[:, 2:] - found.boxes[:, :2]).T
    riding = or_zero(found.riding)  # a detector that cannot tell says NaN
    cues = (riding, PLAIN_CHANCES), (widths / heights, PLAIN_WIDTHS), (heights, PLAIN_HEIGHTS)
    return np.prod([np.interp(values, limits, [0, 1]) for values, limits in cues], 0)


def without_parts(found: RawDetections) -> RawDetections:
    """A plain rider takes in the boxes on their body, passenger or vehicle, and the best of those scores."""
    boxes, scores = found.boxes, found.scores.copy()
    heights, riders = boxes[:, 3] - boxes[:, 1], plain_riders(found) > 0.5
    inside = intersection(boxes[riders], boxes) > PART_INSIDE * area(boxes)
    rank = scores + LEAD * riders
    part = inside & (heights > PART_HEIGHT * heights[riders, None]) & (rank < rank[riders, None])
    scores[riders] = np.maximum(scores[riders], (part * scores).max(1, initial=0))
    return found._replace(scores=scores).only(~part.any(0))


def bulky(boxes: np.ndarray, riding: np.ndarray) -> np.ndarray:
    """Which boxes are no walker's, even in full stride."""
    widest = np.interp(or_zero(riding), PLAIN_CHANCES, (WIDEST_STRIDE, PLAIN_WIDTHS[0]))
    return boxes[:, 2] - boxes[:, 0] > widest * (boxes[:, 3] - boxes[:, 1])
