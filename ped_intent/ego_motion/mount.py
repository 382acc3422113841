"""Where the left camera sits on the car, from TF or from parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..core.config import MountConfig
from ..core.geometry import Ground

LOWEST_CAMERA = 0.25  # m; below this, the base frame is not on the road
SHORTEST_QUATERNION = 1e-100  # its square must not underflow, nor that of its inverse overflow
FARTHEST_LINK = 1e6  # m; a longer static transform is garbage
ALONG = 0.75  # the cosine above which two axes point the same way
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])  # columns: optical axes in a body frame
Z_DOWN = np.diag([1.0, -1, -1])  # the same for forward, right, down


def quaternion_matrix(quaternion: Any) -> np.ndarray:
    """NaN for a quaternion of no length, or of garbage."""
    from scipy.spatial.transform import Rotation  # takes 0.1 s to import, and only messages hold quaternions

    values = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not SHORTEST_QUATERNION < math.hypot(*values) < 1 / SHORTEST_QUATERNION:
        return np.full((3, 3), np.nan)
    return Rotation.from_quat(values).as_matrix()


def transform_matrix(transform: Any) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, :3] = quaternion_matrix(transform.rotation)
    matrix[:3, 3] = [transform.translation.x, transform.translation.y, transform.translation.z]
    return matrix


class Transforms(Protocol):
    def add(self, message: Any) -> None: ...

    def lookup(self, parent: str, child: str) -> np.ndarray | None: ...


class StaticTransforms:
    """The tree of a bag's /tf_static."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, np.ndarray]] = {}

    def add(self, message: Any) -> None:
        for each in message.transforms:
            matrix = transform_matrix(each.transform)
            if (abs(matrix) < FARTHEST_LINK).all():
                self._parents[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/"), matrix

    def ancestors(self, frame: str) -> list[str]:
        """From its parent upward."""
        found = [frame.lstrip("/")]
        while found[-1] in self._parents and len(found) <= len(self._parents):
            found.append(self._parents[found[-1]][0])
        return found[1:]

    def _to_root(self, frame: str) -> tuple[str, np.ndarray]:
        frame, matrix = frame.lstrip("/"), np.eye(4)
        for _ in self._parents:  # bounded, in case the tree has a loop
            if frame in self._parents:
                frame, step = self._parents[frame]
                matrix = step @ matrix
        return frame, matrix

    def lookup(self, parent: str, child: str) -> np.ndarray | None:
        (root, above), (other_root, below) = self._to_root(parent), self._to_root(child)
        return np.linalg.inv(above) @ below if root == other_root and parent != child else None


@dataclass(frozen=True)
class Mount:
    """The upright camera in the car's base frame: x forward, y left, z up."""

    x: float
    y: float
    yaw: float
    ground: Ground
    quarter_turns: int = 0  # clockwise, that bring the image upright
    from_tf: bool = False

    @property
    def aimed(self) -> bool:
        """Whether somebody has given the pitch. No real camera has one of exactly zero."""
        return self.from_tf or bool(self.ground.pitch)

    @cached_property
    def axes(self) -> np.ndarray:
        """Rows: the car's axes in the upright camera's optical coordinates."""
        return about_z(self.yaw) @ self.ground.axes

    def shifted(self, rightward: float) -> Mount:
        """Of a camera that many metres along the upright image's x axis."""
        x, y, _ = (self.axes[:, 0] * rightward).tolist()
        return replace(self, x=self.x + x, y=self.y + y)

    @staticmethod
    def of(config: MountConfig, camera_in_base: np.ndarray | None = None) -> Mount:
        mount = Mount(config.x, config.y, config.yaw, Ground(pitch=config.pitch, roll=config.roll))
        if camera_in_base is not None and config.use_tf:
            axes, (x, y, height) = optical_axes(camera_in_base[:3, :3]), camera_in_base[:3, 3].tolist()
            turns = quarter_turns(axes)
            axes = axes @ about_z(-turns * np.pi / 2) if turns else axes
            ground = Ground(pitch=float(np.arcsin(-axes[2, 2])), roll=float(np.arctan2(-axes[2, 0], -axes[2, 1])))
            mount = Mount(
                x,
                y,
                float(np.arctan2(axes[1, 2], axes[0, 2])),
                replace(ground, height=height, source="mount") if height > LOWEST_CAMERA else ground,
                turns,
                from_tf=True,
            )
        return (
            replace(mount, ground=replace(mount.ground, height=config.height, source="mount"))
            if config.height
            else mount
        )


def about_z(angle: float) -> np.ndarray:
    """Not by SciPy, whose import would then slow every start."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def optical_axes(axes: np.ndarray, frame: str = "") -> np.ndarray:
    """Many drivers name the camera's body frame in their images: its z is vertical, or at least its x ahead."""
    body = abs(axes[2, 2]) > ALONG or (axes[0, 0] > ALONG and frame.endswith("link") and "optical" not in frame)
    return axes @ OPTICAL if body else axes


def quarter_turns(optical: np.ndarray) -> int:
    """The camera's roll, to the nearest right angle."""
    return round(np.arctan2(-optical[2, 0], -optical[2, 1]) / (np.pi / 2)) % 4
