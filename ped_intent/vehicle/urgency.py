"""Who matters most: the order in which people are read, and who is spared when work is shed."""

from __future__ import annotations

import numpy as np

from ..core.config import Config
from ..core.geometry import Ego
from .corridor import Corridor

MOVING_OFF_SPEED = 3.0  # m/s; a standing car may soon go this fast
BEHIND = 100.0  # puts those whom the car leaves behind last
NEAR = 3.0  # m from the corridor, which someone who stands can walk in two seconds
FORESIGHT = np.linspace(0, 3, 7)  # s ahead at which people are placed by their velocity


def urgency(ego: Ego, config: Config, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """Smaller is more critical: metres from the car's path within a second, plus the seconds to reach the person."""
    corridor = Corridor.of(ego, config)
    along, across = corridor.coordinates(np.stack([positions, positions + velocities], 1))
    aside = abs(across).min(1) * (across.prod(1) >= 0)
    arrival = abs(along[:, 0]) / max(np.hypot(ego.vx, ego.vy), MOVING_OFF_SPEED)
    return aside + arrival + BEHIND * (along[:, 0] < -config.vehicle.length)


def near_the_path(ego: Ego, config: Config, positions: np.ndarray, velocities: np.ndarray) -> np.ndarray:
    """Who is in or near the corridor, or on their way there. Everyone, where the car's motion is unknown."""
    if not ego.measured:
        return np.ones(len(positions), bool)
    corridor = Corridor.of(ego, config)
    along, across = corridor.coordinates(positions[:, None] + FORESIGHT[:, None] * velocities[:, None])
    abreast = (along > -config.vehicle.length - NEAR) & (along < corridor.length + NEAR)
    return (abreast & (abs(across) < corridor.width / 2 + NEAR)).any(1)
