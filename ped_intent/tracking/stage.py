"""The tracking stage: detections in, ego-motion compensated tracks out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.boxes import area, intersection
from ..core.config import Config
from ..core.drift import ego_drift
from ..core.geometry import Ground, Scene
from ..core.types import Detections, StereoView, Track
from ..detection.depth import person_disparities
from .association import GATE, assign, hidden_shares, pair_costs, twins
from .camera_shake import ImageShift
from .existence import SURE_ODDS, box_odds, could_convince
from .hidden_position import HiddenPosition
from .person import Person, follows_the_car
from .places import Places
from .reporting import hidden_at, report
from .upper_body.gallery import RECOGNISED, SAME_PERSON, Gallery

LONGEST_HOLD = 1.5  # s that appearance alone may carry a track
APPEARANCE_WEIGHT = 7.0
UNCONFIRMED_GAP = 0.21  # s without a detection that end a track which is not yet reported


def _steadied(previous: Scene, scene: Scene) -> Scene:
    """About half of the ground plane's change from frame to frame is the fit's own noise, and moves nobody's box."""
    old, new = previous.ground, scene.ground
    halfway = (old.height + new.height) / 2, (old.pitch + new.pitch) / 2, (old.roll + new.roll) / 2
    return replace(previous, ground=Ground(*halfway, old.source))


def _riding(detections: Detections, index: int) -> float:
    return np.nan if detections.riding is None else float(detections.riding[index])


