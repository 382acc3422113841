"""Where a box stands: from stereo, or from the ground plane and people's height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import rotation
from ..core.geometry import Scene

DISPARITY_SIGMA = 0.15  # px
EDGE = 3  # px; a box that ends this near the image's edge ends because of it
HALF_THICKNESS = 0.12  # m from the surface that stereo sees to the body's axis
STEREO_FLOOR = 0.04  # m along the view: arms and clothes move the surface
SWAY = 0.045  # m across it: they move the box
SIZE_SIGMA = 0.05  # share of the range, from frame to frame, when it comes from the box
LEAST_DROP = 0.01  # rad below the horizon; a flatter ray meets the plane nowhere in particular
STATURE_SIGMA = 0.12  # share of the range, from people's height
FOOT_SIGMA = 0.04  # and from where the feet are
TILT_SIGMA = 0.008  # rad, of a plane that is given or measured
SEEN_TILT_SIGMA = 0.025  # rad, of one camera's own


@dataclass(frozen=True)
class Fix:
    position: np.ndarray
    noise: np.ndarray
    elevation: float
    stature: float | None  # measured only by stereo


def _depth_without_stereo(scene: Scene, ray: np.ndarray, box: np.ndarray, stature: float, use_ground: bool) -> float:
    by_height = scene.camera.fy * stature / max(box[3] - box[1], 1.0) / float(scene.camera.size_depth(ray))
    drop = -float(scene.ground.axes[2] @ ray)
    if not use_ground or drop < LEAST_DROP:
        return by_height
    # The plane is good close by, and a degree of pitch ruins it far away.
    tilt = SEEN_TILT_SIGMA if scene.ground.source == "images" else TILT_SIGMA
    trust = STATURE_SIGMA**2 / (STATURE_SIGMA**2 + FOOT_SIGMA**2 + (tilt / drop) ** 2)
    return float(by_height ** (1 - trust) * (scene.ground.height / drop) ** trust)


def way_to(scene: Scene, box: np.ndarray) -> np.ndarray:
    """From the camera to a box, in the axes of `odom`, and in units of the height of what it shows."""
    ray = scene.camera.rays((box[:2] + box[2:]) / 2)
    depth = scene.camera.fy / (box[3] - box[1]) / float(scene.camera.size_depth(ray))
    return scene.ego.axes @ (scene.ground.axes[:2] @ ray) * depth


def locate(scene: Scene, box: np.ndarray, disparity: float, stature: float, stature_measured: bool = False) -> Fix:
    camera = scene.camera
    ray = camera.rays([(box[0] + box[2]) / 2, box[3]])
    stereo = bool(np.isfinite(disparity))
    if stereo:
        depth = camera.fx * camera.baseline / disparity + HALF_THICKNESS
        depth_sigma = np.hypot(depth * DISPARITY_SIGMA / disparity, STEREO_FLOOR)
    else:
        feet_cut_off = abs(box[3] - camera.height) <= EDGE or (scene.bonnet and box[3] > scene.lowest_row)
        use_ground = scene.ground.known and not (stature_measured or feet_cut_off)
        depth = _depth_without_stereo(scene, ray, box, stature, use_ground)
        depth_sigma = SIZE_SIGMA * depth
    level = scene.ground.to_level(ray * depth)
    position = scene.ego.to_odom(level)
    root = rotation(scene.bearing(position)) * [depth_sigma * np.hypot(1, ray[0]), np.hypot(SWAY, depth / camera.fx)]
    return Fix(position, root @ root.T, float(level[2]), (box[3] - box[1]) * depth / camera.fy if stereo else None)
