"""The car's pose at an image's stamp, from odometry or from integrated twists."""

from __future__ import annotations

import bisect
import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.angles import wrap
from ...core.errors import InputError
from ...core.geometry import Ego, Placement
from ..mount import Mount

KEPT = 4000  # samples
LONGEST_EXTRAPOLATION = 1.0  # s beyond the last sample
LONGEST_GAP = 3.0  # s between two samples
FARTHEST = 1e8  # m beyond which a sample is garbage
FASTEST = 150.0  # m/s, likewise
FASTEST_TURN = 30.0  # rad/s, likewise
LATEST_NS = 500_000_000  # a sample may come this far out of order; an older one means that time has jumped back
RESET = 3.0  # m; two samples that disagree by more have a reset of the odometry between them
SPACING_NS = 80_000_000  # at least, between samples whose difference is taken
LONGEST_STEP = 1.5  # s at most
STEPS = 4  # differences that are taken
LONG_ENOUGH = 0.5  # s which, if they span them, allow one fewer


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
        chord = self.velocity * dt * _chord(turn) * cmath.rect(1, self.yaw + turn / 2)
        return Pose(stamp_ns, self.place + chord, self.yaw + turn, self.velocity, self.yaw_rate)

    def reckoned(self, stamp_ns: int, velocity: complex, yaw_rate: float) -> Pose:
        """Dead reckoning, to a stamp at which the twist is the one given."""
        mean = Pose(self.stamp_ns, self.place, self.yaw, (self.velocity + velocity) / 2, (self.yaw_rate + yaw_rate) / 2)
        return mean.advanced(stamp_ns).moving(velocity, yaw_rate)

    def moving(self, velocity: complex, yaw_rate: float) -> Pose:
        return Pose(self.stamp_ns, self.place, self.yaw, velocity, yaw_rate)

    def twist_to(self, later: Pose) -> tuple[complex, float]:
        """The constant velocity and yaw rate that lead there."""
        dt, turn = _seconds(self, later), math.remainder(later.yaw - self.yaw, math.tau)
        return (later.place - self.place) / cmath.rect(dt * _chord(turn), self.yaw + turn / 2), turn / dt

    def mirrored(self) -> Pose:
        """Between z up and z down, left and right change places."""
        return Pose(self.stamp_ns, self.place.conjugate(), -self.yaw, self.velocity.conjugate(), -self.yaw_rate)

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
        self.own_frame = True  # the poses are in a frame that others know, so results should stay in it

    def reaches(self, stamp_ns: int) -> bool:
        return bool(self._poses) and self._poses[-1].stamp_ns >= stamp_ns

    def add(self, pose: Pose) -> None:
        possible = abs(pose.place) < FARTHEST and abs(pose.velocity) < FASTEST and abs(pose.yaw_rate) < FASTEST_TURN
        if not (possible and np.isfinite(pose.yaw)):
            raise InputError("an odometry message holds NaN or impossible values and was skipped: check its publisher")
        if self._poses and pose.stamp_ns < self._poses[-1].stamp_ns - LATEST_NS:
            self._before_jump, self._poses = self._poses, []
        index = _index(self._poses, pose.stamp_ns)
        if index == len(self._poses) or self._poses[index].stamp_ns != pose.stamp_ns:
            self._poses.insert(index, pose)
        del self._poses[: -self._kept]

    def rewrite(self, change: Callable[[Pose, Pose | None], Pose]) -> None:
        """`change` gets each pose, and the changed one before it."""
        for poses in (self._before_jump, self._poses):
            for index, pose in enumerate(poses):
                poses[index] = change(pose, poses[index - 1] if index else None)

    def clear(self) -> None:
        self._poses, self._before_jump = [], []

    def before(self, stamp_ns: int) -> Pose | None:
        index = _index(self._poses, stamp_ns)
        return self._poses[index - 1] if index else None

    def age(self, stamp_ns: int) -> float:
        """Seconds to the nearest sample."""
        return min((abs(pose.stamp_ns - stamp_ns) * 1e-9 for pose in self.around(stamp_ns)), default=np.inf)

    def _run(self, stamp_ns: int) -> list[Pose]:
        """The samples on this stamp's side of a jump in time."""
        earlier, poses = self._before_jump, self._poses
        return earlier if earlier and stamp_ns - poses[-1].stamp_ns > abs(stamp_ns - earlier[-1].stamp_ns) else poses

    def around(self, stamp_ns: int) -> list[Pose]:
        poses = self._run(stamp_ns)
        index = _index(poses, stamp_ns)
        return poses[max(index - 1, 0) : index + 1]

    def spaced(self, stamp_ns: int) -> list[Pose]:
        """A few samples up to the stamp, far enough apart to take differences. At the start, those after it."""
        poses = self._run(stamp_ns)
        chosen = self.around(stamp_ns)[-1:]
        while (
            chosen and len(chosen) <= STEPS and (len(chosen) < STEPS or _seconds(chosen[0], chosen[-1]) < LONG_ENOUGH)
        ):
            index = _index(poses, chosen[0].stamp_ns - SPACING_NS + 1) - 1
            if index < 0 or _seconds(poses[index], chosen[0]) > LONGEST_STEP:
                break
            chosen.insert(0, poses[index])
        while 0 < len(chosen) < STEPS:
            index = _index(poses, chosen[-1].stamp_ns + SPACING_NS)
            if index == len(poses) or _seconds(chosen[-1], poses[index]) > LONGEST_STEP:
                break
            chosen.append(poses[index])
        return chosen

    def at(self, stamp_ns: int) -> Pose | None:
        return interpolated(self.around(stamp_ns), stamp_ns)


def interpolated(near: list[Pose], stamp_ns: int) -> Pose | None:
    """Between two samples, or extrapolated for a short while; None beyond that."""
    if len(near) == 2 and _seconds(*near) < LONGEST_GAP:
        share = (stamp_ns - near[0].stamp_ns) / (near[1].stamp_ns - near[0].stamp_ns)
        before, after = (pose.advanced(stamp_ns) for pose in near)
        if abs(after.place - before.place) < RESET:
            return Pose(
                stamp_ns,
                before.place + share * (after.place - before.place),
                before.yaw + share * float(wrap(after.yaw - before.yaw)),
                before.velocity + share * (after.velocity - before.velocity),
                before.yaw_rate + share * (after.yaw_rate - before.yaw_rate),
            )
    nearest = min(near, key=lambda pose: abs(pose.stamp_ns - stamp_ns), default=None)
    if nearest is None or abs(nearest.stamp_ns - stamp_ns) * 1e-9 > LONGEST_EXTRAPOLATION:
        return None
    return nearest.advanced(stamp_ns)


def _chord(turn: float) -> float:
    """Over the arc."""
    return math.sin(turn / 2) / (turn / 2) if turn else 1.0


def _seconds(earlier: Pose, later: Pose) -> float:
    return (later.stamp_ns - earlier.stamp_ns) * 1e-9


def _index(poses: list[Pose], stamp_ns: int) -> int:
    return bisect.bisect_left(poses, stamp_ns, key=lambda pose: pose.stamp_ns)
