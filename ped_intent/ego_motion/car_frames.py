"""What TF says of the car: where the camera is, where the odometry's child frame is, and which link is odometry."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.config import MountConfig
from .mount import LOWEST_CAMERA, Z_DOWN, Mount, Transforms, optical_axes, quarter_turns

FOOTPRINT = "base_footprint"  # REP 120: on the road, whereas base_link may be at the axle
WORLDS = ("odom", "map", "world")  # best first: odom never jumps
_SENSOR = re.compile(r"cam|optical|imu|gps|gnss|lidar|velo|zed|oak|(?<![a-z])ins(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class CarFrames:
    mount: Mount
    placed: bool  # TF has the camera on the car
    child_in_base: np.ndarray | None  # None where the child is the base frame, or unknown


def _leaf(frame: str) -> str:
    return frame.rsplit("/", 1)[-1]


def world_rank(frame: str) -> int | None:
    """None for a frame that is not fixed to the world."""
    words = re.split(r"[^a-z]+", _leaf(frame).lower())
    return next((rank for rank, name in enumerate(WORLDS) if name in words or f"{name}etry" in words), None)


def is_car(frame: str, camera_ancestors: Iterable[str], config: MountConfig) -> bool:
    """Whether a world frame's child on TF is the car, and not another thing that somebody tracks."""
    named = _leaf(frame) in (_leaf(config.base_frame), "base_link", FOOTPRINT)
    return world_rank(frame) is None and (named or frame.lstrip("/") in camera_ancestors)


def locate(transforms: Transforms, config: MountConfig, camera: str, child: str) -> CarFrames:
    def camera_in(frame: str) -> np.ndarray | None:
        found = transforms.lookup(frame, camera) if frame and camera and config.use_tf else None
        if found is not None:
            found = found.copy()
            found[:3, :3] = optical_axes(found[:3, :3], camera)
        return found

    child = child if world_rank(child) is None else ""
    prefix = child[: len(child) - len(_leaf(child))]  # with several robots, frames are named robot/base_link
    names = [config.base_frame, prefix + config.base_frame, FOOTPRINT, prefix + FOOTPRINT]
    if not _SENSOR.search(_leaf(child)):
        names.append(child)
    bases = {name: found for name in dict.fromkeys(names) if (found := camera_in(name)) is not None}
    if not bases:
        return _without_base(config, camera_in(child), transforms, camera, child)

    base, flip = next(iter(bases)), _flip(next(iter(bases.values())))
    camera_in_base = flip @ bases[base]
    heights = {name: (_flip(found) @ found)[2, 3] for name, found in bases.items()}
    on_road = sorted(heights, key=lambda name: (_leaf(name) != FOOTPRINT, name != child))
    camera_in_base[2, 3] = next((heights[name] for name in on_road if heights[name] > LOWEST_CAMERA), 0.0)
    child_in_base = transforms.lookup(base, child) if child else None
    if child_in_base is not None or flip[2, 2] < 0:
        child_in_base = flip if child_in_base is None else flip @ child_in_base
    return CarFrames(Mount.of(config, camera_in_base), True, child_in_base)


def _flip(camera_in_base: np.ndarray) -> np.ndarray:
    """A base frame that has the camera under the road has its z down."""
    flip = np.eye(4)
    if camera_in_base[2, 3] < -2 * LOWEST_CAMERA and quarter_turns(camera_in_base[:3, :3]) == 2:
        flip[:3, :3] = Z_DOWN
    return flip


def _without_base(
    config: MountConfig, camera_in_child: np.ndarray | None, transforms: Transforms, camera: str, child: str
) -> CarFrames:
    """The odometry is a sensor's, which says nothing of where the car is: the parameters place the camera."""
    mount = Mount.of(config)
    if camera_in_child is not None and "optical" not in child and not (config.yaw or config.pitch or config.roll):
        turned = camera_in_child.copy()
        turned[:3, 3] = config.x, config.y, 0
        if not quarter_turns(turned[:3, :3]):  # else it is the sensor that is not upright
            mount = Mount.of(config, turned)
    camera_in_base = np.eye(4)
    camera_in_base[:3, :3], camera_in_base[:2, 3] = mount.axes, (mount.x, mount.y)
    if camera_in_child is not None:
        between = transforms.lookup(child, camera) if "optical" in child else camera_in_child
        return CarFrames(mount, False, None if between is None else camera_in_base @ np.linalg.inv(between))
    if child and child.lstrip("/") == camera.lstrip("/"):
        if "optical" not in child:
            camera_in_base[:3, :3] = np.eye(3)
        return CarFrames(mount, False, camera_in_base)
    return CarFrames(mount, False, None)
