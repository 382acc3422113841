"""Holds the odometry against the images now and then, and on every step once they have disagreed."""

from __future__ import annotations

import math
from enum import Enum

from .odometry.history import Pose
from .odometry.reading import Odometry
from .visual.visual_odometry import Motion

INTERVAL = 1.0  # s between checks
URGENT_INTERVAL = 0.25  # s instead, while speed or turn has never been confirmed
MOVING = 1.0  # m/s below which agreeing confirms nothing
TURNING = 0.08  # rad/s, likewise
STANDING = 0.05  # m/s
CREEPING = 0.6  # m/s up to which wheel sensors may read nothing
HARDEST_BRAKING = 12.0  # m/s²; odometry that changes faster is checked at once
DEAD_STOP = 0.25  # s for which odometry that stops faster is not used, unless the images bear it out
SIGMAS = 2.5  # of the images' error; a sound step lies beyond about once in a hundred
SPEED_SLACK = 0.15  # m/s allowed beyond the images' own error
SPEED_SHARE = 0.03  # of the speed, allowed as well
VAGUE = 0.22  # share of the speed; images that know it less well cannot reinstate the odometry
TURN_SLACK = 0.025  # rad/s, likewise
TURN_SHARE = 0.12  # of the yaw rate
SIDE_SLACK = 0.5  # m/s
SIDE_SHARE = 0.2  # share of the speed, for an unknown yaw of the mount
LEVER = 2.0  # m
SKID = 1.5  # times that allowance, which no car reaches by itself
# Steps and seconds of disagreement that set it aside. Taking a car for slower is the dangerous error, so takes longest.
UNPROVEN = (2, 0.0)
PROVEN = (3, 0.25)
SLOWER = (5, 0.8)
DEAD_STOP_SHARE = 0.25  # of its speed; a jolt that leaves less is a stop, as when a driver falls back to zeros
REINSTATEMENT = 2.0  # s of telling agreement


class Fault(Enum):
    STANDS = "it says that the car stands, but the images show it moving: check that its publisher gets data"
    BACKWARDS = "its speed has the opposite sign to the images': check its sign, and the mount's yaw"
    FASTER = "it is {ratio:.1f} times as fast as the images: check its units, and the baseline or camera height"
    SLOWER = "it is only {ratio:.1f} times as fast as the images: check its units, and the baseline or camera height"
    MOVES = "it says that the car moves, but the images show it standing: check that its publisher gets data"
    SIDEWAYS = (
        "it has the car sliding sideways, as a GNSS driver's east-north velocity does: "
        "give the twist in the car's frame, or check the mount's yaw"
    )
    TURN = "its yaw rate is not the images': check its units, and that it is filled in"


def _side_allowance(velocity: complex, yaw_rate: float) -> float:
    return SIDE_SLACK + SIDE_SHARE * abs(velocity) + LEVER * abs(yaw_rate)


def _within(claimed: float, seen: float, share: float, slack: float) -> bool:
    low, high = sorted((seen * math.exp(-share), seen * math.exp(share)))
    return low - slack <= claimed <= high + slack


def _fault(velocity: complex, yaw_rate: float, seen: Motion) -> Fault | None:
    speed = max(abs(seen.velocity), MOVING)
    sigma = math.hypot(seen.speed_sigma / speed, seen.scale_sigma)
    if abs(velocity.imag - seen.velocity.imag) > _side_allowance(max(velocity, seen.velocity, key=abs), yaw_rate):
        return Fault.SIDEWAYS if abs(velocity) > STANDING else Fault.STANDS
    creeping = max(abs(velocity), abs(seen.velocity)) < CREEPING
    if not creeping and not _within(velocity.real, seen.velocity.real, SPEED_SHARE + SIGMAS * sigma, SPEED_SLACK):
        if abs(velocity) < STANDING:
            return Fault.STANDS
        if abs(seen.velocity) < CREEPING / 2:
            return Fault.MOVES
        if velocity.real * seen.velocity.real < 0:
            return Fault.BACKWARDS
        return Fault.FASTER if abs(velocity) > abs(seen.velocity) else Fault.SLOWER
    share, slack = TURN_SHARE + SIGMAS * seen.turn_scale_sigma, TURN_SLACK + SIGMAS * seen.yaw_rate_sigma
    return None if _within(yaw_rate, seen.yaw_rate, share, slack) else Fault.TURN


def disagreement(odometry: Odometry, seen: Motion) -> Fault | None:
    """None if its twist or its poses fit: either alone may be noisy."""
    faults = [_fault(*twist, seen) for twist in odometry.twists(seen.since_ns, seen.stamp_ns)]
    return faults[0] if faults and all(faults) else None


