"""The parameters that describe the rig: its topics, its calibration and where it is mounted."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError
from .parameters import Section, parameter

BELOW_CAMERA = "camera_footprint"  # the frame on the road below a camera whose place on the car is not known
USUAL_VIEW = 60.0  # degrees across the image
DASHCAM_VIEW = 110.0  # degrees across the image
NARROWEST_VIEW = 10.0  # degrees across the image
PHONE_VIEW = 50.0  # degrees across a phone's upright picture: 55 at 3:4, and 42 at 9:16
WIDE_VIEW = 85.0  # degrees; a cheap lens this wide bends straight lines


class Crop(NamedTuple):
    """A part of a picture, in px."""

    width: int
    height: int
    left: int
    top: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}+{self.left}+{self.top}"

    def within(self, outer: Crop) -> Crop:
        """This part of `outer`, as a part of what `outer` is cut from."""
        return self._replace(left=self.left + outer.left, top=self.top + outer.top)


@dataclass(frozen=True)
class InputConfig(Section):
    camera_namespace: str = parameter("", "Look for camera topics only under this prefix.")
    left_topic: str = parameter("", "Left Image or CompressedImage. Empty: found by name.")
    right_topic: str = parameter("", "Right image. Empty: found by name. 'none': run on one camera.")
    left_info_topic: str = parameter("", "Left CameraInfo. Empty: the one beside the image.")
    right_info_topic: str = parameter("", "Right CameraInfo. Empty: the one beside the image.")
    depth_topic: str = parameter(
        "", "A DisparityImage or depth Image, used in place of matching. Empty: found by name. 'none': not used."
    )
    odometry_topic: str = parameter(
        "",
        "Odometry, a VelocityReport, an AckermannDriveStamped, a stamped twist or pose, or /tf. "
        "Empty: found by type. 'none': the images alone.",
    )
    left_calibration: str = parameter("", "A ROS, OpenCV or Kalibr calibration file that replaces the left CameraInfo.")
    right_calibration: str = parameter("", "The same for the right camera.")
    images: str = parameter(
        "auto",
        "Whether images need rectifying. auto: yes, unless the topic's name says they are rectified.",
        choices=("auto", "raw", "rectified"),
    )
    baseline: float = parameter(0.0, "Distance between the cameras. 0: from the calibration, or else TF.", "m", (0, 3))
    swap_cameras: bool = parameter(False, "Exchange the left and right images.")
    rotate: str = parameter(
        "auto",
        "The turn that brings the images upright; the mount then describes the upright camera. "
        "auto: from TF, or from what a video shows.",
        choices=("auto", "none", "clockwise", "half", "anticlockwise"),
    )
    field_of_view: float = parameter(
        0.0,
        "Horizontal field of view without calibration. 0: 110 for a video, as of a dashcam; 50 for an upright one, "
        "as of a phone; else 60.",
        "deg",
        (0, 150),
    )
    lens: str = parameter(
        "auto",
        "Without calibration: a wide lens is taken as equidistant. auto: wide from 85 degrees on.",
        choices=("auto", "pinhole", "wide"),
    )
    fps: float = parameter(0.0, "Frame rate of images or a video. 0: from the recording, or else 10.", "Hz", (0, 240))
    video_stream: int = parameter(
        0, "Which of a file's video streams is used, from 1. 0: the one marked to be played.", "", (0, 64)
    )
    crop: str = parameter(
        "auto",
        "The part of a video's picture that is used, as WIDTHxHEIGHT+LEFT+TOP. "
        "auto: without black bars and further cameras' views. 'none': all of it.",
    )
    gps_log: str = parameter(
        "", "A GPX or NMEA file that gives a video's speed. Empty: found beside the video. 'none': not used."
    )
    gps_start: float = parameter(
        -1.0, "Time from the GPS log's first fix to the video's start. -1: from their clocks.", "s", (-1, 86400)
    )
    bit_depth: int = parameter(0, "Bits in use in 16-bit images. 0: from the images, hot pixels apart.", "bit", (0, 16))
    max_stamp_skew: float = parameter(
        0.0, "Largest gap between left and right stamps. 0: 40% of the frame period, at most 25 ms.", "s", (0, 0.2)
    )
    steering_topic: str = parameter(
        "", "A SteeringReport or an AckermannDriveStamped. Empty: a SteeringReport, found by type. 'none': not used."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.field_of_view < NARROWEST_VIEW:
            raise InputError(f"input.field_of_view is {self.field_of_view:g}: give degrees, from {NARROWEST_VIEW:g} on")
        if self.crop not in ("auto", "none") and not self.given_crop:
            raise InputError(f"input.crop is '{self.crop}': use auto, none, or a part such as 1280x720+0+720")

    @property
    def given_crop(self) -> Crop | None:
        match = re.fullmatch(r"([1-9]\d{0,4})x([1-9]\d{0,4})\+(\d{1,5})\+(\d{1,5})", self.crop)
        return Crop(*map(int, match.groups())) if match else None

    @property
    def assumed_view(self) -> float:
        return self.field_of_view or USUAL_VIEW

    @property
    def assumed_wide(self) -> bool:
        return self.lens == "wide" or (self.lens == "auto" and self.assumed_view >= WIDE_VIEW)


@dataclass(frozen=True)
class MountConfig(Section):
    height: float = parameter(0.0, "Left camera above the road. 0: from stereo or TF, or else unknown.", "m", (0, 10))
    pitch: float = parameter(0.0, "Downward tilt. Stereo measures it.", "rad", (-0.8, 0.8))
    roll: float = parameter(0.0, "Right side down. Stereo measures it.", "rad", (-0.8, 0.8))
    yaw: float = parameter(0.0, "Turn to the left of the car's axis.", "rad", (-3.15, 3.15))
    x: float = parameter(0.0, "Left camera ahead of the base frame.", "m", (-20, 20))
    y: float = parameter(0.0, "Left camera to the left of the base frame.", "m", (-5, 5))
    use_tf: bool = parameter(True, "Take the mount from TF where it has one. A height set above still wins.")
    base_frame: str = parameter("base_link", "The car's frame on TF: x forward, on its centre line.")
