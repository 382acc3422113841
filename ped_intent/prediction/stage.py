"""The prediction stage: tracks, orientations and curbs in, path predictions out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.angles import BIN_ANGLES
from ..core.config import Config
from ..core.drift import ego_drift, range_drift
from ..core.geometry import Scene
from ..core.mixture import invert, quadratic
from ..core.types import Curb, Orientation, Prediction, Track
from ..vehicle.braking import allowing_for, horizon_for
from ..vehicle.car_path import CarPath
from ..vehicle.corridor import Corridor
from .cyclists import for_cyclists
from .evidence import Evidence, vehicle_cues
from .nearest_curb import curbs_of
from .predictor import RUNNING, YOUNG, Predictor, is_rough
from .stopping import stop_before_curb

CHANGE_OF_KIND_SIGMA = 1.5  # m/s
KNOWN_VELOCITY_SIGMA = 0.8  # m/s; a track with a wider one has only its first guess
FALSE_RANGE = 9.0  # squared Mahalanobis distance (99%) of a measurement from the track that it has updated
_DIRECTIONS = np.column_stack([np.cos(BIN_ANGLES), np.sin(BIN_ANGLES)])


def _tells_velocity(scene: Scene, track: Track, first: bool) -> bool:
    """With depth the positions say all but where to start. On one camera, the image's growth says more than they do."""
    if not scene.camera.baseline:
        return track.measured or first
    return first and np.linalg.eigvalsh(track.covariance[2:, 2:])[0] < KNOWN_VELOCITY_SIGMA**2


def _is_found_to_be_fast(scene: Scene, track: Track, predictor: Predictor) -> bool:
    """A belief that began before the tracker knew a velocity would take many frames to catch up with a rider's."""
    young = scene.camera.baseline and scene.seconds_since(track.born_ns) < YOUNG and predictor.knows(track.key)
    return bool(young and np.hypot(*track.velocity - predictor.velocity_of(track.key)) > RUNNING)


def _place(scene: Scene, track: Track, first: bool) -> np.ndarray:
    """The measured one. A false match puts a far person metres off, and the DBN would take that for speed."""
    if not track.measured or (scene.camera.baseline and first):
        return track.position
    miss = track.measurement - track.position
    rough = scene.camera.baseline and is_rough(track.measurement_covariance)
    false = rough and quadratic(miss, invert(track.measurement_covariance)[0]) > FALSE_RANGE
    return track.position if false else track.measurement


def _optional(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


class PredictionStage:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._walkers = Predictor(config.prediction)
        self._cyclists = Predictor(config.prediction, for_cyclists(self._walkers.parameters))
        # Someone who reappears keeps their belief, and with it whether they have seen the car.
        self._memory = max(config.tracking.max_occlusion, config.upper_body.memory) + 1
        self._previous: Scene | None = None
        self._time = 0.0

    def step(
        self,
        scene: Scene,
        tracks: Sequence[Track],
        orientations: Sequence[Orientation] = (),
        curbs: Sequence[Curb] = (),
        age: float = 0.0,
    ) -> tuple[Prediction, ...]:
        """An answer that will be `age` seconds old reaches that much farther from the image's stamp."""
        previous, self._previous = self._previous if scene.follows(self._previous) else None, scene
        if previous:
            self._time += scene.seconds_since(previous.stamp_ns)
        by_id = {each.track_id: each for each in orientations}
        predictions: dict[int, Prediction] = {}
        for predictor in (self._walkers, self._cyclists):
            predictor.forget_before(self._time - self._memory if previous else np.inf)
        for own, other in ((self._walkers, self._cyclists), (self._cyclists, self._walkers)):
            if group := [track for track in tracks if (track.kind == "cyclist") == (own is self._cyclists)]:
                for track in group:
                    other.hand_over(track.key, own, CHANGE_OF_KIND_SIGMA)
                evidence = self._evidence(own, previous, scene, group, by_id, curbs)
                predictions |= {each.track_id: each for each in self._predict(own, scene, group, evidence, age)}
        return tuple(predictions[track.id] for track in tracks)

    def _predict(
        self, predictor: Predictor, scene: Scene, tracks: Sequence[Track], evidence: Evidence, age: float
    ) -> tuple[Prediction, ...]:
        look_ahead = horizon_for(evidence.car_path.speed, allowing_for(age, self._config))[0]
        predicted = predictor.step([track.key for track in tracks], evidence, look_ahead, age)
        future, times, modes = predicted.future, predicted.times, predictor.parameters.modes
        standing = np.isin(modes, "stand")
        mean, covariance = future.moments()
        stops = stop_before_curb(predicted.calibrated, modes, predicted.belief.state[:, :2], evidence.curb)
        enters, when = Corridor.of(scene.ego, self._config).entered(predicted.calibrated, times)
        context = predicted.belief.context.tolist()
        now = (predicted.belief.modes @ standing).clip(0, 1)
        ahead = predicted.calibrated.weights @ standing
        return tuple(
            Prediction(
                track_id=track.id,
                modes=modes,
                times=times,
                weights=future.weights[row],
                means=future.means[row],
                covariances=future.covariances[row],
                mean=mean[row],
                covariance=covariance[row],
                p_standing_ahead=ahead[row],
                p_standing=float(now[row]),
                p_sees_vehicle=context[row][0],
                p_has_seen_vehicle=context[row][1],
                p_critical=context[row][2],
                p_at_curb=context[row][3],
                p_stop_before_curb=_optional(stops[row]),
                p_enter_corridor=float(enters[row]),
                time_to_corridor=_optional(when[row]),
                anomaly=float(predicted.anomaly[row]),
                used_head=bool(evidence.head[row].sum() > 0),
                used_curb=bool(np.isfinite(evidence.curb[row, 0])),
                outlook=predicted.hypotheses[row],
            )
            for row, track in enumerate(tracks)
        )

    def _evidence(
        self,
        predictor: Predictor,
        previous: Scene | None,
        scene: Scene,
        tracks: Sequence[Track],
        orientations: dict[int, Orientation],
        curbs: Sequence[Curb],
    ) -> Evidence:
        path = CarPath.of(scene.ego, self._config)[np.zeros(len(tracks), int)]
        evidence = Evidence.of(
            np.full(len(tracks), self._time),
            np.full((len(tracks), 2), np.nan),
            **vehicle_cues(path),
            noise=np.array([track.measurement_covariance for track in tracks]),
            curb=curbs_of(scene, tracks, curbs),
        )
        if previous:
            positions = np.array([track.position for track in tracks])
            evidence.drift[:] = ego_drift(previous, scene, positions) + range_drift(previous, scene, positions)
        for row, track in enumerate(tracks):
            if _is_found_to_be_fast(scene, track, predictor):
                predictor.forget(track.key)
            first = not predictor.knows(track.key)
            if track.measured or first:
                evidence.position[row] = _place(scene, track, first)
            if _tells_velocity(scene, track, first):
                evidence.velocity[row], evidence.velocity_covariance[row] = track.velocity, track.covariance[2:, 2:]
            if (orientation := orientations.get(track.id)) and orientation.measured:
                evidence.head[row] = orientation.head_responses
                evidence.body[row] = orientation.body_distribution @ _DIRECTIONS
        return evidence
