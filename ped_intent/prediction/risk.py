"""What a forecast means for the driver."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..core.angles import rotation
from ..core.corridor import Corridor
from .evidence import curb_distance
from .mixture import Mixture, quadratic

CURB_MARGIN = 0.3  # m; toes over the edge still count as stopped at the curb


def stop_before_curb(future: Mixture, modes: tuple[str, ...], position: np.ndarray, curb: np.ndarray) -> np.ndarray:
    """The largest chance, over the horizon's second half, of being halted or halting short of the road.

    NaN without a curb, and for someone already in the road.
    """
    late = future[:, future.weights.shape[1] // 2 :]
    distance = curb_distance(late.means, curb[:, None, None])
    short = ndtr((CURB_MARGIN - distance) / np.sqrt(quadratic(curb[:, None, None, 2:], late.covariances)))
    chance = (late.weights * short * np.isin(modes, ("stand", "brake"))).sum(-1).max(1)
    return np.where(curb_distance(position, curb) < CURB_MARGIN, chance.clip(0, 1), np.nan)


def enter_corridor(future: Mixture, times: np.ndarray, corridor: Corridor) -> tuple[np.ndarray, np.ndarray]:
    """The largest chance of being inside at any step, and the first time it reaches half of that (NaN below 5%)."""
    axes = rotation(corridor.heading).reshape(-1, 1, 1, 2, 2)
    curvature, length = np.reshape(corridor.curvature, (-1, 1, 1)), np.reshape(corridor.length, (-1, 1, 1))
    offset = future.means - corridor.origin.reshape(-1, 1, 1, 2)
    along, across = (offset * axes[..., 0]).sum(-1), (offset * axes[..., 1]).sum(-1)
    across = across - curvature * along**2 / 2
    sigma_along, sigma_across = (np.sqrt(quadratic(axes[..., axis], future.covariances)) for axis in (0, 1))
    beside = ndtr((corridor.width / 2 - across) / sigma_across) - ndtr((-corridor.width / 2 - across) / sigma_across)
    inside = (future.weights * beside * (ndtr((length - along) / sigma_along) - ndtr(-along / sigma_along))).sum(-1)
    chance = inside.max(1).clip(0, 1)
    return chance, np.where(chance >= 0.05, times[(inside >= chance[:, None] / 2).argmax(1)], np.nan)
