"""Global assignment of detections to people."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.boxes import area, intersection, iou
from ..core.geometry import Scene
from ..core.types import Detections
from .filters import to_centre_size
from .person import Person

GATE = 6.0  # a pair that costs more is never made
TWIN_OVERLAP, TWIN_SPEED = 0.5, 0.35  # boxes this alike that move alike (in heights a second) are one person


def _depths(people: Sequence[Person], scene: Scene) -> np.ndarray:
    places = np.array([person.ground.state[:2] for person in people]).reshape(-1, 2)
    return scene.to_optical(places, [person.elevation for person in people])[:, 2]


def hidden_shares(people: Sequence[Person], scene: Scene) -> np.ndarray:
    """How much of each person's box lies behind a nearer person who was seen lately."""
    boxes = np.reshape([person.image.box for person in people], (-1, 4))
    depth = _depths(people, scene)
    solid = np.array([person.id > 0 and scene.seconds_since(person.seen_ns) < 0.3 for person in people], bool)
    return (intersection(boxes, boxes) / area(boxes)[:, None] * ((depth[:, None] > depth) & solid)).max(1, initial=0.0)


def pair_costs(people: Sequence[Person], detections: Detections, scene: Scene) -> np.ndarray:
    """Roughly the negative log likelihood of each detection under each person's predicted box and range."""
    values = np.array([person.image.value for person in people])
    spread = np.array([person.image.spread(1.5) for person in people])
    squares = (to_centre_size(detections.boxes) - values[:, None]) ** 2 / spread[:, None]
    cost = 2.5 * np.log1p(squares / 4) @ [1, 1, 0.3, 1] + 0.5 * np.log(spread[:, :1] / (0.05 * values[:, 3:]) ** 2)
    cost += (
        3 * (1 - iou(np.array([person.image.box for person in people]), detections.boxes))
        + 2 * (1 - detections.scores)
        - 1
    )
    if scene.camera.baseline:
        depth = np.maximum(_depths(people, scene), 0.5)[:, None]
        covariances = np.array([person.ground.covariance for person in people])
        sigma = np.sqrt(covariances[:, :1, 0] + covariances[:, 1:2, 1]) + 0.3 + 0.04 * depth
        cost += np.nan_to_num(
            2 * np.log1p(((scene.camera.fx * scene.camera.baseline / detections.disparities - depth) / sigma) ** 2 / 4)
        )
    return cost + np.array([0.0 if person.id else 1.0 for person in people])[:, None]


def twins(people: Sequence[Person], scene: Scene) -> list[tuple[Person, Person]]:
    """Pairs of an older track that missed its detection and a younger one that took it."""
    boxes = np.reshape([person.image.box for person in people], (-1, 4))
    pairs: list[tuple[Person, Person]] = []
    for first, second in np.argwhere((iou(boxes, boxes) > TWIN_OVERLAP) & ~np.eye(len(boxes), dtype=bool)):
        old, new = people[first], people[second]
        taken = new.detected_ns == scene.stamp_ns and 0 < scene.seconds_since(old.detected_ns) < 0.5
        alike = new.hits < 3 or abs(old.image.rate[0] - new.image.rate[0]) < TWIN_SPEED * old.image.height
        if (
            old.id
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
