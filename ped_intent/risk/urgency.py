"""The order in which people are read."""

from __future__ import annotations

import numpy as np

from ..core.config import Config
from ..core.geometry import Ego
from .corridor import Corridor

MOVING_OFF_SPEED = 3.0  # m/s; a standing car may soon go this fast
BEHIND = 100.0  # puts those whom the car leaves behind last


def urgency(ego: Ego, config: Config, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """Smaller is more critical: metres from the car's path within a second, plus the seconds to reach the person."""
    corridor = Corridor.of(ego, config)
    along, across = corridor.coordinates(np.stack([positions, positions + velocities], 1))
    aside = abs(across).min(1) * (across.prod(1) >= 0)
    arrival = abs(along[:, 0]) / max(np.hypot(ego.vx, ego.vy), MOVING_OFF_SPEED)
    return aside + arrival + BEHIND * (along[:, 0] < -config.vehicle.length)
