"""Which curb each person is at."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.geometry import Scene
from ..core.types import Curb, Track
from .evidence import CURB_POINT

CURB_EXTENSION = 5.0  # m; how far past its last point a curb is taken to run on
CURB_RELEVANCE = 10.0  # m
UNSURE_CURB = 1.0  # m, a sigma; such a curb does not tell the pavement from the road
LOOK_AHEAD = 0.5  # s; the curb that matters is the one toward which someone walks
FEET_SLACK = 1.5  # times by which the ranges from someone's feet and from their height may differ


def nearest_curbs(positions: np.ndarray, curbs: Sequence[Curb]) -> np.ndarray:
    """For each position, a point on the nearest curb and the normal into the road; NaN where no sure one is near."""
    curbs = [curb for curb in curbs if len(curb.points) > 1]
    if not curbs:
        return np.full((len(positions), 4), np.nan)
    points = np.vstack([curb.points for curb in curbs])
    normals = []
    for curb in curbs:
        index = np.arange(len(curb.points))
        chord = curb.points[np.minimum(index + 3, index[-1])] - curb.points[np.maximum(index - 3, 0)]
        normals.append(curb.side * chord[:, ::-1] * [1, -1] / np.linalg.norm(chord, axis=1, keepdims=True).clip(1e-9))
    nearest = np.linalg.norm(positions[:, None] - points, axis=2).argmin(1)
    offset, normal = positions - points[nearest], np.vstack(normals)[nearest]
    beyond = abs(offset[:, 0] * normal[:, 1] - offset[:, 1] * normal[:, 0])
    near = (beyond < CURB_EXTENSION) & (np.linalg.norm(offset, axis=1) < CURB_RELEVANCE)
    near &= np.concatenate([curb.sigma for curb in curbs])[nearest] < UNSURE_CURB
    return np.where(near[:, None], np.hstack([points[nearest], normal]), np.nan)


def _feet_on_the_plane(scene: Scene, tracks: Sequence[Track], positions: np.ndarray) -> np.ndarray:
    """Where the boxes' lower edges lie on the ground plane. NaN where that cannot be where the person stands."""
    boxes = np.array([track.box for track in tracks])
    rays = scene.camera.rays(np.column_stack([boxes[:, [0, 2]].mean(1), boxes[:, 3]])) @ scene.ground.axes.T
    level = rays[:, :2] * scene.ground.height / (-rays[:, 2:]).clip(1e-3)
    ratio = np.linalg.norm(level, axis=1) / np.linalg.norm(positions - scene.ego.position, axis=1).clip(1e-3)
    return np.where(((ratio < FEET_SLACK) & (ratio > 1 / FEET_SLACK))[:, None], scene.ego.to_odom(level), np.nan)


def curbs_of(scene: Scene, tracks: Sequence[Track], curbs: Sequence[Curb]) -> np.ndarray:
    """As `nearest_curbs`. One camera ranges people by their height and curbs by the plane, and the two seldom agree.

    There, the way from the feet to the curb is taken on the plane alone, and the curb is moved to keep it.
    """
    positions = np.array([track.position for track in tracks])
    feet = positions if scene.camera.baseline or not curbs else _feet_on_the_plane(scene, tracks, positions)
    found = nearest_curbs(feet + LOOK_AHEAD * np.array([track.velocity for track in tracks]), curbs)
    found[:, CURB_POINT] += positions - feet
    return found
