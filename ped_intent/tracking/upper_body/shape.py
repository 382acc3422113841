"""Where a pose puts the 19 edge and 45 surface features.

A pose is (u, v, log size, yaw, head pan, head tilt): the top of the head in the image, and the stature in pixels,
which together stand for direction, distance and height. Lengths below are shares of the stature.
"""

from __future__ import annotations

import numpy as np

U, V, LOG_SIZE, YAW, PAN, TILT = range(6)
PLACE, ANGLES, HEAD_ANGLES = slice(U, YAW), slice(YAW, None), slice(PAN, None)

HEAD_CENTRE, HEAD_RADII = 0.068, (0.052, 0.068)
SHOULDER_WIDTH, CHEST_DEPTH = 0.135, 0.085  # half of each
PROFILE_WIDENING = 0.15  # share by which a head is longer than it is wide
HEAD_AHEAD, HEAD_BOW = 0.01, 0.025  # of the torso's axis; and as much more for each radian of looking down
GRAZING = 0.25  # added to the cosine of a feature's view, since one drawn inward still shows at the outline

_ARC = np.radians(np.linspace(-105, 105, 7))
_FLANK_WIDTH = np.array([0.55, 0.85, 1, 1.03, 1.02, 0.98])
_FLANK_DROP = np.array([0.165, 0.185, 0.24, 0.31, 0.38, 0.45])
_FLANK_NORMAL = np.radians([-65, -45, -8, 0, 0, 0])
EDGE_NORMALS = np.concatenate([_ARC - np.pi / 2, _FLANK_NORMAL, np.pi - _FLANK_NORMAL])

# Surface features: three on the crown, six round the face, then four rings of nine round the torso.
HEAD_FEATURES = 9
RINGS = np.repeat(np.arange(6), [3, 6, 9, 9, 9, 9])
_AZIMUTH = np.concatenate([np.arange(count) * 2 * np.pi / count for count in (3, 6, 9, 9, 9, 9)])
_DROP = np.array([0.025, 0.08, 0.22, 0.29, 0.36, 0.44])[RINGS]
_ON_HEAD = np.arange(len(RINGS)) < HEAD_FEATURES
_RADIUS = np.array([0.35, 0.7, 0.6, 0.65, 0.65, 0.6])[RINGS]  # drawn inward, to stay on the body when the fit is loose
FACE = (RINGS == 1) & (np.cos(_AZIMUTH) > 0)


def edge_points(poses: np.ndarray) -> np.ndarray:
    yaw, pan, tilt = poses[:, ANGLES].T[..., None]
    flank = np.hypot(SHOULDER_WIDTH * np.cos(yaw), CHEST_DEPTH * np.sin(yaw)) * _FLANK_WIDTH
    profile = np.sin(yaw + pan)
    half_width = HEAD_RADII[0] * (1 + PROFILE_WIDENING * profile**2)
    head = half_width * np.sin(_ARC) + (HEAD_AHEAD - HEAD_BOW * tilt) * profile
    drop = np.concatenate([HEAD_CENTRE - HEAD_RADII[1] * np.cos(_ARC), _FLANK_DROP, _FLANK_DROP])
    return _place(poses, np.hstack([head, flank, -flank]), drop)


def surface_points(poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions, and visibility: the body is convex, so a feature shows as far as it faces the camera."""
    yaw, pan, tilt = poses[:, ANGLES].T[..., None]
    turn = yaw + pan * _ON_HEAD
    side = np.where(_ON_HEAD, HEAD_RADII[0], SHOULDER_WIDTH) * np.sin(_AZIMUTH)
    ahead = np.where(_ON_HEAD, HEAD_RADII[0], CHEST_DEPTH) * np.cos(_AZIMUTH)
    across = _RADIUS * (side * np.cos(turn) + ahead * np.sin(turn))
    return _place(poses, across, _DROP - tilt * ahead * _ON_HEAD), (np.cos(_AZIMUTH + turn) + GRAZING).clip(0, 1)


def _place(poses: np.ndarray, across: np.ndarray, drop: np.ndarray) -> np.ndarray:
    u, v, log_size = poses[:, PLACE].T[..., None]
    size = np.exp(log_size)
    return np.stack([u + size * across, v + size * drop], -1)
