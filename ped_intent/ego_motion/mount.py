"""Where the left camera sits on the car, from TF or from parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..core.config import MountConfig
from ..core.geometry import Ground

LOWEST_CAMERA = 0.25  # m; below this, the base frame is not on the road
_BODY_TO_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


def quaternion_matrix(quaternion: Any) -> np.ndarray:
    """NaN for a quaternion of no length."""
    values = np.array([quaternion.x, quaternion.y, quaternion.z, quaternion.w], float)
    with np.errstate(all="ignore"):
        x, y, z, w = values / np.linalg.norm(values)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * cross + 2 * cross @ cross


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
            if (abs(matrix) < 1e6).all():
                self._parents[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/"), matrix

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
    x: float
    y: float
    yaw: float
    ground: Ground

    @staticmethod
    def of(config: MountConfig, camera_in_base: np.ndarray | None = None) -> Mount:
        mount = Mount(config.x, config.y, config.yaw, Ground(pitch=config.pitch, roll=config.roll))
        if camera_in_base is not None and config.use_tf:
            axes, (x, y, height) = camera_in_base[:3, :3], camera_in_base[:3, 3].tolist()
            if abs(axes[2, 2]) > 0.75:  # many drivers stamp images with the camera's body frame, whose z is up
                axes = axes @ _BODY_TO_OPTICAL
            ground = Ground(pitch=float(np.arcsin(-axes[2, 2])), roll=float(np.arctan2(-axes[2, 0], -axes[2, 1])))
            mount = Mount(
                x,
                y,
                float(np.arctan2(axes[1, 2], axes[0, 2])),
                replace(ground, height=height, source="mount") if height > LOWEST_CAMERA else ground,
            )
        return (
            replace(mount, ground=replace(mount.ground, height=config.height, source="mount"))
            if config.height
            else mount
        )
