"""Starts a tentative track on each unclaimed box that could be a person, and tells when one has proved itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.boxes import area, intersection
from ..core.config import TrackingConfig
from ..core.geometry import Scene
from ..core.types import Detections
from .existence import SURE_ODDS, WIDEST_ON_FOOT, WIDEST_ON_WHEELS, box_odds, worth_following
from .kind import UNKNOWN
from .klinger.places import Places
from .menace import MOST_SUSPECTS, could_menace
from .person import Person, State

SECOND_BOX_ODDS = 6.25  # that a box needs which is more likely a second one on somebody known
WEAKEST_ODDS = 0.02  # of a box that a collision course could still make a person
RIDING_CHANCES = 0.0, 0.3  # between which a box may grow as wide as a rider's
INSIDE = 0.7  # share of the smaller box
SAME_FEET = 0.12  # heights between the two boxes' foot points
LARGEST_PART = 0.4  # share of a person's height, up to which a box on them may be of their head or an arm
TRUNK = np.array([0.25, -0.05, 0.75, 0.75])  # shares of their box between which nobody farther away can show


def _of_someone_known(boxes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A box inside a person's is mostly a part of them; one that grows from their feet, them and a sign behind."""
    shared, heights = intersection(boxes, known), boxes[:, 3:] - boxes[:, 1:2]
    feet, known_feet = (np.column_stack([each[:, [0, 2]].mean(1), each[:, 3]]) for each in (boxes, known))
    same_feet = np.linalg.norm(feet[:, None] - known_feet, axis=2) < SAME_FEET * heights
    part = shared >= INSIDE * np.maximum(area(boxes), 1)[:, None]
    return np.asarray((part | (same_feet & (shared >= INSIDE * area(known)))).any(1))


def _on_a_trunk(boxes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """However well a near person's head scores as a small figure, no such figure could be seen through them."""
    sizes = known[:, 2:] - known[:, :2]
    trunks = np.tile(known[:, :2], 2) + np.tile(sizes, 2) * TRUNK
    small = boxes[:, 3:] - boxes[:, 1:2] < LARGEST_PART * sizes[:, 1]
    return np.asarray((small & (intersection(boxes, trunks) >= INSIDE * area(boxes)[:, None])).any(1))


class Initiator:
    def __init__(self, config: TrackingConfig, places: Places) -> None:
        self._config, self._places = config, places

    def _odds(self, scene: Scene, box: np.ndarray, score: float, riding: float, unknown: bool) -> float:
        place = float(self._places.at(np.array([[(box[0] + box[2]) / 2, box[3]]]), scene.camera)[0])
        widest = np.interp(np.nan_to_num(riding), RIDING_CHANCES, (WIDEST_ON_FOOT, WIDEST_ON_WHEELS))
        return box_odds(box, score, self._config.start_score, place, np.inf if unknown else float(widest))

    def start(
        self, scene: Scene, detections: Detections, claimed: Mapping[int, Person], people: Sequence[Person]
    ) -> list[Person]:
        """`claimed` says who has taken which detection."""
        boxes, newcomers = detections.boxes, []
        second_boxes = _of_someone_known(boxes, boxes[[index for index, by in claimed.items() if not by.suspect]])
        in_sight = np.reshape([person.image.box for person in people if person.state is State.IN_SIGHT], (-1, 4))
        parts, weak = _on_a_trunk(boxes, in_sight), []
        for index in np.argsort(boxes[:, 1] - boxes[:, 3], kind="stable").tolist():
            box, score = boxes[index], float(detections.scores[index])
            riding, unknown = detections.riding_of(index), detections.is_unknown(index)
            odds = 0.0 if index in claimed or parts[index] else self._odds(scene, box, score, riding, unknown)
            if odds > SECOND_BOX_ODDS if second_boxes[index] else worth_following(odds):
                newcomers.append(self._person(scene, detections, index))
            elif odds > WEAKEST_ODDS and not second_boxes[index] and could_menace(scene, box):
                weak.append(index)
        taken = [*boxes[list(claimed)], *(person.image.box for person in newcomers)]
        room = MOST_SUSPECTS - sum(person.suspect for person in people)
        for index in weak:
            if room > 0 and not _of_someone_known(boxes[[index]], np.reshape(taken, (-1, 4)))[0]:
                newcomers.append(self._person(scene, detections, index))
                newcomers[-1].suspect, room = True, room - 1
                taken.append(boxes[index])
        return newcomers

    def _person(self, scene: Scene, detections: Detections, index: int) -> Person:
        box, score = detections.boxes[index], float(detections.scores[index])
        person = Person(scene, box, score, detections.disparities[index], self._config.person_height)
        person.kind_belief.see(detections.riding_of(index), box[3] - box[1], detections.is_unknown(index))
        return person

    def proved(self, scene: Scene, people: Sequence[Person]) -> list[Person]:
        detected = (each for each in people if not each.confirmed and each.detected_ns == scene.stamp_ns)
        return [each for each in detected if self._track_odds(scene, each) > SURE_ODDS]

    def _track_odds(self, scene: Scene, person: Person) -> float:
        riding, unknown = person.kind_belief.riding, person.kind == UNKNOWN
        odds = self._odds(scene, person.image.box, person.score, riding, unknown)
        return odds * person.steadiness.odds * person.menace.odds
