"""The odometry at an image's stamp, read in one of the ways that it might be meant."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .history import EgoHistory, Pose, interpolated
from .twist_check import Twist

LEAST_OFFSET_NS = 10**8  # a smaller offset between the clocks explains nothing


@dataclass(frozen=True)
class Odometry:
    history: EgoHistory
    twist: Twist
    offset_ns: int = 0
    mirrored: bool = False  # its z points down, in the world and on the car alike, which no message shows
    twist_only: bool = False

    @property
    def has_poses(self) -> bool:
        return not self.twist_only and self.twist.linear != "stuck"

    @property
    def in_own_frame(self) -> bool:
        return self.history.own_frame and self.has_poses and not self.mirrored

    def age(self, stamp_ns: int) -> float:
        return self.history.age(stamp_ns + self.offset_ns)

    def at(self, stamp_ns: int) -> Pose | None:
        twist = Twist() if self.twist_only else self.twist
        near = self.history.around(stamp_ns + self.offset_ns)
        pose = interpolated([twist.applied(each) for each in near], stamp_ns + self.offset_ns)
        if pose is None:
            return None
        return replace(pose.mirrored() if self.mirrored else pose, stamp_ns=stamp_ns)

    def twists(self, since_ns: int, stamp_ns: int) -> list[tuple[complex, float]]:
        """The mean twist between two stamps: as it is stated, and then as the poses give it."""
        first, last = self.at(since_ns), self.at(stamp_ns)
        if first is None or last is None:
            return []
        stated = (first.velocity + last.velocity) / 2, (first.yaw_rate + last.yaw_rate) / 2
        return [stated, first.twist_to(last)] if self.has_poses else [stated]

    def other_readings(self, apparent_offset_ns: int) -> list[Odometry]:
        """What to try before it is set aside."""
        readings, offset_ns = [], 0 if self.offset_ns else apparent_offset_ns
        if abs(offset_ns - self.offset_ns) > LEAST_OFFSET_NS:
            readings.append(replace(self, offset_ns=offset_ns))
        if self.twist_only or self.twist.linear == "poses" or self.twist.angular == "turn":  # pose and twist at odds
            readings.append(replace(self, twist_only=not self.twist_only))
        return [*readings, replace(self, mirrored=not self.mirrored)]
