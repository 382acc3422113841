"""The risk stage: predictions and the car's motion in, a chance of conflict and a warning for each person out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.boxes import iou
from ..core.config import Config
from ..core.geometry import Ego, Scene
from ..core.types import Curb, Prediction, Risk, Track
from ..prediction.predictor import is_rough
from ..vehicle.car_path import CarPath
from ..vehicle.road_following import following_the_road
from .assessor import STEERING_SIGMA, Assessor, Doubts
from .reach import reach_of
from .warning import Latch

MEMORY = 3.0  # s that a warning's state outlives its track
DRIVING_MEMORY = 0.5  # s over which yaw rate and speed are averaged, to see the driver steer and brake
TURN_DOUBT = 0.2  # share of a steady turn by which a driver tightens or opens it within a second or two
ONE_CAMERA_MARGIN = 0.3  # m; without depth, a child or a seated rider seems that much farther aside than they are
ONE_CAMERA_SWAY = 0.7  # m/s by which someone who stands then seems to move sideways
FAR_SWAY = 0.35  # m/s, the same with depth for someone so far away that their range is rough
SAME_PERSON = 0.1  # overlap of the boxes before and after a reset


class RiskStage:
    def __init__(self, config: Config) -> None:
        self._config, self._assessor = config, Assessor(config)
        self._previous: Scene | None = None
        self._time, self._usual_turn, self._usual_speed = 0.0, 0.0, 0.0
        self._warned_of: list[np.ndarray] = []  # boxes, on the last frame
        self._carried: list[np.ndarray] = []  # the same, from before the last reset
        self._reset_time = 0.0

    def step(
        self,
        scene: Scene,
        tracks: Sequence[Track],
        predictions: Sequence[Prediction],
        age: float = 0.0,
        curbs: Sequence[Curb] = (),
    ) -> tuple[Risk, ...]:
        """`predictions` are the prediction stage's for these tracks, and for the same `age` of the answer in s."""
        self._advance(scene)
        self._carry_over(tracks)
        risks = self._assess(scene, tracks, predictions, age, curbs) if tracks else ()
        self._warned_of = [track.box for track, risk in zip(tracks, risks, strict=True) if risk.warning]
        return risks

    def _advance(self, scene: Scene) -> None:
        previous, self._previous, speed = self._previous, scene, math.hypot(scene.ego.vx, scene.ego.vy)
        if previous and scene.follows(previous):
            seconds = scene.seconds_since(previous.stamp_ns)
            self._time += seconds
            self._assessor.forget_before(self._time - MEMORY)
            gain = -np.expm1(-seconds / DRIVING_MEMORY) if previous.ego.measured else 1.0
            self._usual_turn += gain * (scene.ego.yaw_rate - self._usual_turn)
            self._usual_speed += gain * (speed - self._usual_speed)
        else:
            self._usual_speed = speed
            self._assessor.forget_before(np.inf)
            self._carried, self._reset_time, self._usual_turn = self._warned_of, self._time, scene.ego.yaw_rate

    def _braking(self, ego: Ego) -> float:
        """In m/s². A car whose motion is only carried on is not seen to brake."""
        return 0.0 if ego.source == "held" else (self._usual_speed - math.hypot(ego.vx, ego.vy)) / DRIVING_MEMORY

    def _carry_over(self, tracks: Sequence[Track]) -> None:
        """A jump in time or in `odom` ends no danger: whoever is found where a warning stood takes it over."""
        if not self._carried or self._time - self._reset_time > self._config.warning.hold:
            return
        for track in tracks:
            if iou(track.box[None], np.array(self._carried)).max() > SAME_PERSON:
                self._assessor.latches.setdefault(track.key, Latch(self._time, upheld=self._time))

    def _assess(
        self,
        scene: Scene,
        tracks: Sequence[Track],
        predictions: Sequence[Prediction],
        age: float,
        curbs: Sequence[Curb],
    ) -> tuple[Risk, ...]:
        ego = scene.ego
        far = np.array([is_rough(track.measurement_covariance) for track in tracks])
        margin, sway = (0.0, FAR_SWAY * far) if scene.camera.baseline else (ONE_CAMERA_MARGIN, ONE_CAMERA_SWAY)
        steering = abs(ego.yaw_rate - self._usual_turn) + TURN_DOUBT * abs(ego.yaw_rate)
        steering = max(steering - STEERING_SIGMA, 0.0)
        found = self._assessor.step(
            [track.key for track in tracks],
            np.full(len(tracks), self._time),
            np.array([track.measured for track in tracks]),
            [each.outlook for each in predictions if each.outlook],
            CarPath.of(following_the_road(ego, self._usual_turn, curbs, self._config), self._config)[
                np.zeros(len(tracks), int)
            ],
            Doubts(ego.speed_sigma, ego.yaw_rate_sigma, steering, margin, sway),
            age,
            np.array([scene.seconds_since(track.born_ns) for track in tracks]),
            np.array([reach_of(track, scene) for track in tracks]),
            self._braking(ego),
        )
        return tuple(
            Risk(track.id, float(chance), None if np.isnan(when) else float(when), bool(warning))
            for track, chance, when, warning in zip(
                tracks, found.p_conflict, found.time_to_conflict, found.warning, strict=True
            )
        )
