"""The boxes that detectors propose in labelled pictures, and what the labels say of each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.boxes import area, clip_boxes, intersection, iou
from ...detection.merging import joined, merged
from ...detection.riders import hull
from ...detection.search import SAME_PERSON, Detector
from ..detector.street_folder import Kind, Street

LEAST_SCORE = 0.3  # the detector's own; below any that the search keeps, since new places give worse mistakes
MOST_PIXELS = 4e5  # of a photograph's largest view
MOST_ENLARGED = 1.3  # times its size
LEAST_SIDE = 48  # px of its smallest view
SHORTEST = 24  # px of a box
RIDER_HEIGHTS = 1.1, 1.9  # times that of their two-wheeler
RIDER_WIDTHS = 0.4  # of their height, at the least
BOXES_A_VEHICLE = 4
PLAIN_RIDER = 45  # px of height, from which a vehicle can be told from its rider
PLAIN_PAIR = 40  # px of height, from which two people can be told apart
OVERLAPS = 0.25, 0.5  # with a person, between which a box goes from wrong to right
COMPANION_OVERLAPS = 0.2, 0.33  # with a second person, between which a box comes to hold a pair
COMPANION_HEIGHTS = 0.55, 1.6  # times that of the box; anyone else is far behind, or far in front
SAME_LABEL = 0.85  # overlap from which two labels are of one person
UNSURE_OVERLAP = 0.2  # with a box that may hold someone, from which nothing is known
UNSURE_INSIDE = 0.5  # share within such a box, likewise


class Proposal(NamedTuple):
    street: Street
    box: np.ndarray
    score: float


class Truth(NamedTuple):
    someone: float  # from 0 to 1, and NaN where the labels do not tell
    box: np.ndarray
    kind: int
    pair: float = 0.0  # whether it holds a second person too, on the same scale
    companion: np.ndarray | None = None


def truth_of(street: Street, box: np.ndarray) -> Truth:
    """Boxes are compared within the picture, since some sets label what lies beyond its edge and some do not."""
    labels, kinds = street.boxes[street.not_background], street.kinds[street.not_background]
    if not len(labels):
        return Truth(0.0, box, Kind.IGNORE)
    seen, inside = (clip_boxes(each, *street.image.shape[1::-1]) for each in (box[None], labels))
    overlaps, unsure = iou(seen, inside)[0], kinds == Kind.IGNORE
    best = np.where(unsure, -1, overlaps).argmax()
    someone = 0.0 if unsure[best] else float(np.interp(overlaps[best], OVERLAPS, (0, 1)))
    covered = (overlaps > UNSURE_OVERLAP) | (intersection(seen, inside)[0] > UNSURE_INSIDE * area(seen))
    someone = np.nan if someone < 1 and (covered & unsure).any() else someone
    ratios = (inside[:, 3] - inside[:, 1]) / max(seen[0, 3] - seen[0, 1], 1)
    beside = overlaps * (ratios > COMPANION_HEIGHTS[0]) * (ratios < COMPANION_HEIGHTS[1])
    beside *= unsure | (iou(inside[best, None], inside)[0] < SAME_LABEL)
    second = (beside * ~unsure).argmax()
    pair = float(np.interp((beside * ~unsure)[second], COMPANION_OVERLAPS, (0, 1)))
    pair = np.nan if pair < 1 and (beside * unsure).max() > UNSURE_OVERLAP else pair
    return Truth(someone, labels[best], kinds[best], pair, labels[second])


def proposals_in(street: Street, detector: Detector, scales: Sequence[float]) -> Iterator[Proposal]:
    views = [detector.detect(street.image, scale, LEAST_SCORE) for scale in scales]
    boxes, scores, _ = merged(joined(views), SAME_PERSON)
    for box, score in zip(boxes, scores, strict=True):
        if box[3] - box[1] >= SHORTEST:
            yield Proposal(street, box, score)


def round_parked(street: Street, rng: np.random.Generator) -> Iterator[Proposal]:
    """The boxes that riders of the parked two-wheelers would have. A detector knows these few, and errs on new ones."""
    for left, top, right, bottom in np.repeat(street.boxes[street.kinds == Kind.WHEELS], BOXES_A_VEHICLE, 0):
        height = (bottom - top) * rng.uniform(*RIDER_HEIGHTS)
        middle, half = (left + right) / 2, max(right - left, RIDER_WIDTHS * height) / 2
        if height >= SHORTEST:
            yield Proposal(street, np.array([middle - half, bottom - height, middle + half, bottom]), 0.5)


def round_riders(street: Street) -> Iterator[Proposal]:
    for box in street.boxes[street.kinds == Kind.CYCLIST]:
        if box[3] - box[1] >= PLAIN_RIDER:
            yield Proposal(street, box, 0.5)


def round_pairs(street: Street, rng: np.random.Generator) -> Iterator[Proposal]:
    """One for each person who has a companion."""
    for box in street.people:
        if box[3] - box[1] >= PLAIN_PAIR and (truth := truth_of(street, box)).pair > 0:
            assert truth.companion is not None
            yield between(street, box, truth.companion, rng)


def between(street: Street, box: np.ndarray, companion: np.ndarray, rng: np.random.Generator) -> Proposal:
    """A detector that takes two for one gives a box somewhere from that of either to that round both."""
    return Proposal(street, box + rng.random() * (hull(np.array([box, companion])) - box), 0.5)


def pyramid(street: Street, rng: np.random.Generator) -> list[float]:
    """Scales that halve from a random one, so that a second search of a photograph finds other mistakes."""
    height, width = street.image.shape[:2]
    scales = [min((MOST_PIXELS / height / width) ** 0.5, MOST_ENLARGED) * 2 ** -rng.random()]
    while scales[-1] / 2 * min(height, width) >= LEAST_SIDE:
        scales.append(scales[-1] / 2)
    return scales
