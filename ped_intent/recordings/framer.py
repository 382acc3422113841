"""Makes a Frame of raw images: rectified, placed in `odom`, checked, and marked where time or odometry jumped."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.angles import wrap
from ..core.config import Config
from ..core.errors import InputError
from ..core.notices import Notices
from ..core.patches import as_grey
from ..core.types import Frame
from .calibration import Calibration, from_yaml
from .ego_motion import EgoHistory, Pose
from .image_checks import plainly_moving, wiring_fault
from .image_decoding import check_size
from .mount import Mount
from .rig import Rig

JUMP_BACK, JUMP_AHEAD = 0.5, 3.0  # s; a smaller step back is a reordered frame
MOTION_CHECK_INTERVAL = 1.0  # s


class RigError(InputError):
    """A fault that every later frame would share."""


class Framer:
    def __init__(self, config: Config, notices: Notices) -> None:
        self._config, self._notices = config.input, notices
        self._given = [
            from_yaml(Path(path)) if path else None
            for path in (config.input.left_calibration, config.input.right_calibration)
        ]
        self.calibrations = list(self._given)
        self.ego, self.mount = EgoHistory(), Mount.of(config.mount)
        self.raw, self.tf_baseline = True, 0.0
        self.moving_unmeasured = False
        self._rig: Rig | None = None
        self._wired = False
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
        if behind == 0 or 0 < self._stale < 3:
            self._notices.say(
                "a repeated or out-of-order frame was skipped; if all are, the driver is not stamping its images"
            )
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
        if right is None and depth is None:
            way = (
                "the ground plane"
                if self.mount.ground.known
                else "people's height (give the camera's height to use the ground plane)"
            )
            self._notices.say_once(f"no right camera: ranges come from {way}, and curbs are not detected")
        pose = self._place(stamp_ns)
        if not self._measured:
            self._watch_for_motion(stamp_ns, left)
        return Frame(
            stamp_ns,
            rig.camera,
            left,
            right,
            disparity,
            pose.carrying(self.mount, self._measured),
            self.mount.ground,
            self.epoch,
        )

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
            try:
                self._rig = Rig(
                    left,
                    right if stereo else None,
                    (size[0], size[1]),
                    raw,
                    self._config,
                    self._notices,
                    self.tf_baseline,
                    has_depth,
                )
            except InputError as error:
                raise (
                    error if self._rig else RigError(str(error))
                ) from None  # one odd image among good ones is no rig fault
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
        self._measured, self.moving_unmeasured = pose is not None, self.moving_unmeasured and pose is None
        if pose is None:
            self._notices.say_once("no odometry at the images' stamps: assuming a standing car")
            pose = Pose(stamp_ns, last.place if last else 0j, last.yaw if last else 0.0, 0j, 0.0)
        self._pose = pose
        return pose

    def _watch_for_motion(self, stamp_ns: int, image: np.ndarray) -> None:
        """Compares two successive frames about once a second."""
        checked, earlier = self._watched
        if earlier is not None:
            self.moving_unmeasured = earlier.shape == image.shape and plainly_moving(earlier, image)
            if self.moving_unmeasured:
                self._notices.say_once(
                    "the camera is plainly moving but there is no odometry, so velocities and predictions include "
                    "the car's own motion: supply Odometry or TwistStamped"
                )
            self._watched = stamp_ns, None
        elif not checked or abs(stamp_ns - checked) * 1e-9 > MOTION_CHECK_INTERVAL:
            self._watched = checked, image
