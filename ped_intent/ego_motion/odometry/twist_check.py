"""Holds an odometry's twist against its own poses, and gives the velocity and yaw rate that fit them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from .axes import Reading
from .history import Pose

EMPTY = 1e-6  # m/s, rad/s; no sensor reads this little
MOVING = 0.5  # m/s below which twist and poses agree whatever is wrong
TURNING = 0.05  # rad/s, likewise
SPEED_SLACK = 0.25  # m/s by which they may differ
SPEED_SHARE = 0.1  # of the speed, by which they may besides
TURN_SLACK = 0.015  # rad/s, likewise
TURN_SHARE = 0.2  # of the yaw rate
LAG = 0.2  # s by which a filtered twist may trail its poses
NOISE_GAIN = 0.1  # a frame, with which the poses' usual scatter is learned
SCATTERS = 2  # times the poses' median scatter, within which a difference is their noise
CRABBING = 0.05  # share of the speed; a twist with more of it sideways may be in the world's axes
FASTEST = 80.0  # m/s; a faster step between poses is a reset
FASTEST_TURN = 3.0  # rad/s, likewise
ODD_STEP = 0.25  # share of the speed by which a step may differ from the others and still be averaged
PROOF = 10  # frames in motion on which a twist must fit to be trusted, or trusted again
# Poses slide for a second or two when a filter takes a new fix, so a trusted twist is given up only after this many
# frames, or for a misfit of this many times the allowance.
PERSISTENCE = 25
GROSS = 3.0
ENOUGH_STEPS = 3  # among fewer, an odd step cannot be told from the rule

_REMARKS = {
    "world": "the odometry's twist contradicts its poses: it is in the world's axes, and is turned into the car's: "
    "publish it in the child frame",
    "empty": "the odometry's twist is left empty: speed and yaw rate are taken from its poses",
    "poses": "the odometry's twist contradicts its poses, and speed is taken from them: check its units and sign",
    "turn": "the odometry's yaw rate contradicts its poses, and is taken from them: check its units and sign",
    "stuck": "the odometry's poses stand still while its twist moves: only the twist is used",
}


class _Step(NamedTuple):
    first: Pose
    second: Pose
    velocity: complex
    yaw_rate: float


@dataclass(frozen=True)
class Twist:
    """How the twist is to be had. Each part is a key of the remarks, or empty where the message's own is right."""

    linear: str = ""
    angular: str = ""
    of_poses: tuple[complex, float] = (0j, 0.0)
    sigmas: tuple[float, float] = (0.0, 0.0)  # that differences add

    def applied(self, pose: Pose) -> Pose:
        velocity, yaw_rate = _stated(pose, self.linear == "world")
        return pose.moving(
            self.of_poses[0] if self.linear in ("empty", "poses") else velocity,
            self.of_poses[1] if self.angular else yaw_rate,
        )


class _Verdict:
    """On one part of the twist. It changes only on evidence that lasts."""

    def __init__(self) -> None:
        self.fault = ""
        self._noise: float | None = None
        self._fitted = self._misfitted = 0

    def noise(self, scatter: float) -> float:
        self._noise = scatter if self._noise is None else self._noise + NOISE_GAIN * (scatter - self._noise)
        return max(self._noise, scatter)

    def fits(self, telling: bool) -> None:
        """`telling` if the fault that was found could have shown."""
        self._fitted, self._misfitted = self._fitted + telling, 0
        if self._fitted >= PROOF:
            self.fault = ""

    def misfits(self, fault: str, plainly: bool) -> None:
        self._misfitted += 1
        if plainly or self._fitted < PROOF or self._misfitted >= PERSISTENCE:
            self.fault, self._fitted = fault, 0