class ImageCheck:
    def __init__(self) -> None:
        self.fault: Fault | None = None  # for which the odometry is set aside
        self.remark = ""
        self._suspended = False
        self._stopped_ns: int | None = None
        self._against: list[Motion] = []
        self._speed_proven = self._turn_proven = False
        self._checked_ns: int | None = None
        self._agreed = 0.0
        self._last: Pose | None = None

    @property
    def usable(self) -> bool:
        """Not while it is set aside, nor while it is suspended: too far off to be used until the verdict."""
        return not self.fault and not self._suspended and self._stopped_ns is None

    def forget_time(self) -> None:
        self._against, self._suspended = [], False
        self._checked_ns = self._last = self._stopped_ns = None

    def watch(self, pose: Pose) -> None:
        """What needs no images: a car neither slides sideways nor stops dead."""
        last, self._last = self._last, pose
        if abs(pose.velocity.imag) > SKID * _side_allowance(pose.velocity, pose.yaw_rate):
            self._set_aside(Fault.SIDEWAYS)
        seconds = (pose.stamp_ns - last.stamp_ns) * 1e-9 if last else 0.0
        if last and abs(pose.velocity - last.velocity) > CREEPING + HARDEST_BRAKING * seconds:
            self._checked_ns = None
            self._stopped_ns = pose.stamp_ns if abs(pose.velocity) < DEAD_STOP_SHARE * abs(last.velocity) else None
        elif self._stopped_ns is not None and (pose.stamp_ns - self._stopped_ns) * 1e-9 > DEAD_STOP:
            self._stopped_ns = None

    def due(self, pose: Pose, suspect: bool) -> bool:
        if self.fault or self._against or self._checked_ns is None:
            return True
        untried = (abs(pose.velocity) > MOVING and not self._speed_proven) or (
            abs(pose.yaw_rate) > TURNING and not self._turn_proven
        )
        return (pose.stamp_ns - self._checked_ns) * 1e-9 >= (URGENT_INTERVAL if untried or suspect else INTERVAL)

    def judge(self, odometry: Odometry, seen: Motion | None, stamp_ns: int, others: list[Odometry]) -> Odometry:
        """The reading to go on with: `odometry`, or one of the others if that is what the images show."""
        self._checked_ns = stamp_ns
        if seen is None:
            if self._against and (stamp_ns - self._against[-1].stamp_ns) * 1e-9 > INTERVAL:
                self._against, self._suspended = [], False
            return odometry
        if (fault := disagreement(odometry, seen)) is None:
            self._agree(seen)
            return odometry
        self._agreed = 0.0
        if self.fault:
            return odometry
        self._against.append(seen)
        proven = self._turn_proven if fault is Fault.TURN else self._speed_proven
        self._suspended = fault is Fault.STANDS or (
            seen.from_depth and not proven and fault not in (Fault.TURN, Fault.MOVES)
        )
        slower = fault is Fault.MOVES or (fault is Fault.FASTER and proven)
        steps, seconds = SLOWER if slower else UNPROVEN if seen.from_depth and not proven else PROVEN
        if len(self._against) < steps or (stamp_ns - self._against[0].since_ns) * 1e-9 < seconds:
            return odometry
        against, self._against, self._suspended = self._against, [], False
        for other in others:
            if all(other.twists(each.since_ns, each.stamp_ns) and not disagreement(other, each) for each in against):
                return other
        claimed = odometry.twists(seen.since_ns, seen.stamp_ns)[0][0]
        self._set_aside(fault, abs(claimed) / max(abs(seen.velocity), STANDING))
        return odometry

    def _agree(self, seen: Motion) -> None:
        moving, turning = abs(seen.velocity) > MOVING, abs(seen.yaw_rate) > TURNING
        self._against, self._suspended, self._stopped_ns = [], False, None
        self._speed_proven |= moving and not self.fault
        self._turn_proven |= turning and not self.fault
        # On a straight road a wrong yaw rate looks right, and so does a velocity to the east.
        telling = {Fault.TURN: turning, Fault.SIDEWAYS: moving and turning, Fault.MOVES: not moving}
        if self.fault and telling.get(self.fault, moving and seen.speed_sigma < VAGUE * abs(seen.velocity)):
            self._agreed += seen.seconds
            if self._agreed >= REINSTATEMENT:
                self.fault, self.remark = None, ""

    def _set_aside(self, fault: Fault, ratio: float = 1.0) -> None:
        self._agreed = 0.0
        if not self.fault:
            self.fault, self._speed_proven, self._turn_proven = fault, False, False
            self.remark = (
                f"the odometry is set aside, and the images are used instead: {fault.value.format(ratio=ratio)}"
            )
