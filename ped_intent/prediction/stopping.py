"""The chance that a walker stops short of the road."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..core.mixture import Mixture, quadratic
from .evidence import CURB_NORMAL, curb_distance

CURB_MARGIN = 0.3  # m; toes over the edge still count as stopped at the curb


def stop_before_curb(future: Mixture, modes: tuple[str, ...], position: np.ndarray, curb: np.ndarray) -> np.ndarray:
    """The largest chance, over the horizon's second half, of being halted or halting short of the road.

    NaN without a curb, and for someone already in the road.
    """
    late = future[:, future.weights.shape[1] // 2 :]
    distance = curb_distance(late.means, curb[:, None, None])
    short = ndtr((CURB_MARGIN - distance) / np.sqrt(quadratic(curb[:, None, None, CURB_NORMAL], late.covariances)))
    chance = (late.weights * short * np.isin(modes, ("stand", "brake"))).sum(-1).max(1)
    return np.where(curb_distance(position, curb) < CURB_MARGIN, chance.clip(0, 1), np.nan)
