"""The tracking stage: detections in, ego-motion compensated tracks out."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.shedding import Shed
from ..core.types import Detections, StereoView, Track
from ..vehicle.urgency import near_the_path, urgency
from .association import RECENT, Associator, twins
from .dashes import Dashes
from .initiation import Initiator
from .kind import UNKNOWN
from .klinger.hidden_position import HiddenPosition
from .klinger.places import Places
from .looming import Lookback
from .motion import Mover, carry_over, only_odom_jumped
from .person import MOSTLY_COVERED, YOUNG, Person, State
from .reidentification import hidden_at, looks_like
from .reporting import report
from .setups import DetectorSetup
from .track_store import TrackStore
from .updating import Updater
from .upper_body.gallery import Gallery

CLEAR = 0.3  # share of a box behind others, up to which its looks are learned
LOOK_INTERVAL = 0.06  # s between two looks at one person's pixels
MOST_LOOKS = 10  # people a frame whose pixels are followed back, the most urgent first
SUPPORT_AGAINST_DEPTH = 4.0  # points' worth; with less, the next frames' ranges tell a velocity more safely
SHORTEST_LOOKED_AT = 24  # px; a smaller person has too few of them


class TrackingStage:
    def __init__(self, config: Config) -> None:
        self._config, self._places = config, Places.load(config.tracking.places)
        self._initiator = Initiator(config.tracking, self._places)
        self._previous: Scene | None = None
        self._start_afresh(last_id=0)

    def _start_afresh(self, last_id: int) -> None:
        config, rng = self._config, np.random.default_rng(self._config.runtime.seed)
        name, self._gallery = config.tracking.setup, Gallery(config.upper_body, rng)
        self._setup = DetectorSetup() if name == "detections" else HiddenPosition(name, self._places, rng)
        self._store = TrackStore(config, self._gallery, last_id)
        self._lookback, self._dashes = Lookback(), Dashes()
        self._mover = Mover(self._setup.has_motion_model)
        self._associator = Associator(self._gallery, config.tracking.start_score)
        self._updater = Updater(self._setup, self._gallery, config.upper_body.bonnet)

    @property
    def followed(self) -> np.ndarray:
        """The last boxes of all who are still looked for, whether or not they are reported yet."""
        return np.reshape([each.image.box for each in self._store.people if each.state is not State.LOST], (-1, 4))

    def sought_in(self, scene: Scene) -> np.ndarray:
        """The boxes of those who are `followed`, but for the bystanders whom this frame has no time for."""
        people, waiting = (each for each in self._store.people if each.state is not State.LOST), self._waiting(scene)
        return np.reshape([each.image.box for each in people if each not in waiting], (-1, 4))

    @property
    def states(self) -> np.ndarray:
        """Their places and velocities, without those whose box is too weak to follow and has not moved by itself."""
        people = (each for each in self._store.people if each.state is not State.LOST)
        return np.reshape([each.ground.state for each in people if not each.suspect or each.menace.odds > 1], (-1, 4))

    def step(
        self,
        view: StereoView,
        detections: Detections | None,
        on_tracks: Callable[[tuple[Track, ...]], None] | None = None,
    ) -> tuple[Track, ...]:
        """`detections` is None on frames that the detector skipped. `on_tracks` gets the result before the learning."""
        waiting = self._waiting(view.scene)
        self._predict(view)
        scene, store = view.scene, self._store
        active = store.seen_within(scene, self._config.tracking.max_occlusion)
        matches = self._associator.match(view, active, store.seen_within(scene, RECENT), detections)
        self._updater.update(view, active, detections, matches, store.detected_ns, waiting)
        if detections:
            seconds, store.detected_ns = scene.seconds_since(store.detected_ns), scene.stamp_ns
            store.drop_glimpses(scene)
            store.make_room_for_suspects(scene)
            claimed = {box: active[row] for row, box in matches.items()}
            store.add(self._initiator.start(scene, detections, claimed, store.people))
            self._look_back(scene)
            self._join_dashes(scene)
            for person in active:
                person.judge_course(scene, seconds)
            for old, new in twins(store.people, scene):
                store.succeed(old, new)
                if new.hits <= YOUNG < old.hits:
                    new.keep_motion_of(old)
            for person in self._initiator.proved(scene, store.people):
                self._identify(view, person)
        tracks = report(store.people, scene, self._config.tracking, store.detected_ns, waiting)
        if on_tracks:
            on_tracks(tracks)
        self._learn(view, active)
        return tracks

    def _predict(self, view: StereoView) -> None:
        previous, self._previous = self._previous, view.scene
        if previous and only_odom_jumped(previous, view.scene):
            previous = carry_over(self._store.people, previous, view.scene)
            self._lookback, self._dashes = Lookback(), Dashes()
        elif not view.scene.follows(previous):
            self._start_afresh(self._store.last_id)
        elif previous and (previous.blind or previous.ground.source != view.scene.ground.source):
            self._lookback, self._dashes = Lookback(), Dashes()  # against those frames, everyone would seem to leap
        self._store.forget_the_long_lost(view.scene)
        self._mover.move(self._store.people, view, previous)
        self._gallery.begin(self._store.people, self._shed(view.scene))
        self._setup.begin(view)
        self._lookback.add(view)

    def _join_dashes(self, scene: Scene) -> None:
        for person, pieces, looming in self._dashes.find(scene, self._store.people):
            person.dash(scene, pieces, looming)
            self._store.absorb(pieces, person)

    def _look_back(self, scene: Scene) -> None:
        """One camera needs the pixels throughout. With depth, they only give a new track its velocity."""
        due = [
            person
            for person in self._store.people
            if person.detected_ns == scene.stamp_ns
            and scene.seconds_since(person.looked_ns) >= LOOK_INTERVAL
            and person.image.height >= SHORTEST_LOOKED_AT
            and person.covered < MOSTLY_COVERED
            and not (scene.camera.baseline and person.hits > YOUNG)
        ]
        if not (due and (earlier := self._lookback.earlier)):
            return
        if len(due) > MOST_LOOKS:
            states = np.array([person.ground.state for person in due])
            order = urgency(scene.ego, self._config, states[:, :2], states[:, 2:]).argsort(kind="stable")
            due = [due[index] for index in order[:MOST_LOOKS]]
        loomings = self._lookback.measure(
            np.array([person.image.box for person in due]),
            np.array([person.box_before(earlier, scene) for person in due]),
            np.array([person.unplaced(earlier) for person in due]),
        )
        for person, looming in zip(due, loomings, strict=True):
            person.looked_ns = scene.stamp_ns
            if looming and not (scene.camera.baseline and looming.support < SUPPORT_AGAINST_DEPTH):
                person.look_back(scene, looming)

    def _shed(self, scene: Scene) -> list[Person]:
        people = self._store.people
        if (scene.shed < Shed.APPEARANCE and scene.sweep) or not people:
            return []
        states = np.array([person.ground.state for person in people])
        near = near_the_path(scene.ego, self._config, states[:, :2], states[:, 2:])
        return [person for person, spared in zip(people, near, strict=True) if not spared]

    def _waiting(self, scene: Scene) -> list[Person]:
        """Who is in sight and away from the path, and so waits for the next sweep when time is short."""
        if scene.sweep or scene.shed < Shed.SWEEPS or not scene.valid:
            return []
        return [person for person in self._shed(scene) if person.state is State.IN_SIGHT]

    def _identify(self, view: StereoView, newcomer: Person) -> None:
        store = self._store
        if old := looks_like(newcomer, store.people, view, self._gallery):
            store.succeed(old, newcomer)
        elif old := hidden_at(newcomer, store.people, view.scene, self._config.tracking):
            store.succeed(old, newcomer)
            newcomer.ground.take_velocity(old.ground.state[2:])
        else:
            store.confirm(newcomer)

    def _learn(self, view: StereoView, active: list[Person]) -> None:
        detected = (person for person in self._store.people if person.detected_ns == view.scene.stamp_ns)
        clear = [
            person for person in detected if person.confirmed and person.covered < CLEAR and person.kind != UNKNOWN
        ]
        shed = self._shed(view.scene)  # again, for those who are new on this frame
        self._gallery.learn(view, [person for person in clear if person not in shed])
        self._setup.learn(active + clear, clear)
