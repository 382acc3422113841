"""How a person comes toward the car's path: whether they are slowing, and whether they could still stop short of it."""

from __future__ import annotations

import numpy as np

from ..core.config import Config
from .car_path import CarPath
from .corridor import Corridor

HARDEST_STOP = 2.5  # m/s² at which a walker or a rider halts when they mean to
SEEING_TIME = 0.1  # s by which a measured velocity trails the true one
_MOMENT = 0.01  # s, for a rate by finite differences


def approach(
    path: CarPath, config: Config, positions: np.ndarray, velocities: np.ndarray, usual: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `slowing` and the `room` of a `Danger`. `usual` is each one's velocity of late, `reach` their half length."""
    places = np.stack([positions, positions + _MOMENT * velocities, positions + _MOMENT * usual], 1)
    now, *soon = abs(Corridor.along(path, config).coordinates(places)[1]).T
    speed, usual_speed = ((now - soon) / _MOMENT).clip(0)
    gap = now - reach - config.vehicle.width / 2 - config.vehicle.margin
    return usual_speed - speed, gap - speed * SEEING_TIME - speed**2 / (2 * HARDEST_STOP)


def braking_speed(path: CarPath, velocities: np.ndarray, speed_sigma: float) -> np.ndarray:
    """The speed of a car that needs as much lead before someone who stands.

    Someone who comes toward the car uses up its way to stop, and an unsure speed counts at the higher end.
    """
    speed = path.speed + speed_sigma
    oncoming = (-(velocities * path.velocity).sum(1) / path.speed.clip(1e-6)).clip(0)
    return speed * (1 + oncoming / (speed + oncoming).clip(1e-6))
