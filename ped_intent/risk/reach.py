"""How far someone reaches beyond their tracked point: a rider's front wheel, or the ends of what lies in the road."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene
from ..core.types import Track

RIDERS_REACH = 0.75  # m from the middle of a bicycle or a scooter to its tip, less the margin that anyone gets
HEADING_SPEED = 1.0  # m/s; a slower rider's travel does not tell which way their vehicle points
WALKERS_HALF_WIDTH = 0.25  # m, which `vehicle.margin` already allows for


def reach_of(track: Track, scene: Scene) -> np.ndarray:
    """A vector in `odom`, which counts both ways."""
    if track.kind == "cyclist":
        return RIDERS_REACH * track.velocity / max(float(np.hypot(*track.velocity)), HEADING_SPEED)
    if track.kind == "unknown":
        half_width = (track.box[2] - track.box[0]) / 2 * track.camera_xyz[2] / scene.camera.fx
        return scene.ego.axes[:, 1] * max(half_width - WALKERS_HALF_WIDTH, 0.0)
    return np.zeros(2)
