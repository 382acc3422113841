"""The camera, the ground under it and the car's place in `odom`.

The *level* frame has its origin on the road below the left camera: x along the camera's heading, y left, z up.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..health.faults import BLINDING, STALE, Fault, in_order, is_valid
from .angles import rotation
from .shedding import Shed

ADULT = 1.7  # m; the stature that is assumed where none is measured
LONGEST_GAP = 5.0  # s between frames; after a longer one, nothing that was tracked is where it was
WIDEST_RAY = 1.5  # rad from the axis; a ray at a right angle has no point at unit depth


@dataclass(frozen=True)
class Camera:
    """The left camera. `baseline` is 0 without depth.

    It is a pinhole, unless `wide`: then a pixel's distance from the centre is the focal length times its ray's angle.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    width: int
    height: int
    baseline: float = 0.0
    wide: bool = False

    @staticmethod
    def of(matrix: np.ndarray, size: tuple[int, int], baseline: float = 0.0) -> Camera:
        """From a camera or projection matrix."""
        fx, fy, cx, cy = matrix[[0, 1, 0, 1], [0, 1, 2, 2]].tolist()
        return Camera(fx, fy, cx, cy, *size, baseline)

    def rays(self, pixels: ArrayLike) -> np.ndarray:
        """Optical-frame points at unit depth."""
        pixels = np.asarray(pixels, float)
        rays = np.ones((*pixels.shape[:-1], 3))
        rays[..., :2] = (pixels - (self.cx, self.cy)) / (self.fx, self.fy)
        if self.wide:
            angle = np.maximum(np.hypot(rays[..., :1], rays[..., 1:2]), 1e-9)
            rays[..., :2] *= np.tan(np.minimum(angle, WIDEST_RAY)) / angle
        return rays

    def size_depth(self, points: np.ndarray) -> np.ndarray:
        """The focal length over this is the scale, in px/m, of upright things at these points."""
        if not self.wide:
            return points[..., 2]
        aside = np.maximum(np.hypot(points[..., 0], points[..., 1]), 1e-9)
        return aside / np.arctan2(aside, points[..., 2])

    def project(self, points: np.ndarray) -> np.ndarray:
        depth = np.maximum(self.size_depth(points), 1e-3)[..., None]
        return points[..., :2] / depth * (self.fx, self.fy) + (self.cx, self.cy)

    def straightened(self) -> Camera:
        """The pinhole whose image a wide camera's fills, with the same top and bottom edge."""
        if not self.wide:
            return self
        angle = min(self.width, self.height) / 2 / self.fy
        shrink = float(angle / np.tan(angle))
        return replace(self, fx=self.fx * shrink, fy=self.fy * shrink, wide=False)


@dataclass(frozen=True)
class Ground:
    height: float = 1.5
    pitch: float = 0.0  # positive looks down
    roll: float = 0.0  # positive lowers the right side
    source: str = "assumed"  # or "mount", "stereo", or "images" where one camera found it

    @property
    def known(self) -> bool:
        return self.source != "assumed"

    @cached_property
    def axes(self) -> np.ndarray:
        """Rows: the level frame's axes in optical coordinates."""
        (sin_r, sin_p), (cos_r, cos_p) = np.sin([self.roll, self.pitch]), np.cos([self.roll, self.pitch])
        return np.array(
            [[-sin_r * sin_p, -cos_r * sin_p, cos_p], [-cos_r, sin_r, 0.0], [-sin_r * cos_p, -cos_r * cos_p, -sin_p]]
        )

    def to_level(self, optical: np.ndarray) -> np.ndarray:
        return optical @ self.axes.T + (0, 0, self.height)

    def to_optical(self, level: np.ndarray) -> np.ndarray:
        return (level - (0, 0, self.height)) @ self.axes

    def horizon(self, camera: Camera) -> float:
        """The horizon's row at the principal point."""
        return float(camera.project(np.array([0, -np.tan(self.pitch) / np.cos(self.roll), 1]))[1])

    def disparity_plane(self, camera: Camera) -> np.ndarray:
        """a, b, c such that the road's disparity is a u + b v + c."""
        a, b, c = -self.axes[2] * camera.fx * camera.baseline / self.height / (camera.fx, camera.fy, 1)
        return np.array([a, b, c - a * camera.cx - b * camera.cy])


