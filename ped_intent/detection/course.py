"""Where the car is going, as the camera sees it."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Ego

CREEPING_SPEED = 1.0  # m/s; slower than this, the car's axis tells its course better than its motion does


def course_of(ego: Ego) -> tuple[float, float]:
    """The direction of travel in the level frame, and the curvature of the path, positive to the left."""
    ahead, left = ego.velocity @ ego.axes
    if (speed := float(np.hypot(ahead, left))) < CREEPING_SPEED:
        return -ego.mount.yaw if ego.mount else 0.0, 0.0
    return float(np.arctan2(left, ahead)), ego.yaw_rate / speed
