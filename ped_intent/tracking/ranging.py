"""Where a box stands: from stereo, or from the ground plane and people's height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import rotation
from ..core.geometry import Scene

DISPARITY_SIGMA = 0.15  # px
HALF_THICKNESS = 0.12  # m from the surface that stereo sees to the body's axis


@dataclass(frozen=True)
class Fix:
    position: np.ndarray
    noise: np.ndarray
    elevation: float
    stature: float | None  # measured only by stereo


def _depth_without_stereo(scene: Scene, ray: np.ndarray, box: np.ndarray, stature: float, use_ground: bool) -> float:
    by_height = scene.camera.fy * stature / max(box[3] - box[1], 1.0)
    drop = -float(scene.ground.axes[2] @ ray)
    if not use_ground or drop < 0.01:
        return by_height
    # The plane is good close by, and a degree of pitch ruins it far away.
    trust = 0.12**2 / (0.12**2 + 0.04**2 + (0.008 / drop) ** 2)
    return float(by_height ** (1 - trust) * (scene.ground.height / drop) ** trust)


def locate(scene: Scene, box: np.ndarray, disparity: float, stature: float, stature_measured: bool = False) -> Fix:
    camera = scene.camera
    ray = camera.rays([(box[0] + box[2]) / 2, box[3]])
    stereo = bool(np.isfinite(disparity))
    if stereo:
        depth = camera.fx * camera.baseline / disparity + HALF_THICKNESS
        depth_sigma = np.hypot(depth * DISPARITY_SIGMA / disparity, 0.04)
    else:
        depth = _depth_without_stereo(
            scene, ray, box, stature, scene.ground.known and not stature_measured and abs(box[3] - camera.height) > 3
        )
        depth_sigma = 0.05 * depth
    level = scene.ground.to_level(ray * depth)
    position = scene.ego.to_odom(level)
    root = rotation(scene.bearing(position)) * [depth_sigma * np.hypot(1, ray[0]), np.hypot(0.045, depth / camera.fx)]
    return Fix(position, root @ root.T, float(level[2]), (box[3] - box[1]) * depth / camera.fy if stereo else None)
