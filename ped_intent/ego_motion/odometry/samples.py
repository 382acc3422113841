"""One shape for every message that tells how the car moves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError
from ..mount import quaternion_matrix
from .steering import Steering, angle_of

LARGEST = 1e8  # m, m/s or rad/s; beyond it a number is garbage


@dataclass(frozen=True)
class Sample:
    """In the message's own frames. A twist that it does not have is zero."""

    stamp_ns: int
    frame: str
    child: str
    position: np.ndarray | None
    axes: np.ndarray | None  # columns: the child's axes in the frame
    linear: np.ndarray
    angular: np.ndarray
    has_twist: bool


def _vector(values: Any) -> np.ndarray:
    return np.array([values.x, values.y, values.z], float)


def _reported_twist(stamp_ns: int, message: Any, steering: Steering) -> tuple[np.ndarray, np.ndarray]:
    """A car without a gyro leaves its heading rate at zero."""
    if hasattr(message, "drive"):
        speed, sideways, yaw_rate, angle = message.drive.speed, 0.0, 0.0, angle_of(message)
    else:
        speed, sideways, yaw_rate = message.longitudinal_velocity, message.lateral_velocity, message.heading_rate
        angle = steering.angle_at(stamp_ns) or 0.0
    return np.array([speed, sideways, 0], float), np.array([0, 0, yaw_rate or steering.yaw_rate(angle, speed)], float)


def sample_of(stamp_ns: int, message: Any, steering: Steering) -> Sample:
    """Takes Odometry, a stamped pose or twist with or without covariance, a TransformStamped, or a car's own report."""
    frame, child = message.header.frame_id, getattr(message, "child_frame_id", "")
    position = axes = None
    linear = angular = np.zeros(3)
    if has_twist := hasattr(message, "twist"):
        twist = getattr(message.twist, "twist", message.twist)
        linear, angular = _vector(twist.linear), _vector(twist.angular)
    elif has_twist := hasattr(message, "drive") or hasattr(message, "heading_rate"):
        linear, angular = _reported_twist(stamp_ns, message, steering)
    if hasattr(message, "transform"):
        position, axes = _vector(message.transform.translation), quaternion_matrix(message.transform.rotation)
    elif hasattr(message, "pose"):
        pose = getattr(message.pose, "pose", message.pose)
        turn = pose.orientation
        if not has_twist or turn.x or turn.y or turn.z or turn.w:  # a driver that has only a twist leaves all zero
            position, axes = _vector(pose.position), quaternion_matrix(turn)
    else:
        frame, child = "", frame
    if not abs(np.concatenate([linear, angular, *(() if axes is None else (position, *axes))])).max() < LARGEST:
        raise InputError("an odometry message holds NaN or impossible values and was skipped: check its publisher")
    return Sample(stamp_ns, frame, child, position, axes, linear, angular, has_twist)
