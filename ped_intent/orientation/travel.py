"""What a track's velocity says of where the body faces."""

from __future__ import annotations

import numpy as np

from ..core.angles import BIN_ANGLES
from ..core.mixture import invert, quadratic
from ..core.types import Track

PACES = np.array([0.0, 0.8, 1.1, 1.4, 1.7])  # m/s, from standing to a brisk walk
PACE_WEIGHTS = np.array([0.5, 0.25, 0.25, 0.25, 0.25])  # a third of the people stand
STRAYING = 0.2  # m/s, a sigma, by which a walker moves other than straight ahead at one of those
ANY_WAY = 0.01  # the weight that is left to every yaw: people also run, and step sideways
RIDING = 2.0  # m/s from which a rider's direction of travel is plain
BACKWARD = 1e-3  # the weight that is left to a body that faces against it
_WALKS = PACES[:, None, None] * np.column_stack([np.cos(BIN_ANGLES), np.sin(BIN_ANGLES)])


def rideable(track: Track) -> np.ndarray | float:
    """For each yaw of the body. Nobody rides backward, however much a back may look like a front."""
    if track.kind != "cyclist" or np.hypot(*track.velocity) < RIDING:
        return 1.0
    return np.where(np.cos(BIN_ANGLES - np.arctan2(track.velocity[1], track.velocity[0])) < 0, BACKWARD, 1.0)


def walkable(track: Track) -> np.ndarray | float:
    """For each yaw of the body, the likelihood of the velocity: they stand, or walk that way at a usual pace.

    One camera knows the speed across the view far better than along it, so a slow drift may be a walk at a slant.
    """
    if track.kind != "pedestrian":
        return 1.0
    inverse, _ = invert(track.covariance[2:, 2:] + STRAYING**2 * np.eye(2))
    return PACE_WEIGHTS @ np.exp(-0.5 * quadratic(track.velocity - _WALKS, inverse)) + ANY_WAY
