"""Makes a Frame of raw images: rectified, placed in `odom`, checked, and marked where time or odometry jumped."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.angles import wrap
from ..core.config import Config
from ..core.errors import InputError
from ..core.notices import Notices
from ..core.patches import as_grey
from ..core.types import Frame
from ..ego_motion.history import EgoHistory, Pose
from ..ego_motion.holding import held
from ..ego_motion.mount import Mount
from .calibration import Calibration
from .calibration_files import given_cameras
from .image_checks import plainly_moving, wiring_fault
from .image_decoding import check_size
from .rig import Rig

JUMP_BACK, JUMP_AHEAD = 0.5, 3.0  # s; a smaller step back is a reordered frame
MOTION_CHECK_INTERVAL = 1.0  # s


class RigError(InputError):
    """A fault that every later frame would share."""


class Framer:
    def __init__(self, config: Config, notices: Notices) -> None:
        self._config, self._notices = config.input, notices
        self._given = given_cameras(config.input)
        self.calibrations = list(self._given)
        self.ego, self.mount = EgoHistory(), Mount.of(config.mount)
        self.raw, self.tf_baseline = True, 0.0
        self.shortcomings: list[str] = []  # what the last frame had to do without
        self._moving = self._had_odometry = False
        self._rig: Rig | None = None
        self._wired, self._repeats = False, 0
        self.epoch, self._stale, self._measured = 0, 0, False
        self._pose: Pose | None = None
        self._watched: tuple[int, np.ndarray | None] = (0, None)

    def calibrate(self, side: int, calibration: Calibration) -> None:
        """A calibration file named in the config wins."""
        if self._given[side] is None and not calibration.same_as(self.calibrations[side]):
            self.calibrations[side], self._rig = calibration, None

    def in_order(self, stamp_ns: int) -> bool:
        """False for a repeated or overtaken frame. Three in a row mean that time itself went back."""
        behind = (self._pose.stamp_ns - stamp_ns) * 1e-9 if self._pose else -1
        self._stale = self._stale + 1 if 0 < behind <= JUMP_BACK else 0
        self._repeats = self._repeats + 1 if behind == 0 else 0
        if self._repeats >= 3:
            raise RigError("every image has the same stamp: make the driver stamp each with its capture time")
        if behind == 0 or 0 < self._stale < 3:
            self._notices.say("a repeated or out-of-order frame was skipped")
            return False
        return True

    def frame(
        self,
        stamp_ns: int,
        left: np.ndarray,
        right: np.ndarray | None = None,
        depth: np.ndarray | None = None,
        depth_rectified: bool = False,
    ) -> Frame:
        check_size(*left.shape[1::-1])
        if right is not None and right.shape[:2] != left.shape[:2]:
            raise InputError(
                "the left image is {1}x{0} and the right {3}x{2}: set both cameras to one size".format(
                    *left.shape[:2], *right.shape[:2]
                )
            )
        if right is not None and self._config.swap_cameras:
            left, right = right, left
        rig = self._rig_for(left.shape[1::-1], right is not None, depth is not None)
        left, right = rig.rectify(left, 0), rig.rectify(as_grey(right), 1) if right is not None and rig.stereo else None
        if right is not None and not self._wired:
            if fault := wiring_fault(left, right):
                raise RigError(fault)
            self._wired = fault is not None
        disparity = None if depth is None else rig.disparity_from_depth(depth, depth_rectified)
        pose = self._place(stamp_ns)
        self._moving = not self._measured and self._watch_for_motion(stamp_ns, left)
        self.shortcomings = self._shortcomings(one_camera=right is None and depth is None)
        for text in self.shortcomings:
            self._notices.say_once(text)
        ego = pose.carrying(self.mount, self._measured)
        if self._had_odometry:
            ego = held(ego, self.ego.age(stamp_ns))
        return Frame(stamp_ns, rig.camera, left, right, disparity, ego, self.mount.ground, self.epoch)

    def _shortcomings(self, one_camera: bool) -> list[str]:
        way = "the ground plane" if self.mount.ground.known else "people's height (the camera's height is not given)"
        field = self._config.field_of_view
        states = {
            f"no calibration: assuming a {field:g}° field of view, so distances are rough": not self.calibrations[0],
            f"no right camera: ranges come from {way}, and curbs are not detected": one_camera,
            "no odometry at the images' stamps: assuming a standing car": not self._had_odometry,
            "the odometry fell silent: its last motion is carried on, and results are invalid": self._had_odometry
            and not self._measured,
            "the camera is plainly moving but there is no odometry, so velocities and predictions include "
            "the car's own motion: supply Odometry or TwistStamped": self._moving,
        }
        return [text for text, holds in states.items() if holds]

    def _rig_for(self, size: tuple[int, ...], stereo: bool, has_depth: bool) -> Rig:
        if self._rig is None or (self._rig.camera.width, self._rig.camera.height) != size:
            left, right = self.calibrations
            if stereo and right is None:
                if self._config.baseline:
                    right = left and replace(left, rectification=np.eye(3))
                else:
                    self._notices.say_once(
                        "the right camera has no calibration and is not used: "
                        "supply one, or set input.baseline for a rectified pair"
                    )
            raw = self.raw if self._config.images == "auto" else self._config.images == "raw"
            cameras = left, right if stereo else None, (size[0], size[1]), raw
            try:
                self._rig = Rig(*cameras, self._config, self._notices, self.tf_baseline, has_depth)
            except InputError as error:
                if self._rig:  # one odd image among good ones is no rig fault
                    raise
                raise RigError(str(error)) from None
            self._wired = False
        return self._rig

    def _place(self, stamp_ns: int) -> Pose:
        last, pose = self._pose, self.ego.at(stamp_ns)
        if last and not 0 < (stamp_ns - last.stamp_ns) * 1e-9 < JUMP_AHEAD:
            self._notices.say("time jumped: all tracks start afresh")
            self.epoch, last = self.epoch + 1, None
        if pose and last:
            expected, dt = last.advanced(stamp_ns), (stamp_ns - last.stamp_ns) * 1e-9
            if abs(pose.place - expected.place) > 2 + 5 * dt**2 or abs(wrap(pose.yaw - expected.yaw)) > 0.3 + dt:
                self._notices.say("the odometry jumped: all tracks start afresh")
                self.epoch += 1
        self._measured = pose is not None
        self._had_odometry |= self._measured
        if pose is None:
            pose = last.advanced(stamp_ns) if last else Pose(stamp_ns, 0j, 0.0, 0j, 0.0)
        self._pose = pose
        return pose

    def _watch_for_motion(self, stamp_ns: int, image: np.ndarray) -> bool:
        """Compares two successive frames about once a second."""
        checked, earlier = self._watched
        if earlier is not None:
            self._watched = stamp_ns, None
            return earlier.shape == image.shape and plainly_moving(earlier, image)
        if not checked or abs(stamp_ns - checked) * 1e-9 > MOTION_CHECK_INTERVAL:
            self._watched = checked, image
        return self._moving
