"""Visual odometry: the car's motion in the plane, from one picture to the next."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.types import Frame
from ..mount import Mount
from .epipolar import Direction
from .features import Picture, Step
from .one_camera import OneCamera
from .with_depth import has_depth, step_with_depth

SHORTEST_STEP = 0.06  # s; closer pictures show too little
LONGEST_STEP = 0.6  # s; corners are lost between pictures further apart
HEIGHT_ERRORS = {"assumed": 0.25, "images": 0.1, "mount": 0.0, "stereo": 0.0}  # share by which they spoil the scale
GUESSED_LENS = 0.35  # the same for an assumed field of view
GUESSED_SHAPE = 0.08  # and for the lens's distortion alone
CALIBRATED = 0.027  # the same for a calibrated rig, in speed and in turn
PITCH_SPEED = 1.0  # m/s from which a step's climb tells the pitch


class ScaleSigmas(NamedTuple):
    """Shares by which all measurements may be off alike."""

    speed: float
    turn: float


@dataclass(frozen=True)
class Motion:
    """The base frame's mean twist between two stamps."""

    since_ns: int
    stamp_ns: int
    velocity: complex  # m/s: forward, and to the left
    yaw_rate: float
    speed_sigma: float  # of this measurement alone
    yaw_rate_sigma: float
    scale_sigma: float = CALIBRATED  # a share of the speed, common to all measurements
    turn_scale_sigma: float = CALIBRATED  # the same for the yaw rate
    from_depth: bool = True
    # Both again, against what the same camera sees: a wrong focal length stretches the street and the motion alike.
    own_scale_sigmas: ScaleSigmas = ScaleSigmas(CALIBRATED, CALIBRATED)

    @property
    def seconds(self) -> float:
        return (self.stamp_ns - self.since_ns) * 1e-9


class VisualOdometry:
    """`see` every frame, which costs nothing, and `measure` when the motion is wanted."""

    def __init__(self) -> None:
        self._earlier: Picture | None = None
        self._later: Picture | None = None
        self._one_camera = OneCamera()
        self._last: tuple[Step, Motion] | None = None

    def see(self, frame: Frame) -> bool:
        """True if a step ends at this frame. Fast cameras have frames in between."""
        later = self._later
        seconds = (frame.stamp_ns - later.stamp_ns) * 1e-9 if later else 0.0
        if later and later.frame.camera != frame.camera:
            later, self._one_camera = None, OneCamera()
        if later is None or not 0 < seconds <= LONGEST_STEP:
            self._earlier, self._later, self._last = None, Picture(frame), None
            return False
        if seconds < SHORTEST_STEP and self._earlier:
            return False
        self._earlier, self._later = later, Picture(frame)
        return True

    def starts_at(self, stamp_ns: int) -> bool:
        """Whether the next step begins at this frame."""
        return self._later is not None and self._later.stamp_ns == stamp_ns

    @property
    def travel(self) -> Direction | None:
        """Where the car usually heads in one camera's image, against the mount's axes."""
        return self._one_camera.usual

    @property
    def bonnet(self) -> float:
        """The share of one camera's image, from below, that moves with the car."""
        return 1 - self._one_camera.bonnet

    @property
    def frozen(self) -> bool:
        """No sensor gives the same picture twice."""
        return bool(self._earlier and self._later and np.array_equal(self._earlier.image, self._later.image))

    def measure(self, mount: Mount, calibrated: bool = True) -> Motion | None:
        """Over the latest step. None when the pictures do not tell."""
        earlier, later = self._earlier, self._later
        if earlier is None or later is None:
            return None
        seconds, from_depth = (later.stamp_ns - earlier.stamp_ns) * 1e-9, has_depth(earlier)
        if from_depth:
            step = step_with_depth(earlier, later, mount, self._expected(earlier, seconds))
        else:
            step = self._one_camera.step(earlier, later, mount)
        if step is None:
            return None
        velocity, yaw_rate = _planar(step, mount, seconds)
        lens, height = (
            CALIBRATED if calibrated else GUESSED_LENS,
            0.0 if from_depth else HEIGHT_ERRORS[mount.ground.source],
        )
        shape = CALIBRATED if calibrated else GUESSED_SHAPE
        motion = Motion(
            earlier.stamp_ns,
            later.stamp_ns,
            velocity,
            yaw_rate,
            step.distance_sigma / seconds,
            step.turn_sigma / seconds,
            float(np.hypot(lens, height)),
            lens,
            from_depth,
            ScaleSigmas(speed=float(np.hypot(shape, height)), turn=shape),
        )
        self._last = step, motion
        return motion

    def _expected(self, earlier: Picture, seconds: float) -> Step | None:
        if self._last is None or (earlier.stamp_ns - self._last[1].stamp_ns) * 1e-9 > LONGEST_STEP:
            return None
        step, share = self._last[0], seconds / self._last[1].seconds
        return replace(step, rotation=step.rotation * share, translation=step.translation * share)


def _planar(step: Step, mount: Mount, seconds: float) -> tuple[complex, float]:
    (forward, left, up), (roll, _, turn) = mount.axes @ step.translation, mount.axes @ step.rotation
    if abs(up) < abs(forward) and abs(forward) > PITCH_SPEED * seconds:
        # The car travels along the road, so a climb is a pitch that the mount does not know of.
        pitch = np.arctan(up / forward)
        forward, turn = forward / np.cos(pitch), turn * np.cos(pitch) - roll * np.sin(pitch)
    yaw_rate = float(turn) / seconds
    of_camera = complex(forward, left) * cmath.rect(1 / seconds, -turn / 2)
    return of_camera - 1j * yaw_rate * complex(mount.x, mount.y), yaw_rate