class TrackingStage:
    def __init__(self, config: Config) -> None:
        self._config, self._all = config.tracking, config
        self._places = Places.load(config.tracking.places)
        self._previous: Scene | None = None
        self._last_id = 0
        self._reset()

    def _reset(self) -> None:
        rng, setup = np.random.default_rng(self._all.runtime.seed), self._config.setup
        self._people: list[Person] = []
        self._shift, self._gallery = ImageShift(), Gallery(self._all.upper_body, rng)
        self._hidden_position = None if setup == "detections" else HiddenPosition(setup, self._places, rng)
        self._detected_ns = 0

    def step(
        self,
        view: StereoView,
        detections: Detections | None,
        on_tracks: Callable[[tuple[Track, ...]], None] | None = None,
    ) -> tuple[Track, ...]:
        """`detections` is None on frames that the detector skipped. `on_tracks` gets the result before the learning."""
        scene = view.scene
        self._predict(view)
        active = self._seen_within(scene, self._config.max_occlusion)
        matches = self._match(view, active, detections) if detections and active and len(detections.boxes) else {}
        for index in sorted(range(len(active)), key=lambda each: -active[each].image.height):
            self._update(view, active[index], active, detections, matches.get(index))
        if detections:
            self._detected_ns = scene.stamp_ns
            self._people = [
                person
                for person in self._people
                if person.id or scene.seconds_since(person.detected_ns) < UNCONFIRMED_GAP
            ]
            self._start_tracks(scene, detections, set(matches.values()))
            for old, new in twins(self._people, scene):
                self._succeed(old, new)
            self._confirm(view)
        tracks = report(self._people, scene, self._config, self._detected_ns)
        if on_tracks:
            on_tracks(tracks)
        clear = [
            person
            for person in self._people
            if person.id and person.detected_ns == scene.stamp_ns and person.covered < 0.3
        ]
        self._gallery.learn(view, clear)
        if self._hidden_position:
            self._hidden_position.learn(active + clear, clear)
        return tracks

    def _seen_within(self, scene: Scene, seconds: float) -> list[Person]:
        """Whoever the detector found on its last run counts as seen, however long ago that was."""
        return [
            person
            for person in self._people
            if scene.seconds_since(person.seen_ns) <= seconds + 1e-3 or person.detected_ns == self._detected_ns
        ]

    def _predict(self, view: StereoView) -> None:
        scene, previous = view.scene, self._previous
        if not scene.follows(previous):
            self._reset()
        shift = np.zeros(2) if follows_the_car(scene) else self._shift.step(view.left)
        memory = max(self._config.max_occlusion, self._all.upper_body.memory * self._all.upper_body.enabled)
        self._people = self._seen_within(scene, memory)
        if previous and self._people:
            self._move_people(scene, _steadied(previous, scene), shift)
        for person, share in zip(self._people, hidden_shares(self._people, scene), strict=True):
            person.covered = float(share)
        self._previous = scene
        self._gallery.begin(self._people)
        if self._hidden_position:
            self._hidden_position.begin(view)

    def _move_people(self, scene: Scene, previous: Scene, image_shift: np.ndarray) -> None:
        drifts = ego_drift(previous, scene, np.array([person.ground.state[:2] for person in self._people]))
        for person, drift in zip(self._people, drifts, strict=True):
            if self._config.setup == "orf":  # no motion model
                person.image.rate[:] = 0
            person.predict(scene, previous, image_shift, drift)

    def _match(self, view: StereoView, people: list[Person], detections: Detections) -> dict[int, int]:
        cost = pair_costs(people, detections, view.scene)
        recent = self._seen_within(view.scene, 0.3)
        lost = np.array([[person not in recent] for person in people])
        # A weak box may continue a track, but not revive one.
        cost[lost & (detections.scores < 0.8 * self._config.start_score)] = GATE
        rival = np.minimum(cost.min(0), cost.min(1)[:, None]) + 3
        near = (cost < GATE + 1) & ((cost < rival) | lost)
        doubtful = near & (lost | (near.sum(0) > 1) | (near.sum(1)[:, None] > 1))
        resemblance = self._gallery.resemblances(view, people, detections.boxes, doubtful & (cost != GATE))
        return assign(cost + np.nan_to_num(APPEARANCE_WEIGHT * (SAME_PERSON - resemblance)).clip(-1.5, 3))

    def _update(
        self, view: StereoView, person: Person, people: list[Person], detections: Detections | None, match: int | None
    ) -> None:
        scene, box, disparity, doubt = view.scene, None, np.nan, 2.0
        if detections and match is not None:
            box = detections.boxes[match]
            disparity = detections.disparities[match]
            score = float(detections.scores[match])
            doubt = 1.0 + 2.5 * max(0.75 - score, 0) + person.covered
            person.credit(scene, score)
            person.kind_belief.see(_riding(detections, match), box[3] - box[1])
        if detections:
            person.steadiness.count(match is not None, scene.seconds_since(self._detected_ns))
        may_hold = (
            (box is None or self._hidden_position is not None)
            and person.id
            and person.covered < 0.5
            and scene.seconds_since(person.detected_ns) < LONGEST_HOLD
            and person.share_in_view(scene) > 0.25
        )
        if self._hidden_position and (box is not None or may_hold):
            nearer = np.reshape(
                [other.image.box for other in people if other.seen_ns == scene.stamp_ns and other is not person],
                (-1, 4),
            )
            box = self._hidden_position.estimate(view, person, detections, box, nearer)
        if box is None and may_hold and self._miss_expected(person, scene, detections is not None):
            box = self._gallery.follow(view, person)
        if box is not None:
            person.observe(
                scene,
                box,
                disparity if match is not None else person_disparities(view, box[None])[0][0],
                0.01 if self._config.setup == "orf" else doubt,
            )

    def _miss_expected(self, person: Person, scene: Scene, detector_ran: bool) -> bool:
        """Appearance steps in where the detector did not look, or looked at someone cut off by the image's edge."""
        expected = self._cut_off(person, scene) if detector_ran else person.detected_ns == self._detected_ns
        return expected and scene.seconds_since(person.seen_ns) < 0.5

    def _person_odds(self, scene: Scene, box: np.ndarray, score: float) -> float:
        place = float(self._places.at(np.array([[(box[0] + box[2]) / 2, box[3]]]), scene.camera)[0])
        return box_odds(box, score, self._config.start_score, place)

    def _start_tracks(self, scene: Scene, detections: Detections, used: set[int]) -> None:
        boxes = detections.boxes
        covered = intersection(boxes, boxes[sorted(used)]).max(1, initial=0) >= 0.7 * np.maximum(area(boxes), 1)
        for index in np.argsort(boxes[:, 1] - boxes[:, 3], kind="stable").tolist():
            box, score = boxes[index], float(detections.scores[index])
            odds = 0.0 if index in used else self._person_odds(scene, box, score)
            # A box inside another person's is mostly a part of them.
            if odds > 2.5 * SURE_ODDS if covered[index] else could_convince(odds):
                person = Person(scene, box, score, detections.disparities[index], self._config.person_height)
                person.kind_belief.see(_riding(detections, index), box[3] - box[1])
                self._people.append(person)
        if len(self._people) > self._config.max_pedestrians:
            self._people = sorted(self._people, key=lambda each: (-each.detected_ns, -each.image.height))[
                : self._config.max_pedestrians
            ]

    def _confirm(self, view: StereoView) -> None:
        scene = view.scene
        for person in list(self._people):
            if (
                not person.id
                and person.detected_ns == scene.stamp_ns
                and self._person_odds(scene, person.image.box, person.score) * person.steadiness.odds > SURE_ODDS
            ):
                if old := self._recognise(view, person):
                    self._succeed(old, person)
                elif old := hidden_at(person, self._people, scene, self._config):
                    self._succeed(old, person)
                    person.ground.state[2:] = old.ground.state[2:]
                else:
                    person.id = self._last_id = self._last_id + 1

    def _succeed(self, old: Person, new: Person) -> None:
        new.id, new.born_ns, new.best_score = old.id, old.born_ns, max(old.best_score, new.best_score)
        new.kind_belief, new.in_sight_ns = old.kind_belief, old.in_sight_ns
        self._gallery.hand_over(old, new)
        self._people.remove(old)

    def _recognise(self, view: StereoView, person: Person) -> Person | None:
        """The lost person who looks like this one and could have walked here."""
        scene = view.scene

        def could_be(old: Person) -> bool:
            away = scene.seconds_since(old.seen_ns)
            slack = 1 + 0.8 * away + 2 * np.trace(person.ground.covariance[:2, :2]) ** 0.5
            gone = old.share_in_view(scene) < 0.3 and person.share_in_view(scene) > 0.3 and away > 1.0
            return bool(
                old.id
                and away > 0.2
                and not gone
                and np.linalg.norm(old.ground.state[:2] - person.ground.state[:2]) < slack
            )

        lost = [old for old in self._people if could_be(old)]
        fits = np.nan_to_num(
            self._gallery.resemblances(view, lost, person.image.box[None], np.ones((len(lost), 1), bool))[:, 0]
        )
        best, second = np.sort(np.append(fits, [0, 0]))[:-3:-1]
        return lost[int(fits.argmax())] if best > RECOGNISED and best > second + 0.03 else None

    def _cut_off(self, person: Person, scene: Scene) -> bool:
        """The image's edge or the bonnet takes the legs, or a side of the image takes less than half the body."""
        left, _, right, bottom = person.image.box
        outside = max(-left, right - scene.camera.width) / (right - left)
        bonnet = max(self._all.upper_body.bonnet, scene.bonnet)
        return bool(outside < 0.5 and (outside > 0 or bottom > (1 - bonnet) * scene.camera.height))
