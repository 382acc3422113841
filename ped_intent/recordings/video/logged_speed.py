"""The car's speed from a GPS log. Its turning stays the images', since a course once a second misses every swerve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.geometry import Ego
from ...core.notices import Notices
from ...core.types import Frame
from ...ego_motion.mount import Mount
from ...ego_motion.odometry.history import EgoHistory
from ...ego_motion.sources import NO_ODOMETRY, EgoMotion
from ...ego_motion.visual.visual_odometry import CALIBRATED, Motion, VisualOdometry
from .gps_log import LONGEST_GAP, GpsLog

REACH = 1.0  # s beyond a fix for which its speed holds
SPEED_SIGMA = 0.3  # m/s; a receiver is better than this, but its clock and the camera's may be half a second apart
YAW_RATE_SIGMA = 0.05  # rad/s, of the course's change
STANDING = 0.5  # m/s; a receiver at rest reads up to this
DRIVING = 3.0  # m/s; images that show this much are not of a standing car, whatever the lens
ODD_RATIO = 2.0  # between the log's speed and the images'; a guessed lens and height explain less
PROOF = 15  # steps in a row that must show it


class LoggedSpeed:
    def __init__(self, notices: Notices) -> None:
        self._notices, self._odd = notices, 0
        self._log: GpsLog | None = None
        self._offset = 0.0

    def follow(self, log: GpsLog | None, offset: float) -> None:
        """`offset` is the log's time less the stamps'."""
        self._log, self._offset = log, offset

    def at(self, stamp_ns: int) -> tuple[float, float] | None:
        """Speed and yaw rate."""
        if not (log := self._log):
            return None
        time = stamp_ns * 1e-9 + self._offset
        index = int(np.searchsorted(log.times, time))
        near = slice(max(index - 1, 0), index + 1)
        times = log.times[near]
        if abs(times - time).min() > REACH and not 0 < times[-1] - times[0] <= LONGEST_GAP:
            self._notices.say_once(f"{log.path.name} has no fix for part of the video: the images give the speed there")
            return None
        return float(np.interp(time, times, log.speeds[near])), float(np.interp(time, times, log.yaw_rates[near]))

    def applied(self, seen: Motion | None, since_ns: int, stamp_ns: int) -> Motion | None:
        """The step as the images show it, at the log's speed; None where the log is of no use."""
        if (logged := self.at((since_ns + stamp_ns) // 2)) is None:
            return None
        speed, yaw_rate = logged
        if seen is None:
            return Motion(since_ns, stamp_ns, complex(speed), yaw_rate, SPEED_SIGMA, YAW_RATE_SIGMA, from_depth=False)
        shown = abs(seen.velocity)
        self._compare(speed, shown)
        if speed < STANDING and not STANDING < shown < DRIVING:
            return None if shown > STANDING else seen  # a log that is out of step must not stop a moving car
        heading = seen.velocity / shown if shown > STANDING else 1 + 0j
        return replace(seen, velocity=speed * heading, speed_sigma=SPEED_SIGMA, scale_sigma=CALIBRATED)

    def _compare(self, speed: float, shown: float) -> None:
        slower, faster = sorted((speed, shown))
        self._odd = self._odd + 1 if faster > max(DRIVING, ODD_RATIO * slower) else 0
        if self._odd >= PROOF and self._log:
            self._notices.say_once(
                f"the speed in {self._log.path.name} is far from what the images show: check that the log is this "
                "drive's, and check input.gps_start, input.field_of_view and --fps; input.gps_log=none leaves it out"
            )


class _Steps(VisualOdometry):
    def __init__(self, speed: LoggedSpeed) -> None:
        super().__init__()
        self.logged = False  # the latest step has the log's speed
        self._speed, self._since_ns, self._until_ns = speed, 0, 0

    def see(self, frame: Frame) -> bool:
        ends = super().see(frame)
        if self.starts_at(frame.stamp_ns):
            self._since_ns, self._until_ns = self._until_ns, frame.stamp_ns
        return ends

    def measure(self, mount: Mount, calibrated: bool = True) -> Motion | None:
        seen = super().measure(mount, calibrated)
        step = self._speed.applied(seen, self._since_ns, self._until_ns)
        self.logged = step is not None
        return step or seen


class LoggedMotion(EgoMotion):
    """Stands in for a frame builder's own."""

    def __init__(self, speed: LoggedSpeed) -> None:
        self._speed = speed
        super().__init__()

    def restart(self) -> None:
        super().restart()
        self.visual = self._steps = _Steps(self._speed)

    def step(self, frame: Frame, history: EgoHistory, mount: Mount, calibrated: bool) -> Ego:
        ego = super().step(frame, history, mount, calibrated)
        self.remarks = [text for text in self.remarks if text != NO_ODOMETRY]
        return ego

    def labelled(self, ego: Ego) -> Ego:
        """After the frame builder, which learns the car's axis only from motion that is called the images'."""
        return replace(ego, source="odometry") if self._steps.logged and ego.source == "images" else ego
