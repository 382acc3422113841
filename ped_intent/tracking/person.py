"""One followed person."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..core.boxes import area, clip_boxes
from ..core.geometry import Ego, Scene
from ..core.types import Track
from .cut_off import doubt_of_a_retreat, with_known_length
from .existence import steadiness
from .filters import BoxFilter, GroundFilter
from .kind import CYCLIST, KindBelief
from .looming import Looming
from .menace import closes_by_itself, menace
from .ranging import locate, way_to
from .relative_filter import RelativeFilter

LONGEST_HOLD = 1.5  # s that appearance alone may carry a track
MOSTLY_COVERED = 0.5  # share of a box behind a nearer person
LEAST_IN_VIEW = 0.25  # share of it inside the image
WAIST = 0.85  # m above the feet, which a box's centre follows
NEAREST_WAIST = 0.5  # m of depth, within which it no longer does
SCORE_GAIN = 0.25  # of the running means, for each detection
ELEVATION_GAIN = 0.5  # of the running means, for each detection
STATURE_GAIN = 0.2  # of the running means, for each detection
TENTATIVE_GAIN = 0.5  # of the score, before a track is confirmed: a rise must tell soon
YOUNG = 3  # detections, up to which the pixels tell the speed of a box better than its edges
BORNE_OUT = 0.5  # share of the way between two boxes, by which a velocity may miss it
GAIT = 0.15  # 1/s by which a walker's image seems to grow and shrink with each stride
SWAY = 0.12  # heights a second by which their trunk runs ahead of them and falls behind
LATE_FRAME = 0.15  # share by which the time between two frames may be wrong: recorders repeat and drop them
LONGEST_CLOCKING = 0.2  # s that one measurement of speed stands for


class State(Enum):
    TENTATIVE = auto()  # perhaps no person; has no id
    IN_SIGHT = auto()
    HIDDEN = auto()  # reported where they should be
    LOST = auto()  # not reported, but kept so that they can be known again


def follows_the_car(scene: Scene) -> bool:
    """Whether `odom` moves with the car. When its motion is lost, the last known is still the best guess."""
    return scene.ego.measured or bool(scene.ego.velocity.any())


class BoxMotion(NamedTuple):
    """What a change of the way from the camera to a person does to their box. It may have a row for each of several."""

    shift: np.ndarray  # px
    growth: np.ndarray

    @staticmethod
    def of(earlier: Scene, then: np.ndarray, scene: Scene, now: np.ndarray, elevation: np.ndarray | float) -> BoxMotion:
        """From the place `then` to the place `now`. Beside the camera, perspective tells of none."""
        camera = scene.camera
        waists = np.array([earlier.to_optical(then, elevation + WAIST), scene.to_optical(now, elevation + WAIST)])
        ahead = waists[..., 2].min(0) > NEAREST_WAIST
        pixels, depths = camera.project(waists), np.where(ahead, camera.size_depth(waists), 1.0)
        return BoxMotion((pixels[1] - pixels[0]) * ahead[..., None], depths[0] / depths[1])


class Person:
    def __init__(self, scene: Scene, box: np.ndarray, score: float, disparity: float, stature: float) -> None:
        self.id, self.state = 0, State.TENTATIVE
        self.born_ns = self.seen_ns = self.detected_ns = scene.stamp_ns
        self.score, self.hits, self.covered = score, 1, 0.0
        self.detected_box = box  # the last, as the detector gave it
        self.best_score, self.earlier_hits = score, 0  # the latter of tracks that this one has succeeded
        self.in_sight_ns: int | None = None  # when last reported as in sight
        self.confirmed_ns = scene.stamp_ns
        self.kind_belief, self.steadiness, self.menace = KindBelief(), steadiness(), menace()
        self.suspect = False  # begun on a box so weak that only its course could make it a person
        self._moves_as_cyclist = self._closes = False
        self._fix = locate(scene, box, disparity, stature)
        ground = GroundFilter if scene.camera.baseline else RelativeFilter
        self.image, self.ground = BoxFilter(box), ground(self._fix.position, self._fix.noise, scene.ego)
        self.looks = 0  # how often their pixels were followed back
        self.looked_ns = scene.stamp_ns - 10**9  # when that was last tried
        self._noise, self._stature, self._assumed_stature = self._fix.noise, self._fix.stature, stature
        self.elevation = self._fix.elevation
        self._unit_size = self.image.value[2:] * scene.camera.size_depth(
            self.foot(scene)
        )  # the box's size at a depth of one metre

    @property
    def kind(self) -> str:
        return self.kind_belief.kind

    @property
    def confirmed(self) -> bool:
        return self.state is not State.TENTATIVE

    def holdable(self, scene: Scene) -> bool:
        """Whether their appearance may stand in for a detection."""
        recent = scene.seconds_since(self.detected_ns) < LONGEST_HOLD
        return self.confirmed and recent and self.covered < MOSTLY_COVERED and self.share_in_view(scene) > LEAST_IN_VIEW

    def foot(self, scene: Scene) -> np.ndarray:
        return scene.to_optical(self.ground.state[:2], self.elevation)

    def share_in_view(self, scene: Scene) -> float:
        box = self.image.box
        return float(area(clip_boxes(box, scene.camera.width, scene.camera.height)) / area(box))

    def predict(self, scene: Scene, previous: Scene, motion: BoxMotion, drift: np.ndarray) -> None:
        """`motion` is the camera's doing, and `drift` the covariance that its uncertainty adds to the position."""
        dt = scene.seconds_since(previous.stamp_ns)
        if self.kind == CYCLIST and not self._moves_as_cyclist:
            self._moves_as_cyclist = True
            self.image.allow_for_a_bicycle()
            self.ground.allow_for_a_bicycle()
        self.image.predict(dt, motion.shift, float(motion.growth), self.seen_ns != previous.stamp_ns)
        self.ground.predict(dt, drift, scene.ego)

    def keep_motion_of(self, old: Person) -> None:
        """A box that changes its shape begins a new track, which must not forget how the person was moving."""
        self.ground, self.looks, self._moves_as_cyclist = old.ground, old.looks, old._moves_as_cyclist
        self.image.take_drift(old.image)

    def dash(self, scene: Scene, pieces: Sequence[Person], looming: Looming) -> None:
        """The `pieces` were this person. Their pixels' speed stands only if the boxes bear it out."""
        hits = np.array([each.hits for each in (self, *pieces)])
        self.score = float(hits @ [each.score for each in (self, *pieces)] / hits.sum())
        then, expected, now = (
            box[[0, 2]].mean() for box in (looming.box, self.box_before(looming.earlier, scene), self.detected_box)
        )
        if not self.looks or abs(expected - then) > BORNE_OUT * abs(now - then):
            self.image, self.looks, self._moves_as_cyclist = BoxFilter(self.detected_box), 0, False
            self.ground = type(self.ground)(self._fix.position, self._fix.noise, scene.ego)
            self.look_back(scene, looming)
        self.hits, self.best_score = int(hits.sum()), max(self.best_score, self.score)
        self.steadiness.fill()
        self.menace.fill()  # they move by themselves; it soon fades unless they come toward the car's way

    def move_to(self, old: Ego, new: Ego) -> None:
        """Into another `odom`, in which the car's `old` pose is `new`."""
        self.ground.move_to(old, new)
        self._fix = replace(self._fix, position=self.ground.state[:2])

    def _motion_since(self, earlier: Scene, place: np.ndarray, scene: Scene) -> BoxMotion:
        return BoxMotion.of(earlier, place, scene, self.ground.state[:2], self.elevation)

    def shift_by_the_car(self, earlier: Scene, scene: Scene) -> float:
        """The px across by which their box would have moved if they stood."""
        return float(self._motion_since(earlier, self.ground.state[:2], scene).shift[0] * follows_the_car(scene))

    def box_before(self, earlier: Scene, scene: Scene) -> np.ndarray:
        """Where the pixels of their box should be in an earlier frame."""
        place = earlier.ego.position + self.ground.relative_before(scene.seconds_since(earlier.stamp_ns))
        shift, growth = self._motion_since(earlier, place, scene)
        centre, half = self.image.value[:2] - shift, self.image.value[2:] / growth / 2
        return np.append(centre - half, centre + half)

    def unplaced(self, earlier: Scene) -> bool:
        """Whether they must be searched for in an earlier frame. Where depth has placed them, a search can only err."""
        return not (self.looks or (earlier.camera.baseline and self.hits > 1))

    def look_back(self, scene: Scene, looming: Looming) -> None:
        earlier, box, height = looming.earlier, self.image.box, self.image.height
        span = scene.seconds_since(earlier.stamp_ns)
        then, now = way_to(earlier, looming.box), way_to(scene, box)
        change = complex(*then) / complex(*now) - 1
        drift_sigma = np.hypot(looming.drift_sigma, SWAY * span) * height
        sigmas = np.array(
            [
                np.hypot(looming.growth_sigma, GAIT * span),
                np.hypot(drift_sigma / scene.camera.fx, scene.ego.yaw_rate_sigma * span),
            ]
        )
        self.ground.look_back(then, now, span, np.hypot(sigmas, LATE_FRAME * np.array([change.real, change.imag])))
        if not self.looks and self.hits <= YOUNG:
            own = (box - looming.box)[[0, 2]].mean() - self.shift_by_the_car(earlier, scene)
            self.image.see_drift(own / span, drift_sigma / span)
        self.looks += 1

    def observe(self, scene: Scene, box: np.ndarray, disparity: float, noise_factor: float) -> None:
        box, lost = with_known_length(scene, box, self.image.box)
        self.image.update(box, noise_factor)
        self._fix = locate(scene, box, disparity, self._stature or self._assumed_stature, self._stature is not None)
        noise = self._fix.noise * max(noise_factor, 1)
        if self._fix.stature is None:
            noise = noise + doubt_of_a_retreat(scene, self._fix.position, float(lost))
        self._noise = self.ground.update(self._fix.position, noise)
        self.elevation += ELEVATION_GAIN * (self._fix.elevation - self.elevation)
        self._unit_size = self.image.value[2:] * scene.camera.size_depth(self.foot(scene))
        if self._fix.stature:
            known = self._stature or self._fix.stature
            self._stature = known + STATURE_GAIN * (self._fix.stature - known)
            self._judge_speed(scene)
        self.seen_ns = scene.stamp_ns

    def _judge_speed(self, scene: Scene) -> None:
        """It tells a cyclist only with measured range and known ego-motion."""
        speed, sigma = np.hypot(*self.ground.state[2:]), np.sqrt(self.ground.covariance[2:, 2:].trace() / 2)
        least = speed - sigma if scene.ego.measured else 0.0
        self.kind_belief.clock(least, min(scene.seconds_since(self.seen_ns), LONGEST_CLOCKING))

    def credit(self, scene: Scene, box: np.ndarray, score: float) -> None:
        self.hits, self.detected_box = self.hits + 1, box
        self.score += (score - self.score) * max(SCORE_GAIN if self.confirmed else TENTATIVE_GAIN, 1 / self.hits)
        if scene.camera.baseline and self.hits == 2 and not self.confirmed:
            # Depth has vouched for this box, and a first glimpse of someone who steps out must not hold it back.
            self.score = max(self.score, score)
        self.best_score, self.detected_ns = max(self.best_score, self.score), scene.stamp_ns

    def judge_course(self, scene: Scene, seconds: float) -> None:
        """On one camera only the pixels can tell it. With depth it must hold twice, since one range can be false."""
        followed = self.detected_ns == scene.stamp_ns and bool(scene.camera.baseline or self.looks > 1)
        closed, self._closes = (
            self._closes,
            followed and closes_by_itself(scene.ego, self.ground.state, self.ground.covariance),
        )
        self.menace.count(self._closes and (closed or not scene.camera.baseline), seconds)

    def expected_box(self, scene: Scene) -> np.ndarray:
        """From the ground: unseen for long, a box's own rate of motion does not follow perspective."""
        foot = self.foot(scene)
        (middle, bottom), (width, height) = scene.camera.project(foot), self._unit_size / scene.camera.size_depth(foot)
        return np.array([middle - width / 2, bottom - height, middle + width / 2, bottom])

    def snapshot(self, scene: Scene) -> Track:
        hidden = self.state is State.HIDDEN
        state, measured = self.ground.state, self.seen_ns == scene.stamp_ns and not hidden
        return Track(
            self.id,
            self.born_ns,
            self.expected_box(scene) if hidden else self.image.box,
            self.score,
            self.foot(scene),
            state[:2],
            state[2:],
            self.ground.covariance,
            measured,
            self._fix.position,
            self._noise,
            hidden,
            self.kind,
        )
