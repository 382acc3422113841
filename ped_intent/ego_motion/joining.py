"""One unbroken path from sources that take turns, which stays in the odometry's frame where it has one."""

from __future__ import annotations

import math

from .odometry.history import Pose
from .odometry.reading import Odometry

JUMP = 2.0  # m from where a pose was expected, beyond which it has jumped
JUMP_ACCELERATION = 5.0  # m/s² that are allowed besides
YAW_JUMP = 0.3  # rad
YAW_JUMP_RATE = 1.0  # rad/s
DRIFT = 0.3  # share of the way gone without odometry by which the path may have strayed from it
RETURN = 0.05  # m/s at which it goes back: too slowly to read as anybody walking
RETURN_TURN = 0.002  # rad/s, likewise


def _apart(first: Pose, second: Pose, seconds: float, allowance: float = 0.0) -> bool:
    return (
        abs(first.place - second.place) > JUMP + JUMP_ACCELERATION * seconds**2 + allowance
        or abs(math.remainder(first.yaw - second.yaw, math.tau)) > YAW_JUMP + YAW_JUMP_RATE * seconds
    )


class Path:
    def __init__(self) -> None:
        self.pose: Pose | None = None
        self._strayed: float | None = None  # m by which it may be off the odometry's pose; None while it is that pose

    def go_alone(self, pose: Pose) -> None:
        self._strayed = (self._strayed or 0.0) + (DRIFT * abs(pose.place - self.pose.place) if self.pose else 0.0)
        self.pose = pose

    def follow(self, odometry: Odometry, target: Pose) -> bool:
        """`target` is the odometry's pose now. True if the path had to jump to it."""
        last, strayed = self.pose, self._strayed
        self.pose, self._strayed = target, None
        if last is None:
            return False
        seconds, expected = (target.stamp_ns - last.stamp_ns) * 1e-9, last.advanced(target.stamp_ns)
        if strayed is None and odometry.in_own_frame:
            by_new_twist = last.moving(target.velocity, target.yaw_rate).advanced(target.stamp_ns)
            return _apart(target, expected, seconds) and _apart(target, by_new_twist, seconds)

        pose = last.reckoned(target.stamp_ns, target.velocity, target.yaw_rate)
        if twists := odometry.twists(last.stamp_ns, target.stamp_ns):
            stepped = last.moving(*twists[-1]).advanced(target.stamp_ns)
            pose = pose if _apart(stepped, pose, seconds) else stepped.moving(target.velocity, target.yaw_rate)
        if not odometry.in_own_frame:
            self.pose, self._strayed = pose, strayed or 0.0
            return False
        if _apart(target, pose, seconds, strayed or 0.0):
            return True
        gap, turn = target.place - pose.place, math.remainder(target.yaw - pose.yaw, math.tau)
        if abs(gap) > RETURN * seconds or abs(turn) > RETURN_TURN * seconds:
            place = pose.place + gap * min(RETURN * seconds / max(abs(gap), 1e-9), 1)
            yaw = pose.yaw + math.copysign(min(abs(turn), RETURN_TURN * seconds), turn)
            self.pose = Pose(target.stamp_ns, place, yaw, target.velocity, target.yaw_rate)
            self._strayed = abs(gap)
        return False
