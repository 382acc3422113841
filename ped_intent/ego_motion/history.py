"""The car's pose at an image's stamp, from odometry or from integrated twists."""

from __future__ import annotations

import bisect
import cmath
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.angles import wrap
from ..core.errors import InputError
from ..core.geometry import Ego, Placement
from .mount import Mount, quaternion_matrix

KEPT = 4000  # samples
LONGEST_EXTRAPOLATION = 1.0  # s


@dataclass(frozen=True)
class Pose:
    stamp_ns: int
    place: complex
    yaw: float
    velocity: complex  # in the car's frame
    yaw_rate: float

    def advanced(self, stamp_ns: int) -> Pose:
        dt = (stamp_ns - self.stamp_ns) * 1e-9
        turn = self.yaw_rate * dt
        chord = self.velocity * dt * float(np.sinc(turn / 2 / np.pi)) * cmath.rect(1, self.yaw + turn / 2)
        return Pose(stamp_ns, self.place + chord, self.yaw + turn, self.velocity, self.yaw_rate)

    def carrying(self, mount: Mount, measured: bool) -> Ego:
        lever, heading = complex(mount.x, mount.y), cmath.rect(1, self.yaw)
        place, velocity = self.place + heading * lever, heading * (self.velocity + 1j * self.yaw_rate * lever)
        return Ego(
            place.real,
            place.imag,
            float(wrap(self.yaw + mount.yaw)),
            velocity.real,
            velocity.imag,
            self.yaw_rate,
            measured,
            mount=Placement(mount.x, mount.y, mount.yaw),
        )


class EgoHistory:
    def __init__(self, kept: int = KEPT) -> None:
        self._poses: list[Pose] = []
        self._before_jump: list[Pose] = []  # frames still waiting may belong to the time before
        self._kept = kept
        self.frame = self.child_frame = ""

    def reaches(self, stamp_ns: int) -> bool:
        return bool(self._poses) and self._poses[-1].stamp_ns >= stamp_ns

    def add(self, pose: Pose) -> None:
        if not (
            abs(pose.place) < 1e8 and abs(pose.velocity) < 150 and abs(pose.yaw_rate) < 30 and np.isfinite(pose.yaw)
        ):
            raise InputError("an odometry message holds NaN or impossible values and was skipped: check its publisher")
        if self._poses and pose.stamp_ns < self._poses[-1].stamp_ns - 0.5e9:
            self._before_jump, self._poses = self._poses, []
        index = _index(self._poses, pose.stamp_ns)
        if index == len(self._poses) or self._poses[index].stamp_ns != pose.stamp_ns:
            self._poses.insert(index, pose)
        del self._poses[: -self._kept]

    def add_message(self, stamp_ns: int, message: Any) -> None:
        """Takes Odometry, TwistStamped or TwistWithCovarianceStamped."""
        twist = getattr(message.twist, "twist", message.twist)
        velocity = complex(twist.linear.x, twist.linear.y)
        yaw_rate = twist.angular.z
        index = _index(self._poses, stamp_ns)
        last = self._poses[index - 1] if index else None
        if hasattr(message, "pose"):
            pose, axes = message.pose.pose, quaternion_matrix(message.pose.pose.orientation)
            place, yaw = complex(pose.position.x, pose.position.y), float(np.arctan2(axes[1, 0], axes[0, 0]))
            if last and not velocity and not yaw_rate:  # visual odometry often leaves the twist empty
                dt = (stamp_ns - last.stamp_ns) * 1e-9
                if abs(place - last.place) < 80 * dt and abs(wrap(yaw - last.yaw)) < 3 * dt:
                    velocity = (place - last.place) / dt * cmath.rect(1, -yaw)
                    yaw_rate = float(wrap(yaw - last.yaw)) / dt
            self.add(Pose(stamp_ns, place, yaw, velocity, yaw_rate))
            self.frame, self.child_frame = message.header.frame_id, message.child_frame_id
            return
        self.add(
            Pose(stamp_ns, 0j, 0.0, velocity, yaw_rate)
            if last is None or not abs(velocity) + abs(yaw_rate) < 1e3
            else _integrated(last, stamp_ns, velocity, yaw_rate)
        )

    def age(self, stamp_ns: int) -> float:
        """Seconds to the nearest sample."""
        return min((abs(pose.stamp_ns - stamp_ns) * 1e-9 for pose in self._around(stamp_ns)), default=np.inf)

    def _around(self, stamp_ns: int) -> list[Pose]:
        poses = self._poses
        if self._before_jump and stamp_ns - poses[-1].stamp_ns > abs(stamp_ns - self._before_jump[-1].stamp_ns):
            poses = self._before_jump
        index = _index(poses, stamp_ns)
        return poses[max(index - 1, 0) : index + 1]

    def at(self, stamp_ns: int) -> Pose | None:
        """Interpolated, or extrapolated for a short while; None beyond that."""
        near = self._around(stamp_ns)
        if len(near) == 2 and near[1].stamp_ns - near[0].stamp_ns < 3e9:
            share = (stamp_ns - near[0].stamp_ns) / (near[1].stamp_ns - near[0].stamp_ns)
            before, after = (pose.advanced(stamp_ns) for pose in near)
            if abs(after.place - before.place) < 3:  # else odometry was reset between the two
                velocity = before.velocity + share * (after.velocity - before.velocity)
                yaw_rate = before.yaw_rate + share * (after.yaw_rate - before.yaw_rate)
                return Pose(
                    stamp_ns,
                    before.place + share * (after.place - before.place),
                    before.yaw + share * float(wrap(after.yaw - before.yaw)),
                    velocity,
                    yaw_rate,
                )
        nearest = min(near, key=lambda pose: abs(pose.stamp_ns - stamp_ns), default=None)
        return (
            nearest.advanced(stamp_ns)
            if nearest and abs(nearest.stamp_ns - stamp_ns) * 1e-9 <= LONGEST_EXTRAPOLATION
            else None
        )


def _integrated(last: Pose, stamp_ns: int, velocity: complex, yaw_rate: float) -> Pose:
    moved = Pose(
        last.stamp_ns, last.place, last.yaw, (last.velocity + velocity) / 2, (last.yaw_rate + yaw_rate) / 2
    ).advanced(stamp_ns)
    return Pose(stamp_ns, moved.place, moved.yaw, velocity, yaw_rate)


def _index(poses: list[Pose], stamp_ns: int) -> int:
    return bisect.bisect_left(poses, stamp_ns, key=lambda pose: pose.stamp_ns)
