"""The front wheels' angle, which tells of a turn before the car makes it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from typing import Any

from ...core.config import VehicleConfig
from ...core.errors import InputError
from ...core.geometry import Ego

KEPT = 1000  # reports: ten seconds of a fast bus
FRESH_NS = 300_000_000  # an older report says nothing of the present
FULL_LOCK = 1.2  # rad; no front wheel turns farther
ERROR_MEMORY = 2.0  # s over which a lasting difference from the measured turn is put down to offset and slip


def angle_of(message: Any) -> float:
    """Of Autoware's SteeringReport or an AckermannDriveStamped."""
    angle = message.drive.steering_angle if hasattr(message, "drive") else message.steering_tire_angle
    if not abs(angle) < FULL_LOCK:
        raise InputError("an impossible steering angle was skipped: publish the front wheels' angle, in radians")
    return float(angle)


class Steering:
    def __init__(self, vehicle: VehicleConfig) -> None:
        self._wheelbase = vehicle.wheelbase
        self._reports: deque[tuple[int, float]] = deque(maxlen=KEPT)
        self._error: tuple[int, float] | None = None  # when it was last learned, and rad/s

    def add(self, stamp_ns: int, angle: float) -> None:
        self._reports.append((stamp_ns, angle))

    def yaw_rate(self, angle: float, speed: float) -> float:
        """By the bicycle model."""
        return speed * math.tan(angle) / self._wheelbase

    def angle_at(self, stamp_ns: int) -> float | None:
        return next((angle for when, angle in reversed(self._reports) if 0 <= stamp_ns - when < FRESH_NS), None)

    def anticipated(self, ego: Ego, stamp_ns: int) -> Ego:
        """With the turn that the wheels are set for in place of the one that the car has reached."""
        if (angle := self.angle_at(stamp_ns)) is None or not ego.measured:
            return ego
        heading = ego.yaw - (ego.mount.yaw if ego.mount else 0.0)
        steered = self.yaw_rate(angle, ego.vx * math.cos(heading) + ego.vy * math.sin(heading))
        error = steered - ego.yaw_rate
        if self._error and stamp_ns >= self._error[0]:
            error += math.exp((self._error[0] - stamp_ns) * 1e-9 / ERROR_MEMORY) * (self._error[1] - error)
        self._error = stamp_ns, error
        return replace(ego, yaw_rate=steered - error)
