"""Every fault by name. An answer is valid exactly when none of its faults is disabling.

This module imports nothing of the package, so that even `core` can use it.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum

DISABLING = True
LIMITING = False


class Fault(Enum):
    """The most telling first."""

    CAMERA_BLIND = (
        DISABLING,
        "the camera is blind (covered, dark or dazzled) where the car is going",
        "check the lens and the exposure",
    )
    CAMERA_BLURRED = (
        DISABLING,
        "the camera is as good as blind: its picture is too blurred to show a person",
        "clear the glass of mist and dirt, and check the focus",
    )
    PICTURE_DAMAGED = (
        DISABLING,
        "part of the picture is blank or smeared, as when a decoder lacks data",
        "check the camera's cable or network, or the file",
    )
    PICTURE_TURNED = (
        DISABLING,
        "the picture seems to be upside down or on its side",
        "set input.rotate to the turn that brings it upright, or to none",
    )
    CAMERA_FROZEN = (
        DISABLING,
        "the camera is frozen: it repeats one picture",
        "check its driver and cable",
    )
    CAMERA_LOOPING = (
        DISABLING,
        "the camera is frozen in a loop: it repeats earlier pictures while the car moves",
        "check its driver's buffers",
    )
    CAMERAS_SWAPPED = (
        DISABLING,
        "the left and right cameras are swapped",
        "exchange their cables or topics, or toggle input.swap_cameras",
    )
    STEREO_NODE_DOWN = DISABLING, "the stereo node is dead or hangs", "see its log, and launch with respawn"
    TRACKER_NODE_DOWN = DISABLING, "the tracker node is dead or hangs", "see its log, and launch with respawn"
    PREDICTOR_NODE_DOWN = DISABLING, "the predictor node is dead or hangs", "see its log, and launch with respawn"
    STREAM_STALLED = (
        DISABLING,
        "no pictures are coming from the camera",
        "check its cable or network; it is tried again",
    )
    NO_ANSWER = DISABLING, "no answers are coming", "check the camera's driver, and see /diagnostics"
    ANSWER_LATE = (
        DISABLING,
        "results are more than 1 s old",
        "lower the load, or synchronise the camera's clock",
    )
    WARMING_UP = DISABLING, "tracks are too young to have a velocity", "wait half a second"
    MOTION_UNKNOWN = DISABLING, "the car's motion is unknown", "check the odometry, the light and the lens"

    RIGHT_CAMERA_ALONE = (
        LIMITING,
        "the left camera is blind or stuck, so the right one stands in for it and warnings go on",
        "check its lens, driver and cable",
    )
    RIGHT_CAMERA_BLIND = (
        LIMITING,
        "the right camera is blind, so the left one is used alone",
        "check its lens and exposure",
    )
    RIGHT_CAMERA_FROZEN = (
        LIMITING,
        "the right camera is frozen, so the left one is used alone",
        "check its driver and cable",
    )
    PAIR_OUT_OF_STEP = (
        LIMITING,
        "the left and right images are out of step although their stamps agree, so the left one is used alone",
        "trigger the cameras together, and check their drivers' buffers",
    )
    PAIR_MISALIGNED = (
        LIMITING,
        "the left and right images no longer fit their calibration, so the left one is used alone",
        "fasten both cameras, and calibrate again",
    )
    DEPTH_BLIND = LIMITING, "the depth image is empty, so the camera is used alone", "check the depth sensor"
    DEPTH_FROZEN = LIMITING, "the depth image is frozen, so the camera is used alone", "check the depth's driver"
    DEPTH_OUT_OF_STEP = (
        LIMITING,
        "the depth image is out of step with the picture although their stamps agree, so the camera is used alone",
        "make the driver stamp the depth with its capture time",
    )
    TOO_FAST = (
        LIMITING,
        "the car is too fast to stop within the range at which people are found",
        "slow down, or see to the glass, the light and the detection parameters",
    )
    CLOCKS_DIFFER = (
        LIMITING,
        "the images' stamps and this machine's clock disagree, so age counts from an image's arrival",
        "set use_sim_time in a replay, or synchronise the camera's clock",
    )
    ORIENTATION_NODE_DOWN = LIMITING, "the orientation node is dead or hangs", "see its log, and launch with respawn"
    CURB_NODE_DOWN = LIMITING, "the curb node is dead or hangs", "see its log, and launch with respawn"
    VISUALIZER_NODE_DOWN = LIMITING, "the visualizer node is dead or hangs", "see its log, and launch with respawn"

    def __init__(self, disabling: bool, cause: str, cure: str) -> None:
        self.disabling, self.cause, self.cure = disabling, cause, cure

    @property
    def label(self) -> str:
        """Its name in files and messages."""
        return self.name.lower()

    @property
    def notice(self) -> str:
        return f"{self.cause}: {self.cure}"


# The left picture is not the road as it is. `Scene.blind` stands for all of these, for readers who know no other flag.
BLINDING = frozenset(
    {
        Fault.CAMERA_BLIND,
        Fault.CAMERA_BLURRED,
        Fault.PICTURE_DAMAGED,
        Fault.CAMERA_FROZEN,
        Fault.CAMERA_LOOPING,
        Fault.CAMERAS_SWAPPED,
    }
)
STALE = frozenset({Fault.CAMERA_FROZEN, Fault.CAMERA_LOOPING})  # it shows people where they no longer are
BY_LABEL = {fault.label: fault for fault in Fault}
_RANKS = {fault: rank for rank, fault in enumerate(Fault)}


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(set(faults), key=_RANKS.__getitem__))


def is_valid(faults: Iterable[Fault]) -> bool:
    return not any(fault.disabling for fault in faults)
