"""How far the car's own uncertainty, and one camera's of range, can move a person in `odom` between two frames."""

from __future__ import annotations

import numpy as np

from .angles import wrap
from .geometry import Scene

ERROR_LIFE = 0.5  # s for which an error in speed or yaw rate persists
STEP_SIGMAS = 4.0  # times a step's own size, so that a filter keeps none of it for motion
RANGE_WANDER = 0.12  # share of one camera's range in a root second by which a box's height strays, and keeps astray
JITTER = 0.08  # m; a smaller disagreement of pose and twist is rounding and timing, and is in the measurement noise


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :]


def ego_drift(previous: Scene, scene: Scene, positions: np.ndarray) -> np.ndarray:
    """Covariances to add to these N positions, so that an error of the car's pose is not taken for their walking.

    It has a steady part, and one for a step of the pose that the twist does not account for.
    """
    old, new, dt = previous.ego, scene.ego, scene.seconds_since(previous.stamp_ns)
    swing = (positions - new.position)[:, ::-1] * [-1, 1]  # how a person seems to move for a radian of yaw
    turn = float(wrap(new.yaw - old.yaw - dt * (old.yaw_rate + new.yaw_rate) / 2))
    step = new.position - old.position - dt * (old.velocity + new.velocity) / 2 + turn * swing
    surprise = 1 - JITTER**2 / np.maximum((step**2).sum(1), JITTER**2)
    travel = new.velocity / max(np.hypot(new.vx, new.vy), 1.0)
    steady = _outer(new.speed_sigma * travel) + _outer(new.yaw_rate_sigma * swing)
    return dt * ERROR_LIFE * steady + surprise[:, None, None] * _outer(STEP_SIGMAS * step)


def range_drift(previous: Scene, scene: Scene, positions: np.ndarray) -> np.ndarray:
    """Covariances likewise, so that a box which grows to take in the legs is not taken for an approach."""
    wander = 0.0 if scene.camera.baseline else RANGE_WANDER
    return scene.seconds_since(previous.stamp_ns) * _outer(wander * (positions - scene.ego.position))
