"""The orientation stage: tracks and the image in, head and body yaw distributions out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.angles import BIN_ANGLES, CLASS_ANGLES, dominant_angle, wrap, yaw_to_view
from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import HeadPose, Orientation, StereoView, Track
from .candidates import candidates
from .head_pose.close_heads import CloseHeads, discount_lowered_head, sharpen
from .particle_filter import JointFilter
from .single_frame import Reading, SingleFrameReader

NECK_LIMIT = np.radians([100, 140])


def urgency(scene: Scene, track: Track) -> float:
    """Smaller is more critical: distance from the car's path within a second, plus the time to reach the person."""
    now, soon = scene.ego.to_level(np.array([track.position, track.position + track.velocity]))
    aside = 0.0 if now[1] * soon[1] < 0 else min(abs(now[1]), abs(soon[1]))
    return float(aside + now[0] / max(np.hypot(scene.ego.vx, scene.ego.vy), 3.0))


def _within_the_neck(responses: np.ndarray, body: np.ndarray, bearing: np.ndarray) -> np.ndarray:
    """Silences head classes that the body rules out: a small dark head looks much the same from behind."""
    turn = abs(wrap(yaw_to_view(BIN_ANGLES, bearing)[:, None] - CLASS_ANGLES))
    return responses[:8] / max(responses.sum(), 1) * (body @ np.interp(turn, NECK_LIMIT, [1, 0.02]))


class OrientationStage:
    def __init__(self, config: Config) -> None:
        self._config, self._seed = config.orientation, config.runtime.seed
        self._reader, self._close_heads = SingleFrameReader(config), CloseHeads(config)
        self._filters: dict[tuple[int, int], JointFilter] = {}
        self._previous: Scene | None = None

    def step(self, view: StereoView, tracks: Sequence[Track]) -> tuple[Orientation, ...]:
        scene, camera, dt = view.scene, view.scene.camera, 0.0
        if self._previous and scene.follows(self._previous):
            dt = scene.seconds_since(self._previous.stamp_ns)
        else:
            self._filters = {}
        self._previous = scene
        self._filters = {track.key: self._filters.get(track.key) or self._new_filter(track) for track in tracks}
        served = sorted((track for track in tracks if track.measured), key=lambda track: urgency(scene, track))[
            : self._config.budget
        ]
        regions = [
            candidates(track.box, view.disparity, camera.fx * camera.baseline / max(track.camera_xyz[2], 0.1))
            for track in served
        ]
        readings = dict(zip((track.key for track in served), self._reader.read(view.left, regions), strict=True))
        poses = self._close_heads.step(view.left, readings, dt)
        return tuple(self._follow(scene, track, dt, readings.get(track.key), poses.get(track.key)) for track in tracks)

    def _new_filter(self, track: Track) -> JointFilter:
        config = self._config
        return JointFilter(
            config.particles,
            config.filter == "joint",
            config.coupling_speed,
            np.random.default_rng([self._seed, track.id]),
        )

    def _follow(
        self, scene: Scene, track: Track, dt: float, reading: Reading | None, pose: HeadPose | None
    ) -> Orientation:
        particles, bearing = self._filters[track.key], scene.bearing(track.position)
        particles.predict(dt, track.velocity, float(np.trace(track.covariance[2:, 2:]) / 2) ** 0.5)
        densities = None
        if reading:
            views = yaw_to_view(BIN_ANGLES, bearing)
            densities = np.array(
                [
                    self._reader.body.density(reading.body, views),
                    sharpen(self._reader.head.density(reading.head, views), views, pose),
                ]
            )
            particles.update(*densities)
        distributions = (
            densities / densities.sum(1, keepdims=True)
            if densities is not None and self._config.filter == "none"
            else particles.distributions()
        )
        yaws = dominant_angle(distributions)
        body_view, head_view = yaw_to_view(yaws, bearing).tolist()
        return Orientation(
            track_id=track.id,
            measured=reading is not None,
            body_yaw=float(yaws[0]),
            head_yaw=float(yaws[1]),
            body_view=body_view,
            head_view=head_view,
            body_distribution=distributions[0],
            head_distribution=distributions[1],
            head_responses=discount_lowered_head(_within_the_neck(reading.head, distributions[0], bearing), pose)
            if reading
            else np.zeros(8),
            head_box=reading.head_box if reading else np.zeros(4),
            head_pose=pose,
        )