@dataclass(frozen=True)
class Placement:
    """The level frame in the car's base frame, whose x axis is the car's centre line."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0


@dataclass(frozen=True)
class Ego:
    """The level frame's pose and motion in `odom`."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    yaw_rate: float = 0.0
    measured: bool = False  # the motion is known, from any source
    source: str = "none"  # "odometry", "images" or "held" when measured
    mount: Placement | None = None  # None leaves it to the mount parameters
    speed_sigma: float = 0.05  # m/s; the defaults suit wheel odometry with a gyro
    yaw_rate_sigma: float = 0.003  # rad/s

    def __post_init__(self) -> None:
        if self.measured == (self.source == "none"):
            object.__setattr__(self, "source", "odometry" if self.measured else "none")

    @property
    def position(self) -> np.ndarray:
        return np.array([self.x, self.y])

    @property
    def velocity(self) -> np.ndarray:
        return np.array([self.vx, self.vy])

    @cached_property
    def axes(self) -> np.ndarray:
        return rotation(self.yaw)

    def to_odom(self, level: np.ndarray) -> np.ndarray:
        return level[..., :2] @ self.axes.T + (self.x, self.y)

    def to_level(self, odom: np.ndarray) -> np.ndarray:
        return (odom - (self.x, self.y)) @ self.axes


@dataclass(frozen=True)
class Scene:
    """Where and when an image was taken. `epoch` changes when time or `odom` jumps; earlier places are then void."""

    stamp_ns: int
    camera: Camera
    ground: Ground
    ego: Ego
    epoch: int = 0
    blind: bool = False  # the left picture does not show the road as it is
    survey_road: bool = True  # curbs are measured on this frame, and only carried through the others
    bonnet: float = 0.0  # share of the image's height, from below, that was seen to be the car itself
    shed: Shed = Shed.NOTHING
    raised: frozenset[Fault] = frozenset()  # by the monitors
    range: float = 0.0  # m out to which a person on the car's path would be found; 0 until the monitors have told
    sweep: bool = True  # the whole picture is searched, even if nobody is near the car's path

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """Those that were raised, and those that `blind` and `ego` show by themselves."""
        shown = {
            Fault.CAMERA_BLIND: self.blind and not self.raised & BLINDING,
            Fault.MOTION_UNKNOWN: not self.ego.measured,
        }
        return in_order([*self.raised, *(fault for fault, holds in shown.items() if holds)])

    @property
    def valid(self) -> bool:
        """False when no warning would not mean no danger."""
        return is_valid(self.faults)

    @property
    def lowest_row(self) -> float:
        """The lowest that shows the road and not the car itself."""
        return (1 - self.bonnet) * self.camera.height

    @property
    def stale(self) -> bool:
        """The picture is an old one, so that whoever it shows must be carried on by prediction."""
        return bool(self.raised & STALE) and Fault.RIGHT_CAMERA_ALONE not in self.raised

    def with_faults(self, *faults: Fault) -> Scene:
        return replace(self, raised=self.raised.union(faults))

    def seconds_since(self, stamp_ns: int) -> float:
        return (self.stamp_ns - stamp_ns) * 1e-9

    def follows(self, previous: Scene | None) -> bool:
        return (
            previous is not None
            and (self.epoch, self.camera) == (previous.epoch, previous.camera)
            and 0 < self.seconds_since(previous.stamp_ns) < LONGEST_GAP
        )

    def to_odom(self, optical: np.ndarray) -> np.ndarray:
        return self.ego.to_odom(self.ground.to_level(optical))

    def to_optical(self, odom: np.ndarray, elevation: ArrayLike = 0.0) -> np.ndarray:
        axes = self.ground.axes
        return self.ego.to_level(odom) @ axes[:2] + (np.asarray(elevation)[..., None] - self.ground.height) * axes[2]

    def bearing(self, odom: np.ndarray) -> np.ndarray:
        return np.arctan2(odom[..., 1] - self.ego.y, odom[..., 0] - self.ego.x)
