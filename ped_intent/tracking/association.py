"""Global assignment of detections to people. A cost is roughly a negative log likelihood."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.boxes import area, intersection, iou
from ..core.geometry import Scene
from ..core.missing import or_zero
from ..core.types import Detections, StereoView
from .cut_off import feet_hidden, with_known_length
from .filters import to_centre_size
from .person import Person
from .upper_body.gallery import SAME_PERSON, Gallery

GATE = 6.0  # a pair that costs more is never made
RECENT = 0.3  # s; someone unseen for longer hides nobody, and is lost to weak boxes
REVIVING_SHARE = 0.8  # of the start score: a weaker box may continue a track, but not revive one
FREEDOM = 4.0  # degrees, of the Student's t on a box and on a range
BOX_NOISE_FACTOR = 1.5
BOX_WEIGHTS = np.array([1, 1, 0.3, 1])  # of x, y, width and height: a stride changes the width
WEAK = 0.42  # a score
WEAK_LOOSENESS = 8.0  # by how much a box is looser for each unit below it
USUAL_SPREAD = 0.05  # heights; a track less sure of its place pays for that
OVERLAP_COST = 3.0
SCORE_COST = 2.0
TENTATIVE_COST = 1.0
FREE_COST = 1.0  # taken off every pair
RANGE_COST = 2.0
RANGE_SLACK = 0.3  # m beyond sigma
RANGE_SHARE = 0.04  # of the depth, beyond sigma
NEAREST = 0.5  # m
RIVAL_COST = 3.0  # pairs within this of the best are worth a look at colours
NEAR_THE_GATE = 1.0  # and those within this of the gate
APPEARANCE_WEIGHT = 7.0  # for each unit of colour fit
APPEARANCE_COSTS = (-1.5, 3.0)  # its most, either way
TWIN_OVERLAP = 0.5  # boxes this alike are one person, if they move alike
TWIN_SPEED = 0.35  # heights a second, within which they do
TWIN_GAP = 0.5  # s since the older one's detection
KNOWN_SPEED_HITS = 3  # detections that give a box's speed


def _depths(people: Sequence[Person], scene: Scene) -> np.ndarray:
    places = np.array([person.ground.state[:2] for person in people]).reshape(-1, 2)
    return scene.to_optical(places, [person.elevation for person in people])[:, 2]


def hidden_shares(people: Sequence[Person], scene: Scene) -> np.ndarray:
    """How much of each person's box lies behind a nearer person who was seen lately."""
    boxes = np.reshape([person.image.box for person in people], (-1, 4))
    depth = _depths(people, scene)
    solid = np.array([person.confirmed and scene.seconds_since(person.seen_ns) < RECENT for person in people], bool)
    return (intersection(boxes, boxes) / area(boxes)[:, None] * ((depth[:, None] > depth) & solid)).max(1, initial=0.0)


def _range_costs(people: Sequence[Person], detections: Detections, scene: Scene) -> np.ndarray:
    depth = np.maximum(_depths(people, scene), NEAREST)[:, None]
    covariances = np.array([person.ground.covariance for person in people])
    sigma = np.sqrt(covariances[:, :1, 0] + covariances[:, 1:2, 1]) + RANGE_SLACK + RANGE_SHARE * depth
    measured = scene.camera.fx * scene.camera.baseline / detections.disparities
    return or_zero(RANGE_COST * np.log1p(((measured - depth) / sigma) ** 2 / FREEDOM))


def _looseness(person: Person) -> float:
    """A detector that doubts a person also doubts their outline."""
    return 1 + WEAK_LOOSENESS * max(WEAK - person.score, 0.0)


def pair_costs(people: Sequence[Person], detections: Detections, scene: Scene) -> np.ndarray:
    """Of each detection under each person's predicted box and range."""
    values = np.array([person.image.value for person in people])
    spread = np.array([person.image.spread(BOX_NOISE_FACTOR * _looseness(person)) for person in people])
    expected = np.array([person.image.box for person in people])
    boxes, overlaps = np.tile(detections.boxes.astype(float), (len(people), 1, 1)), iou(expected, detections.boxes)
    for row in np.flatnonzero(feet_hidden(scene, expected)):
        boxes[row] = with_known_length(scene, detections.boxes, expected[row])[0]
        overlaps[row] = iou(expected[[row]], boxes[row])
    squares = (to_centre_size(boxes) - values[:, None]) ** 2 / spread[:, None]
    heights = np.array([[person.image.height] for person in people])
    cost = (FREEDOM + 1) / 2 * np.log1p(squares / FREEDOM) @ BOX_WEIGHTS
    cost += 0.5 * np.log(spread[:, :1] / (USUAL_SPREAD * heights) ** 2)
    cost += OVERLAP_COST * (1 - overlaps)
    cost += SCORE_COST * (1 - detections.scores) - FREE_COST
    if scene.camera.baseline:
        cost += _range_costs(people, detections, scene)
    return cost + np.array([[0.0 if person.confirmed else TENTATIVE_COST] for person in people])


class Associator:
    def __init__(self, gallery: Gallery, start_score: float) -> None:
        self._gallery, self._reviving_score = gallery, REVIVING_SHARE * start_score

    def match(
        self, view: StereoView, people: Sequence[Person], recent: Sequence[Person], detections: Detections | None
    ) -> dict[int, int]:
        """From an index of `people` to one of the detections. Colours are compared only where place is ambiguous."""
        if not (people and detections and len(detections.boxes)):
            return {}
        cost = pair_costs(people, detections, view.scene)
        lost = np.array([[person not in recent] for person in people])
        cost[lost & (detections.scores < self._reviving_score)] = GATE
        rival = np.minimum(cost.min(0), cost.min(1)[:, None]) + RIVAL_COST
        near = (cost < GATE + NEAR_THE_GATE) & ((cost < rival) | lost)
        ambiguous = near & (lost | (near.sum(0) > 1) | (near.sum(1)[:, None] > 1))
        resemblance = self._gallery.resemblances(view, people, detections.boxes, ambiguous & (cost != GATE))
        return assign(cost + or_zero(APPEARANCE_WEIGHT * (SAME_PERSON - resemblance)).clip(*APPEARANCE_COSTS))


def twins(people: Sequence[Person], scene: Scene) -> list[tuple[Person, Person]]:
    """Pairs of an older track that missed its detection and a younger one that took it."""
    boxes = np.reshape([person.image.box for person in people], (-1, 4))
    pairs: list[tuple[Person, Person]] = []
    for first, second in np.argwhere((iou(boxes, boxes) > TWIN_OVERLAP) & ~np.eye(len(boxes), dtype=bool)):
        old, new = people[first], people[second]
        taken = new.detected_ns == scene.stamp_ns and 0 < scene.seconds_since(old.detected_ns) < TWIN_GAP
        alike = (
            new.hits < KNOWN_SPEED_HITS or abs(old.image.rate[0] - new.image.rate[0]) < TWIN_SPEED * old.image.height
        )
        if (
            old.confirmed
            and old.born_ns < new.born_ns
            and taken
            and alike
            and not any({old, new} & set(pair) for pair in pairs)
        ):
            pairs.append((old, new))
    return pairs


def assign(cost: np.ndarray) -> dict[int, int]:
    """Row to column. Leaving a row unmatched costs GATE."""
    rows, columns = linear_sum_assignment(np.minimum(cost, GATE))
    return {int(row): int(column) for row, column in zip(rows, columns, strict=True) if cost[row, column] < GATE}
