"""The orientation stage: tracks and the image in, head and body yaw distributions out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ..compute.threads import in_parallel
from ..core.angles import BIN_ANGLES, dominant_angle, yaw_to_view
from ..core.config import Config
from ..core.geometry import Scene
from ..core.shedding import Shed
from ..core.types import HeadPose, Orientation, StereoView, Track
from ..vehicle.urgency import near_the_path, urgency
from .candidates import candidates
from .head_pose.close_heads import CloseHeads, discount_lowered_head, sharpen
from .look import LookCue
from .particle_filter import JointFilter
from .single_frame import Reading, SingleFrameReader
from .travel import rideable, walkable

LEAST_DEPTH = 0.1  # m; keeps a disparity finite
Key = tuple[int, int]


class OrientationStage:
    def __init__(self, config: Config, helper: Executor | None = None) -> None:
        """A `helper` shares the nets' work, whose result stays the same."""
        self._config, self._helper, own = config, helper, config.orientation
        self._reader, self._close_heads = SingleFrameReader(config), CloseHeads(config)
        self._filter = JointFilter(own.particles, own.filter == "joint", own.coupling_speed, config.runtime.seed)
        self._look = LookCue(config)
        self._previous: Scene | None = None

    def step(self, view: StereoView, tracks: Sequence[Track]) -> tuple[Orientation, ...]:
        scene, dt = view.scene, 0.0
        if self._previous and scene.follows(self._previous):
            dt = scene.seconds_since(self._previous.stamp_ns)
        else:
            self._filter.follow([])
        self._previous = scene
        self._filter.follow([track.key for track in tracks])
        positions = np.array([track.position for track in tracks]).reshape(-1, 2)
        velocities = np.array([track.velocity for track in tracks]).reshape(-1, 2)
        served = self._served(scene, tracks, positions, velocities)
        readings, looks = self._read(view, [tracks[row] for row in served])
        poses = self._close_heads.step(view.left, readings, dt)
        if not tracks:
            return ()
        bearings = scene.bearing(positions)[:, None]
        sigmas = np.sqrt([(track.covariance[2, 2] + track.covariance[3, 3]) / 2 for track in tracks])
        self._filter.predict(dt, velocities, sigmas)
        views = yaw_to_view(BIN_ANGLES, bearings[served])
        distributions, responses = (
            self._update(scene, served, readings, poses, views, [tracks[row] for row in served]),
            np.zeros((len(tracks), 8)),
        )
        if served:
            responses[served] = self._look.responses(looks, list(readings.values()), distributions[served, 0], views)
        yaws = dominant_angle(distributions)
        angles = np.hstack([yaws, yaw_to_view(yaws, bearings)]).tolist()
        return tuple(
            Orientation(
                track_id=track.id,
                measured=track.key in readings,
                body_yaw=angles[row][0],
                head_yaw=angles[row][1],
                body_view=angles[row][2],
                head_view=angles[row][3],
                body_distribution=distributions[row, 0],
                head_distribution=distributions[row, 1],
                head_responses=discount_lowered_head(responses[row], poses.get(track.key)),
                head_box=readings[track.key].head_box if track.key in readings else np.zeros(4),
                head_pose=poses.get(track.key),
            )
            for row, track in enumerate(tracks)
        )

    def _served(
        self, scene: Scene, tracks: Sequence[Track], positions: np.ndarray, velocities: np.ndarray
    ) -> list[int]:
        """The rows of those who are read on this frame, most critical first. Ten readings a second are enough."""
        if not scene.sweep:
            return []
        by_urgency = urgency(scene.ego, self._config, positions, velocities).argsort(kind="stable").tolist()
        seen = [row for row in by_urgency if tracks[row].measured and tracks[row].kind != "unknown"]
        if scene.shed >= Shed.ORIENTATION:
            near = near_the_path(scene.ego, self._config, positions, velocities)
            waiting = sorted((row for row in seen if not near[row]), key=lambda row: -self._filter.unread[row])
            seen = [row for row in seen if near[row]] + waiting[:1]
        return seen[: self._config.orientation.budget]

    def _read(self, view: StereoView, tracks: Sequence[Track]) -> tuple[dict[Key, Reading], np.ndarray | None]:
        reach = view.scene.camera.fx * view.scene.camera.baseline
        regions = [
            candidates(each.box, view.disparity, reach / max(float(each.camera_xyz[2]), LEAST_DEPTH)) for each in tracks
        ]
        jobs: list[Callable[[], Any]] = [
            partial(self._reader.read, view.left, regions),
            partial(self._look.read, view.left, np.array([each.box for each in tracks])),
        ]
        readings, looks = in_parallel(jobs, self._helper if tracks else None)
        return dict(zip((each.key for each in tracks), readings, strict=True)), looks

    def _update(
        self,
        scene: Scene,
        served: list[int],
        readings: dict[Key, Reading],
        poses: dict[Key, HeadPose],
        views: np.ndarray,
        tracks: Sequence[Track],
    ) -> np.ndarray:
        """Everyone's distributions. `readings`, `views` and `tracks` are those of the `served` rows, in that order."""
        if not served:
            return self._filter.distributions()
        heads, bodies = (np.array([getattr(each, part) for each in readings.values()]) for part in ("head", "body"))
        densities = np.stack([self._reader.body.density(bodies, views), self._reader.head.density(heads, views)], 1)
        # An error in a speed from the images makes everyone who stands seem to walk along the road.
        by_velocity = self._config.orientation.filter == "joint" and scene.ego.source == "odometry"
        for index, key in enumerate(readings):
            densities[index, 1] = sharpen(densities[index, 1], views[index], poses.get(key))
            densities[index, 0] *= rideable(tracks[index])
            if by_velocity:
                densities[index, 0] *= walkable(tracks[index])
        self._filter.update(served, densities)
        distributions = self._filter.distributions()
        if self._config.orientation.filter == "none":
            distributions[served] = densities / densities.sum(2, keepdims=True)
        return distributions