class TwistCheck:
    def __init__(self) -> None:
        self._linear, self._angular = _Verdict(), _Verdict()
        self.remarks: list[str] = []

    @property
    def contradicted(self) -> bool:
        """Twist and poses differ, and nothing in the odometry itself says which is right."""
        return self._linear.fault in ("poses", "stuck") or bool(self._angular.fault)

    def judge(self, poses: list[Pose]) -> Twist | None:
        """From a few spaced samples. None while neither twist nor poses tell."""
        sample = poses[-1].sample if poses and isinstance(poses[-1], Reading) else None
        if sample and sample.position is None:
            return Twist()
        empty = all(abs(pose.velocity) < EMPTY and abs(pose.yaw_rate) < EMPTY for pose in poses)
        steps = [_Step(first, second, *first.twist_to(second)) for first, second in pairwise(poses)]
        steps = [step for step in steps if abs(step.velocity) < FASTEST and abs(step.yaw_rate) < FASTEST_TURN]
        if not steps:
            return None if empty else Twist("world" if self._linear.fault == "world" else "")

        # Medians, so that one step in the poses, as when a filter takes a fix, makes no spike.
        middle, scatter = _centre([step.velocity for step in steps])
        rate, turn_scatter = _centre([step.yaw_rate for step in steps])
        allowance = ODD_STEP * abs(middle) + SCATTERS * scatter
        usual = [each.velocity for each in steps if abs(each.velocity - middle) <= allowance]
        of_poses = sum(usual) / len(usual), rate.real
        noise, turn_noise = self._linear.noise(scatter), self._angular.noise(turn_scatter)
        if empty:
            moving = abs(middle) > MOVING + SCATTERS * noise
            self.remarks = [_REMARKS["empty"]] if moving and (sample is None or sample.has_twist) else []
            return Twist("empty", "empty", of_poses, (noise, turn_noise))

        self._judge_linear(steps, abs(middle), noise)
        linear = self._linear.fault
        if linear != "stuck":
            self._judge_angular(steps, abs(rate), turn_noise)
        angular = "" if linear == "stuck" else self._angular.fault
        self.remarks = [_REMARKS[fault] for fault in (linear, angular) if fault]
        return Twist(linear, angular, of_poses, (noise if linear == "poses" else 0.0, turn_noise if angular else 0.0))

    def _judge_linear(self, steps: list[_Step], speed: float, noise: float) -> None:
        velocities, stated, verdict = [step.velocity for step in steps], steps[-1].second.velocity, self._linear

        def misfit_if(in_world: bool) -> float:
            ends = [(_stated(step.first, in_world)[0], _stated(step.second, in_world)[0]) for step in steps]
            return _misfit(steps, velocities, ends, SPEED_SLACK + SPEED_SHARE * speed, noise)

        misfit = misfit_if(False)
        crabbing = speed > MOVING and abs(stated.imag) > CRABBING * speed + noise
        if (misfit > 1 or crabbing) and misfit_if(True) < min(1, misfit / 2):
            verdict.misfits("world", plainly=True)
        elif abs(stated) > MOVING and velocities[-1] == 0 and (misfit > 1 or velocities[-2:] == [0, 0]):
            verdict.misfits("stuck", plainly=True)
        elif verdict.fault == "world" and misfit_if(True) < max(1, misfit):
            return  # heading along the world's x axis, the two readings are the same
        elif misfit > 1:
            verdict.misfits("poses", plainly=misfit > GROSS)
        else:
            verdict.fits(speed > MOVING)

    def _judge_angular(self, steps: list[_Step], rate: float, noise: float) -> None:
        in_world = self._linear.fault == "world"
        ends = [(_stated(step.first, in_world)[1], _stated(step.second, in_world)[1]) for step in steps]
        misfit = _misfit(steps, [step.yaw_rate for step in steps], ends, TURN_SLACK + TURN_SHARE * rate, noise)
        if misfit > 1:
            self._angular.misfits("turn", plainly=misfit > GROSS)
        else:
            self._angular.fits(rate > TURNING)


def _stated(pose: Pose, in_world: bool) -> tuple[complex, float]:
    if in_world and isinstance(pose, Reading):
        return pose.world_velocity, pose.world_yaw_rate
    return pose.velocity, pose.yaw_rate


def _centre(values: Sequence[complex]) -> tuple[complex, float]:
    """The median, and the median distance from it."""
    middle = complex(median(each.real for each in values), median(each.imag for each in values))
    return middle, median(abs(each - middle) for each in values)


def _misfit(
    steps: list[_Step], found: Sequence[complex], ends: Sequence[tuple[complex, complex]], slack: float, noise: float
) -> float:
    """How far what is stated at each step's ends is from what is found over it; 1 is as much as can be allowed."""
    miss = _centre([(first + second) / 2 - value for (first, second), value in zip(ends, found, strict=True)])[0]
    change = abs(ends[-1][1] - ends[0][0]) / ((steps[-1].second.stamp_ns - steps[0].first.stamp_ns) * 1e-9)
    caution = max(ENOUGH_STEPS + 1 - len(steps), 1)
    return abs(miss) / ((slack + LAG * change) * caution + SCATTERS * noise)
