"""Where a pose puts the 19 edge and 45 surface features.

A pose is (u, v, log size, yaw, head pan, head tilt): the top of the head in the image, and the stature in pixels,
which together stand for direction, distance and height. Lengths below are shares of the stature.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

U, V, LOG_SIZE, YAW, PAN, TILT = range(6)
PLACE = slice(U, YAW)
ANGLES = slice(YAW, None)
HEAD_ANGLES = slice(PAN, None)

HEAD_CENTRE = 0.068
HEAD_HALF_WIDTH = 0.052
HEAD_HALF_HEIGHT = 0.068
SHOULDER_WIDTH = 0.135  # half of each
CHEST_DEPTH = 0.085  # half of each
PROFILE_WIDENING = 0.15  # share by which a head is longer than it is wide
HEAD_AHEAD = 0.01  # of the torso's axis
HEAD_BOW = 0.025  # as much more for each radian of looking down
GRAZING = 0.25  # added to the cosine of a feature's view, since one drawn inward still shows at the outline


class _FlankPoint(NamedTuple):
    width: float  # share of the torso's half width
    drop: float  # below the top of the head
    normal_deg: float  # of the outline there; negative is upward


class _Ring(NamedTuple):
    features: int
    drop: float
    radius: float  # share of the body's: drawn inward, to stay on the body when the fit is loose


# Edge features: seven over the head, then six down each flank.
_ARC = np.radians(np.linspace(-105, 105, 7))
_FLANK = (
    _FlankPoint(width=0.55, drop=0.165, normal_deg=-65),
    _FlankPoint(width=0.85, drop=0.185, normal_deg=-45),
    _FlankPoint(width=1, drop=0.24, normal_deg=-8),
    _FlankPoint(width=1.03, drop=0.31, normal_deg=0),
    _FlankPoint(width=1.02, drop=0.38, normal_deg=0),
    _FlankPoint(width=0.98, drop=0.45, normal_deg=0),
)
_FLANK_WIDTH = np.array([point.width for point in _FLANK])
_FLANK_DROP = np.array([point.drop for point in _FLANK])
_FLANK_NORMAL = np.radians([point.normal_deg for point in _FLANK])
EDGE_NORMALS = np.concatenate([_ARC - np.pi / 2, _FLANK_NORMAL, np.pi - _FLANK_NORMAL])

# Surface features: three on the crown, six round the face, then four rings of nine round the torso.
_SURFACE = (
    _Ring(features=3, drop=0.025, radius=0.35),
    _Ring(features=6, drop=0.08, radius=0.7),
    _Ring(features=9, drop=0.22, radius=0.6),
    _Ring(features=9, drop=0.29, radius=0.65),
    _Ring(features=9, drop=0.36, radius=0.65),
    _Ring(features=9, drop=0.44, radius=0.6),
)
CROWN_RING = 0
FACE_RING = 1
RING_COUNT = len(_SURFACE)
HEAD_FEATURES = _SURFACE[CROWN_RING].features + _SURFACE[FACE_RING].features
RINGS = np.repeat(np.arange(RING_COUNT), [ring.features for ring in _SURFACE])
_AZIMUTH = np.concatenate([np.arange(ring.features) * 2 * np.pi / ring.features for ring in _SURFACE])
_DROP = np.array([ring.drop for ring in _SURFACE])[RINGS]
_ON_HEAD = np.arange(len(RINGS)) < HEAD_FEATURES
_RADIUS = np.array([ring.radius for ring in _SURFACE])[RINGS]
FACE = (RINGS == FACE_RING) & (np.cos(_AZIMUTH) > 0)


def edge_points(poses: np.ndarray) -> np.ndarray:
    yaw, pan, tilt = poses[:, ANGLES].T[..., None]
    flank = np.hypot(SHOULDER_WIDTH * np.cos(yaw), CHEST_DEPTH * np.sin(yaw)) * _FLANK_WIDTH
    profile = np.sin(yaw + pan)
    half_width = HEAD_HALF_WIDTH * (1 + PROFILE_WIDENING * profile**2)
    head = half_width * np.sin(_ARC) + (HEAD_AHEAD - HEAD_BOW * tilt) * profile
    drop = np.concatenate([HEAD_CENTRE - HEAD_HALF_HEIGHT * np.cos(_ARC), _FLANK_DROP, _FLANK_DROP])
    return _place(poses, np.hstack([head, flank, -flank]), drop)


def surface_points(poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions, and visibility: the body is convex, so a feature shows as far as it faces the camera."""
    yaw, pan, tilt = poses[:, ANGLES].T[..., None]
    turn = yaw + pan * _ON_HEAD
    side = np.where(_ON_HEAD, HEAD_HALF_WIDTH, SHOULDER_WIDTH) * np.sin(_AZIMUTH)
    ahead = np.where(_ON_HEAD, HEAD_HALF_WIDTH, CHEST_DEPTH) * np.cos(_AZIMUTH)
    across = _RADIUS * (side * np.cos(turn) + ahead * np.sin(turn))
    return _place(poses, across, _DROP - tilt * ahead * _ON_HEAD), (np.cos(_AZIMUTH + turn) + GRAZING).clip(0, 1)


def _place(poses: np.ndarray, across: np.ndarray, drop: np.ndarray) -> np.ndarray:
    u, v, log_size = poses[:, PLACE].T[..., None]
    size = np.exp(log_size)
    return np.stack([u + size * across, v + size * drop], -1)
