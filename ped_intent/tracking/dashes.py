"""Joins the boxes of someone who moves too far between two looks for them to overlap well.

Their pixels usually tell their speed at first sight. Where smear or darkness prevents that, each look would begin a new
track of someone who stands. Three such boxes in a line, at even steps, are one person: two could be any two people.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ..core.boxes import iou
from ..core.geometry import ADULT, Scene
from .looming import FASTEST, Looming
from .person import Person, State

LONGEST = 0.42  # s from the first box to the third: at 10 Hz, two looks may miss them
SHORTEST_STEP = 0.05  # s between two boxes
MOST_HITS = 2  # of a track that may be a piece of a dash; one more while its pixels have told nothing
FARTHEST = 12.0  # m; beyond, a crowd or a row of posts has three such boxes by chance
WEAKEST = 0.37  # mean score of the three
SLOWEST = 1.0  # heights a second of their own, across; anyone slower is followed as usual
SHORTEST_WAY = 0.2  # heights in the picture, from the first box to the third; the boxes of one who stands stray less
KNOWN_OVERLAP = 0.5  # with someone who is followed already, from which a box is theirs
GROWTHS = 0.72, 1.7  # of the box from the first to the third
TOP_SLACK = 0.22  # heights by which their head may rise or fall in that time
MIDDLE_SLACKS = np.array([0.13, 0.12, 0.25])  # heights by which the middle box's column, top and height may stray
LEAST_STEP = 0.5  # of the even one
GROWTH_SIGMA = 0.25  # of the logarithm of a height that a smeared box gives
DRIFT_SIGMA = 0.1  # heights, of its column


class Glimpse(NamedTuple):
    scene: Scene
    box: np.ndarray
    person: Person

    @property
    def outline(self) -> np.ndarray:
        """Column, top and height. The width changes with the smear."""
        return np.array([self.box[[0, 2]].mean(), self.box[1], self.box[3] - self.box[1]])


class Dash(NamedTuple):
    person: Person
    pieces: list[Person]  # the earlier tracks that were this person
    looming: Looming


def _is_young(person: Person) -> bool:
    return person.hits <= MOST_HITS + (not person.looks)


def _strangers(newcomers: Sequence[Person], people: Sequence[Person]) -> list[Person]:
    """Those whose box is not on someone who is followed already."""
    if not newcomers:
        return []
    known = [each.image.box for each in people if each.state is State.IN_SIGHT and not _is_young(each)]
    overlaps = iou(np.array([each.detected_box for each in newcomers]), np.reshape(known, (-1, 4)))
    return list(compress(newcomers, overlaps.max(1, initial=0) < KNOWN_OVERLAP))


def _misfit(first: Glimpse, middle: Glimpse, last: Glimpse) -> float:
    """Below 1 for one person."""
    if np.mean([each.person.score for each in (first, middle, last)]) < WEAKEST:
        return np.inf
    span, step = (last.scene.seconds_since(each.scene.stamp_ns) for each in (first, middle))
    start, between, end = first.outline, middle.outline, last.outline
    way, height = end - start, (start[2] + end[2]) / 2
    own = (way[0] - last.person.shift_by_the_car(first.scene, last.scene)) / height / span
    plausible = GROWTHS[0] < end[2] / start[2] < GROWTHS[1] and abs(way[1]) < TOP_SLACK * height
    if min(step, span - step) < SHORTEST_STEP or not (plausible and SLOWEST < abs(own) < FASTEST):
        return np.inf
    if abs(way[0]) < SHORTEST_WAY * height:
        return np.inf
    strays = abs(end - way * step / span - between)
    if strays[0] > (1 - LEAST_STEP) * abs(way[0]) * min(step, span - step) / span:
        return np.inf
    return float((strays / height / MIDDLE_SLACKS).max())


class Dashes:
    def __init__(self) -> None:
        self._glimpses: list[Glimpse] = []

    def find(self, scene: Scene, people: Sequence[Person]) -> list[Dash]:
        """Among those whom the detector has just found. Each earlier box serves once."""
        smallest = scene.camera.fy * ADULT / FARTHEST
        found = (each for each in people if each.detected_ns == scene.stamp_ns)
        newcomers = [each for each in found if _is_young(each) and each.image.height >= smallest]
        now = [Glimpse(scene, each.detected_box, each) for each in _strangers(newcomers, people)]
        self._glimpses = [
            each
            for each in self._glimpses
            if scene.seconds_since(each.scene.stamp_ns) <= LONGEST and _is_young(each.person)
        ]
        dashes = [dash for last in now if (dash := self._ending_in(last))]
        self._glimpses += now
        return dashes

    def _ending_in(self, last: Glimpse) -> Dash | None:
        left = [e for e in self._glimpses if e.person is last.person or e.person.detected_ns < last.scene.stamp_ns]
        chains = [(misfit, pair) for pair in combinations(left, 2) if (misfit := _misfit(*pair, last)) < 1]
        if not chains:
            return None
        _, pair = min(chains, key=lambda chain: chain[0])
        pieces = [each for each in dict.fromkeys(glimpse.person for glimpse in pair) if each is not last.person]
        self._glimpses = [each for each in self._glimpses if each.person not in (*pieces, last.person)]
        return Dash(last.person, pieces, Looming(pair[0].scene, pair[0].box, GROWTH_SIGMA, DRIFT_SIGMA, 0.0))
