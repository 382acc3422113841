"""Makes a Frame of raw images: rectified, upright, checked, and placed in `odom`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..compute.patches import as_grey
from ..core.config import Config
from ..core.errors import InputError
from ..core.geometry import Ego, Ground
from ..core.notices import Notices
from ..core.types import Frame
from ..ego_motion.mount import Mount
from ..ego_motion.odometry.history import EgoHistory
from ..ego_motion.odometry.steering import Steering
from ..ego_motion.sources import NO_ODOMETRY, EgoMotion
from ..ego_motion.visual.survey import MountSurvey
from ..health.cameras import CameraMonitor
from ..health.fallback import sound_part
from ..health.faults import Fault
from ..health.telling import tell
from .calibration.camera import Calibration
from .calibration.files import given_cameras
from .calibration.rig import Rig
from .frame_gaps import FrameGaps
from .image_checks import is_side_by_side, wiring_fault
from .image_decoding import check_size
from .standing_people import StandingPeople
from .upright import TURNS, side_of_partner, turned, upright

JUMP_BACK = 0.5  # s; a smaller step back is a reordered frame
JUMP_AHEAD = 3.0  # s; a smaller step ahead is a dropout
IN_A_ROW = 3  # frames; so many repeated or overtaken ones are the clock's doing, not the transport's
LOST_MESSAGES = "frames are missing: check the recorder's disk speed and the DDS profile"
UNEVEN_FRAMES = "some frames are further apart than the rest: if the frame rate should be steady, check the recorder"


class RigError(InputError):
    """A fault that every later frame would share."""


class FrameBuilder:
    def __init__(self, config: Config, notices: Notices) -> None:
        self._config, self._notices = config.input, notices
        self._given = given_cameras(config.input)
        self.calibrations = list(self._given)
        self.ego, self.mount = EgoHistory(), Mount.of(config.mount)
        self.raw, self.tf_baseline = True, 0.0
        self.motion, self._survey = EgoMotion(), MountSurvey(StandingPeople())
        self.steering = Steering(config.vehicle)
        self.pictures_only = False  # after the first frame, which shows the mount, the car's motion is not looked for
        self.gaps: FrameGaps | None = FrameGaps()  # None where dropping frames is normal
        self.from_ros = False  # only a rig's messages can be lost by DDS, or should bring more than pictures
        self.side_by_side: bool | None = None  # None until an image has told
        self.remarks: list[str] = []  # the caller's, on the next frame
        self.shortcomings: list[str] = []  # what the last frame had to do without, or had put right
        self._cameras, self._ego, self._ground = CameraMonitor(), Ego(), Ground()
        self._faults: frozenset[Fault] = frozenset()
        self._rig: Rig | None = None
        self._rig_turns = 0
        self._wired, self._repeats = False, 0
        self.epoch, self._stale = 0, 0
        self._stamp_ns: int | None = None

    @property
    def turns(self) -> int:
        """Quarter turns, clockwise, that bring the images upright."""
        return TURNS.get(self._config.rotate, self.mount.quarter_turns)

    def calibrate(self, side: int, calibration: Calibration) -> None:
        """A calibration file named in the config wins."""
        if self._given[side] is None and not calibration.same_as(self.calibrations[side]):
            self.calibrations[side], self._rig = calibration, None

    def in_order(self, stamp_ns: int) -> bool:
        """False for a repeated or overtaken frame. Three in a row mean that time itself went back."""
        behind = -1 if self._stamp_ns is None else (self._stamp_ns - stamp_ns) * 1e-9
        self._stale = self._stale + 1 if 0 < behind <= JUMP_BACK else 0
        self._repeats = self._repeats + 1 if behind == 0 else 0
        if self._repeats >= IN_A_ROW:
            raise RigError("every image has the same stamp: make the driver stamp each with its capture time")
        if behind == 0 or 0 < self._stale < IN_A_ROW:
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
        if right is None and depth is None:
            left, right = self._split(left)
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
        turns, mount = self.turns, self.mount
        left = rig.rectify(left, 0)
        right = rig.rectify(right if turns else as_grey(right), 1) if right is not None and rig.stereo else None
        if right is not None and not self._wired:
            self._check_wiring(left, right, rig)
        disparity = None if depth is None else rig.disparity_from_depth(depth, depth_rectified)
        frame = Frame(stamp_ns, rig.camera, left, right, disparity, ground=mount.ground)
        if turns:
            frame = upright(frame, turns, rig.partner)
            if right is not None and side_of_partner(rig.partner, turns).real < 0 and mount.quarter_turns:
                mount = mount.shifted(-rig.camera.baseline)  # TF places the camera that is now the right one

        first = self._stamp_ns is None
        self._keep_time(stamp_ns)
        if self.pictures_only and not first:
            return frame
        # Before the car's motion is measured, which a failing camera would spoil.
        frame = self._cameras.inspected(frame, self._ego, self._ground)
        frame = replace(self._placed(sound_part(frame), mount), right=frame.right, disparity=frame.disparity)
        self._ego, self._ground = frame.ego, frame.ground
        if self.motion.jumped:
            self._notices.say(
                "the odometry jumped, so positions before and after lie in different frames: check its source"
            )
            self.epoch += 1
        lacks = self._lacks(right is None and depth is None)
        self.shortcomings = [*lacks, *self._corrections(), *self.remarks, *self.motion.remarks]
        for text in self.shortcomings:
            usual = not self.from_ros and (text in lacks or text == NO_ODOMETRY)  # any dashcam's file is like that
            (self._notices.note if usual else self._notices.say_once)(text)
        assert frame.inspection
        tell(self._notices, frame.inspection.faults, self._faults)
        self._faults = frame.inspection.faults
        ego = self.steering.anticipated(frame.ego, stamp_ns + self.motion.clocks.offset_ns)
        return replace(frame, ego=ego, epoch=self.epoch)

    def _placed(self, frame: Frame, mount: Mount) -> Frame:
        """With the car's motion. Without depth, also with what the images say of a mount that is not given."""
        survey, visual, calibrated = self._survey, self.motion.visual, bool(self.calibrations[0])
        if frame.camera.baseline:
            return replace(frame, ego=self.motion.step(frame, self.ego, mount, calibrated))
        if not (mount.aimed and mount.ground.known):
            survey.look(replace(frame, bonnet=visual.bonnet))
        ego = self.motion.step(frame, self.ego, survey.scaled(mount), calibrated)
        if not self.motion.had_odometry:  # `odom` then follows the camera, and only the car's axis is in question
            ego = replace(ego, mount=survey.placement(mount, ego, frame.stamp_ns))
        return replace(frame, ego=ego, ground=survey.ground(mount, visual.travel), bonnet=visual.bonnet)

    def _lacks(self, one_camera: bool) -> list[str]:
        way = "the ground plane" if self.mount.ground.known else "people's height (the camera's height is not given)"
        field, calibrated = self._config.assumed_view, self.calibrations[0]
        lens = " and a wide lens" if self._rig and self._rig.camera.wide else ""
        states = {
            f"no calibration: assuming a {field:g}° field of view{lens}, so distances are rough": not calibrated,
            f"no right camera: ranges come from {way}, and curbs from the picture alone": one_camera,
        }
        return [text for text, holds in states.items() if holds]

    def _corrections(self) -> list[str]:
        lying = "upside down" if self.turns == 2 else "on its side"
        states = {
            f"TF shows the camera {lying}, so its images are turned upright; if the driver has done that already, "
            "set input.rotate to none": self.turns and self._config.rotate == "auto",
            "each image holds a stereo camera's two views side by side, and is split into them": self.side_by_side,
        }
        return [text for text, holds in states.items() if holds]

    def _split(self, image: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        if self.side_by_side is None:
            self.side_by_side = is_side_by_side(image)
        if not self.side_by_side:
            return image, None
        half, calibration = image.shape[1] // 2, self.calibrations[0]
        if calibration and calibration.size == image.shape[1::-1]:
            raise RigError(
                "each image holds a stereo camera's two views side by side, but the calibration is for the whole: "
                "give each view's as input.left_calibration and input.right_calibration"
            )
        left, right = (np.ascontiguousarray(image[:, start : start + half]) for start in (0, half))
        return left, None if self._config.right_topic == "none" else right

    def _check_wiring(self, left: np.ndarray, right: np.ndarray, rig: Rig) -> None:
        level = next(turns for turns in range(4) if side_of_partner(rig.partner, turns) == 1)
        if fault := wiring_fault(turned(left, level), turned(as_grey(right), level)):
            raise RigError(fault)
        self._wired = fault is not None

    def _rig_for(self, size: tuple[int, ...], stereo: bool, has_depth: bool) -> Rig:
        if self._rig_turns != self.turns:
            self._rig, self._rig_turns = None, self.turns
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
            seems_raw = self.raw and not any(each and each.describes_a_rectified_image for each in (left, right))
            raw = seems_raw if self._config.images == "auto" else self._config.images == "raw"
            cameras = left, right if stereo else None, (size[0], size[1]), raw
            try:
                self._rig = Rig(*cameras, self._config, self._notices, self.tf_baseline, has_depth, self.turns % 2 == 1)
            except InputError as error:
                if self._rig:  # one odd image among good ones is no rig fault
                    raise
                raise RigError(str(error)) from None
            self._wired = False
        return self._rig

    def _keep_time(self, stamp_ns: int) -> None:
        last, self._stamp_ns = self._stamp_ns, stamp_ns
        if last is None:
            return
        if not 0 < (seconds := (stamp_ns - last) * 1e-9) < JUMP_AHEAD:
            self._notices.say("time jumped: all tracks start afresh")
            self.epoch += 1
            self.motion.restart()
        elif self.gaps:
            for _ in range(self.gaps.count(seconds)):
                self._notices.say(LOST_MESSAGES if self.from_ros else UNEVEN_FRAMES)
