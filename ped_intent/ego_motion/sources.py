"""Chooses what the car's motion is taken from: the odometry, the images, or the last that was known."""

from __future__ import annotations

import math
from dataclasses import replace

from ..core.geometry import Ego
from ..core.types import Frame
from .holding import FRESH, held
from .image_check import MOVING, ImageCheck
from .joining import Path
from .mount import Mount
from .odometry.clocks import Clocks
from .odometry.history import EgoHistory, Pose
from .odometry.reading import Odometry
from .odometry.twist_check import TwistCheck
from .visual.smoothing import SteadyTwist
from .visual.visual_odometry import Motion, VisualOdometry

NO_ODOMETRY = (
    "no odometry at the images' stamps: the car's motion is measured from the images, and where they do not "
    "tell it, results are marked invalid and not taken for those of a standing car"
)


class EgoMotion:
    def __init__(self) -> None:
        self.clocks = Clocks()
        self.jumped = False  # the last frame's pose does not follow from the one before
        self.remarks: list[str] = []  # on the last frame
        self._twist_check, self._image_check = TwistCheck(), ImageCheck()
        self._mirrored = self._twist_only = self.had_odometry = False
        self.restart()

    def restart(self) -> None:
        """After a jump in time. What was learned of the odometry still holds."""
        self.visual, self._steady, self._path = VisualOdometry(), SteadyTwist(), Path()
        self._image_check.forget_time()
        self._known: tuple[int, str, tuple[float, float]] | None = None  # when, from what, and the sigmas
        self._step_start: Pose | None = None
        self._begun_ns = 0

    def step(self, frame: Frame, history: EgoHistory, mount: Mount, calibrated: bool) -> Ego:
        stamp, check, first = frame.stamp_ns, self._image_check, self._path.pose is None
        self._begun_ns = stamp if first else self._begun_ns
        odometry = self._odometry(history, stamp)
        target = odometry.at(stamp) if odometry and odometry.age(stamp) <= FRESH else None
        if target:
            self.had_odometry = True
            check.watch(target)

        # A failing camera must neither stop a moving car nor convict its odometry.
        shows_motion = not frame.inspection or frame.inspection.shows_motion
        seen, step_ends = None, shows_motion and self.visual.see(frame)
        if step_ends and (target is None or check.due(target, suspect=self._twist_check.contradicted)):
            seen = self._look(mount, calibrated, target)
            if odometry and target:
                odometry = self._checked(odometry, seen, stamp)
                target = odometry.at(stamp)

        self.jumped = False
        if odometry and target and check.usable:
            self.jumped = self._path.follow(odometry, target)
            self._steady = SteadyTwist()
            self._known = stamp - round(odometry.age(stamp) * 1e9), "odometry", _odometry_sigmas(odometry)
        else:
            self._path.go_alone(self._from_images(seen) or self._carried_on(stamp))
        assert self._path.pose is not None
        if self.visual.starts_at(stamp):
            self._step_start = self._path.pose
        ego = self._ego(self._path.pose, mount)
        self.remarks = self._remarks(
            ego,
            heard=target is not None,
            starting=first and history.age(stamp + self.clocks.offset_ns) <= FRESH,
            overdue=(stamp - self._begun_ns) * 1e-9 > FRESH,
        )
        return ego

    def _odometry(self, history: EgoHistory, stamp_ns: int) -> Odometry | None:
        offset_ns = self.clocks.offset_ns
        twist = self._twist_check.judge(history.spaced(stamp_ns + offset_ns))
        self._twist_only &= self._twist_check.contradicted
        return Odometry(history, twist, offset_ns, self._mirrored, self._twist_only) if twist else None

    def _look(self, mount: Mount, calibrated: bool, target: Pose | None) -> Motion | None:
        """A picture may repeat before the monitors know that the car moves."""
        moving = target or self._path.pose
        frozen = bool(moving and abs(moving.velocity) > MOVING) and self.visual.frozen
        return None if frozen else self.visual.measure(mount, calibrated)

    def _checked(self, odometry: Odometry, seen: Motion | None, stamp_ns: int) -> Odometry:
        others = odometry.other_readings(self.clocks.apparent_ns)
        chosen = self._image_check.judge(odometry, seen, stamp_ns, others)
        self._mirrored, self._twist_only = chosen.mirrored, chosen.twist_only
        if chosen.offset_ns != odometry.offset_ns:
            self.clocks.adopt(chosen.offset_ns)
        return chosen

    def _from_images(self, seen: Motion | None) -> Pose | None:
        steady = self._steady
        if seen is None or self._step_start is None or not steady.take(seen):
            return None
        self._known = seen.stamp_ns, "images", (steady.speed_sigma, steady.yaw_rate_sigma)
        # The heading follows each step exactly, so that what stands in the street stays put.
        moved = self._step_start.moving(steady.velocity, seen.yaw_rate).advanced(seen.stamp_ns)
        return moved.moving(steady.velocity, steady.yaw_rate)

    def _carried_on(self, stamp_ns: int) -> Pose:
        return self._path.pose.advanced(stamp_ns) if self._path.pose else Pose(stamp_ns, 0j, 0.0, 0j, 0.0)

    def _ego(self, pose: Pose, mount: Mount) -> Ego:
        if self._known is None:
            return pose.carrying(mount, False)
        known_ns, source, (speed_sigma, yaw_rate_sigma) = self._known
        ego = replace(pose.carrying(mount, True), source=source, speed_sigma=speed_sigma, yaw_rate_sigma=yaw_rate_sigma)
        return held(ego, (pose.stamp_ns - known_ns) * 1e-9)

    def _remarks(self, ego: Ego, heard: bool, starting: bool, overdue: bool) -> list[str]:
        in_use = heard and not self._image_check.fault
        late = overdue and not heard and (self.clocks.offset_ns - self.clocks.apparent_ns) * 1e-9 > FRESH
        states = {
            NO_ODOMETRY: not self.had_odometry and not starting,
            "the odometry fell silent: the images take over where they can": self.had_odometry and not heard,
            f"the odometry's stamps are over {FRESH} s behind the images' when it arrives: check its clock": late,
            "neither odometry nor images tell the car's motion: the last known is carried on, and results are "
            "invalid; check the odometry, the light and the lens": not ego.measured and overdue,
            "the odometry turns the other way than the images, as z-down (NED, FRD) axes do, and is mirrored to fit: "
            "publish it with z up": self._mirrored and in_use,
            "the odometry's poses contradict its twist and the images: only the twist is used": self._twist_only
            and in_use,
        }
        of_twist = self._twist_check.remarks * (in_use and not self._twist_only)
        texts = [self.clocks.remark, self._image_check.remark, *of_twist]
        return [*filter(None, texts), *(text for text, holds in states.items() if holds)]


def _odometry_sigmas(odometry: Odometry) -> tuple[float, float]:
    speed, turn = odometry.twist.sigmas
    return math.hypot(Ego.speed_sigma, speed), math.hypot(Ego.yaw_rate_sigma, turn)
