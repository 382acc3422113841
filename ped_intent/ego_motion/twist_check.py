"""Holds an odometry's twist against its own poses, and gives the velocity and yaw rate that fit them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from .axes import Reading
from .history import Pose

EMPTY = 1e-6  # m/s, rad/s; no sensor reads this little
MOVING, TURNING = 0.5, 0.05  # m/s, rad/s: below these, twist and poses agree whatever is wrong
SPEED_SLACK, SPEED_SHARE = 0.25, 0.1  # m/s, and a share of the speed, by which they may differ
TURN_SLACK, TURN_SHARE = 0.015, 0.2  # rad/s, and a share
LAG = 0.2  # s by which a filtered twist may trail its poses
CRABBING = 0.05  # share of the speed; a twist with more of it sideways may be in the world's axes
FASTEST, FASTEST_TURN = 80.0, 3.0  # m/s, rad/s; a longer step between poses is a reset
ODD_STEP = 0.25  # share of the speed by which a step may differ from the others and still be averaged
RECOVERY = 10  # frames in motion on which a twist must fit again before it is used again

_REMARKS = {
    "world": "the odometry's twist contradicts its poses: it is in the world's axes, and is turned into the car's: "
    "publish it in the child frame",
    "empty": "the odometry's twist is left empty: speed and yaw rate are taken from its poses",
    "poses": "the odometry's twist contradicts its poses, and speed is taken from them: check its units and sign",
    "turn": "the odometry's yaw rate contradicts its poses, and is taken from them: check its units and sign",
    "stuck": "the odometry's poses stand still while its twist moves: only the twist is used",
}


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


class TwistCheck:
    def __init__(self) -> None:
        self._faults, self._fitted = {"linear": "", "angular": ""}, {"linear": 0, "angular": 0}
        self.remarks: list[str] = []

    def judge(self, poses: list[Pose]) -> Twist | None:
        """From a few spaced samples. None while neither twist nor poses tell."""
        sample = poses[-1].sample if poses and isinstance(poses[-1], Reading) else None
        if sample and sample.position is None:
            return Twist()
        empty = all(_is_empty(pose) for pose in poses)
        steps = [(first, second, *first.twist_to(second)) for first, second in pairwise(poses)]
        steps = [step for step in steps if abs(step[2]) < FASTEST and abs(step[3]) < FASTEST_TURN]
        if not steps:
            return None if empty else Twist("world" if self._faults["linear"] == "world" else "")
        velocities, rates = [step[2] for step in steps], [complex(step[3]) for step in steps]
        # Medians, so that one step in the poses, as when a filter takes a fix, makes no spike.
        (middle, scatter), (rate, turn_scatter) = _centre(velocities), _centre(rates)
        usual = [each for each in velocities if abs(each - middle) <= ODD_STEP * abs(middle) + 2 * scatter] or [middle]
        of_poses = sum(usual) / len(usual), rate.real
        if empty:
            moving = abs(middle) > MOVING + 2 * scatter
            self.remarks = [_REMARKS["empty"]] * (moving and (sample is None or sample.has_twist))
            return Twist("empty", "empty", of_poses, (scatter, turn_scatter))

        self._note("linear", self._linear_fault(steps, abs(middle)), abs(middle) > MOVING)
        linear = self._faults["linear"]
        stated = [[complex(_stated(pose, linear == "world")[1]) for pose in step[:2]] for step in steps]
        wrong_turn = linear != "stuck" and _misfit(steps, rates, stated, TURN_SLACK + TURN_SHARE * abs(rate))[0]
        self._note("angular", "turn" * wrong_turn, abs(rate) > TURNING)
        angular = self._faults["angular"] * (linear != "stuck")
        self.remarks = [_REMARKS[fault] for fault in (linear, angular) if fault]
        return Twist(linear, angular, of_poses, (scatter * (linear == "poses"), turn_scatter * bool(angular)))

    @staticmethod
    def _linear_fault(steps: list[tuple[Pose, Pose, complex, float]], speed: float) -> str:
        velocities, slack = [step[2] for step in steps], SPEED_SLACK + SPEED_SHARE * speed
        (wrong, miss), (wrong_in_world, miss_in_world) = (
            _misfit(steps, velocities, [[_stated(pose, world)[0] for pose in step[:2]] for step in steps], slack)
            for world in (False, True)
        )
        stated = steps[-1][1].velocity
        crabbing = speed > MOVING and abs(stated.imag) > CRABBING * speed and miss_in_world < miss / 2
        if (wrong or crabbing) and not wrong_in_world:
            return "world"
        if abs(stated) > MOVING and velocities[-1] == 0 and (wrong or velocities[-2:] == [0, 0]):
            return "stuck"
        return "poses" * wrong

    def _note(self, part: str, fault: str, telling: bool) -> None:
        self._fitted[part] = 0 if fault else self._fitted[part] + telling
        if fault or self._fitted[part] >= RECOVERY:
            self._faults[part] = fault


def _stated(pose: Pose, in_world: bool) -> tuple[complex, float]:
    if in_world and isinstance(pose, Reading):
        return pose.world_velocity, pose.world_yaw_rate
    return pose.velocity, pose.yaw_rate


def _is_empty(pose: Pose) -> bool:
    return abs(pose.velocity) < EMPTY and abs(pose.yaw_rate) < EMPTY


def _centre(values: list[complex]) -> tuple[complex, float]:
    """The median, and the median distance from it."""
    middle = complex(median(each.real for each in values), median(each.imag for each in values))
    return middle, median(abs(each - middle) for each in values)


def _misfit(
    steps: list[tuple[Pose, Pose, complex, float]], found: list[complex], stated: list[list[complex]], slack: float
) -> tuple[bool, float]:
    """Whether what is stated at each step's ends differs from what is found over it, beyond noise; and by how much."""
    miss, scatter = _centre([sum(ends) / 2 - value for ends, value in zip(stated, found, strict=True)])
    change = abs(stated[-1][1] - stated[0][0]) / ((steps[-1][1].stamp_ns - steps[0][0].stamp_ns) * 1e-9)
    few = len(steps) < 3  # then an odd step cannot be told from the rule
    return abs(miss) > (slack + LAG * change) * (1 + few) + 3 * scatter, abs(miss)
