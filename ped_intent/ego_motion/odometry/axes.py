"""Brings odometry into the plane and the car's base frame, whichever way its own axes point."""

from __future__ import annotations

import cmath
import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..mount import ALONG, OPTICAL, Z_DOWN, about_z
from .history import EgoHistory, Pose
from .samples import Sample

Y_FORWARD = about_z(-np.pi / 2)  # right, forward, up: as many inertial units count
PLAINLY_ALONG = {"optical": 0.9, "y forward": 0.985}  # cosines: a camera may be pitched; a heading may just be wrong
MOVING = 1.0  # m/s at which the direction of travel can be told
SAME_AXES = 1e-3  # m of lever plus change of a cosine; for less, the history is not read again
_CHILDREN = {"optical": OPTICAL, "z down": Z_DOWN, "y forward": Y_FORWARD}
_Z_DOWN_NAME = re.compile(r"(?<![a-z])(ned|frd)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Reading(Pose):
    """A pose that remembers its message, and what its twist would be if that were in the world's axes."""

    sample: Sample
    world_velocity: complex
    world_yaw_rate: float


@dataclass(frozen=True)
class Axes:
    child: np.ndarray  # columns: the child frame's axes in the car's
    lever: complex  # the child frame's origin on the car
    world: np.ndarray  # columns: the odometry frame's axes in one whose z is up

    def same_as(self, other: Axes) -> bool:
        return abs(self.lever - other.lever) + abs(self.child - other.child).max() < SAME_AXES and bool(
            (self.world == other.world).all()
        )

    def _twist(self, linear: np.ndarray, angular: np.ndarray, to_car: np.ndarray) -> tuple[complex, float]:
        yaw_rate = float(to_car[2] @ angular)
        return complex(*(to_car[:2] @ linear)) - 1j * yaw_rate * self.lever, yaw_rate

    def reading(self, sample: Sample, previous: Pose | None) -> Reading:
        """A sample without a pose is reckoned from the one before."""
        twist = in_world = self._twist(sample.linear, sample.angular, self.child)
        if sample.position is None or sample.axes is None:
            pose = previous.reckoned(sample.stamp_ns, *twist) if previous else Pose(sample.stamp_ns, 0j, 0.0, *twist)
            return Reading(sample.stamp_ns, pose.place, pose.yaw, *twist, sample, *in_world)
        to_car = self.child @ sample.axes.T
        forward = self.world @ to_car[0]
        yaw, in_world = math.atan2(forward[1], forward[0]), self._twist(sample.linear, sample.angular, to_car)
        place = complex(*(self.world[:2] @ sample.position)) - cmath.rect(1, yaw) * self.lever
        return Reading(sample.stamp_ns, place, yaw, *twist, sample, *in_world)


class AxesFinder:
    """Fills a history with samples, and reads them all again when it learns more of their axes."""

    def __init__(self, history: EgoHistory) -> None:
        self._history, self._axes = history, Axes(np.eye(3), 0j, np.eye(3))
        self._travel: np.ndarray | None = None  # the direction of travel in the child's axes, once the car has moved
        self.latest: Sample | None = None
        self.remarks: list[str] = []

    def add(self, sample: Sample) -> None:
        self._history.add(self._axes.reading(sample, self._history.before(sample.stamp_ns)))
        self.latest = sample

    def settle(self, child_in_base: np.ndarray | None) -> None:
        """`child_in_base` is what TF or the mount says, where the child is not the base frame itself."""
        if (sample := self.latest) is None:
            return
        if self._travel is None:
            self._travel = _travel(
                [each.sample for each in self._history.spaced(sample.stamp_ns) if isinstance(each, Reading)]
            )
        child = np.eye(3) if child_in_base is None else child_in_base[:3, :3]
        kind = _by_travel(child, self._travel, sample) or (
            _by_name_and_tilt(sample, self._travel) if child_in_base is None else ""
        )
        child = _CHILDREN.get(kind, child)
        up = np.array([0.0, 0, 1]) if sample.axes is None else sample.axes @ child[2]
        nearest = int(abs(up).argmax())
        world, up_name = _levelling(nearest, 1 if up[nearest] > 0 else -1)
        axes = Axes(child, 0j if child_in_base is None else complex(*child_in_base[:2, 3]), world)
        if not axes.same_as(self._axes):
            self._axes = axes
            self._history.rewrite(
                lambda pose, last: axes.reading(pose.sample, last) if isinstance(pose, Reading) else pose
            )

        z_up = up_name == "z"
        self._history.frame, self._history.child_frame = sample.frame if z_up else "", sample.child
        self._history.own_frame = sample.position is not None and z_up
        self.remarks = []
        if kind:
            self.remarks.append(
                f"the odometry's axes are not the car's but {kind}, and are turned to fit: "
                "publish it for base_link, or its child frame on TF"
            )
        if not z_up:
            self.remarks.append(
                f"the odometry's world is not z-up (up is {up_name} in '{sample.frame}'), and is turned upright: "
                "publish it in a frame that follows REP 105"
            )


def _travel(samples: list[Sample]) -> np.ndarray | None:
    """The median of several steps, since one may be a reset."""
    if not samples:
        return None
    steps = [
        first.axes.T @ (second.position - first.position) / ((second.stamp_ns - first.stamp_ns) * 1e-9)
        for first, second in pairwise(samples)
        if first.axes is not None and first.position is not None and second.position is not None
    ]
    velocity = np.median(steps or [each.linear for each in samples], 0)
    return velocity / speed if (speed := np.linalg.norm(velocity)) > MOVING else None


def _by_travel(child: np.ndarray, travel: np.ndarray | None, sample: Sample) -> str:
    """A car goes along its x axis. A bare twist along y may as well be a velocity to the north."""
    if travel is None or abs(child[0] @ travel) > ALONG:
        return ""
    kinds = ("optical", "y forward") if sample.axes is not None else ("optical",)
    return next((kind for kind in kinds if abs(_CHILDREN[kind][0] @ travel) > PLAINLY_ALONG[kind]), "")


def _by_name_and_tilt(sample: Sample, travel: np.ndarray | None) -> str:
    y_up, z_up = (0.0, 1.0) if sample.axes is None else sample.axes[2, 1:]
    if travel is None and ("optical" in sample.child or y_up < -ALONG):
        return "optical"
    # A car is never upside down, so if its z and the world's are opposed, exactly one of them points down.
    world_down = bool(_Z_DOWN_NAME.search(sample.frame))
    return "z down" if _Z_DOWN_NAME.search(sample.child) or world_down != (z_up < -ALONG) else ""


@cache
def _levelling(index: int, sign: int) -> tuple[np.ndarray, str]:
    """The rotation that takes that axis to z, and its name."""
    z, x = np.eye(3)[index] * sign, np.eye(3)[0 if index == 2 else 2]
    return np.array([x, np.cross(z, x), z]), ("-" if sign < 0 else "") + "xyz"[index]
