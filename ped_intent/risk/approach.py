"""How a person comes toward the car's path: whether they are slowing, and whether they could still stop short of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..vehicle.car_path import CarPath
from ..vehicle.corridor import Corridor
from .warning import SETTLING

HARDEST_STOP = 2.5  # m/s² at which a walker or a rider halts when they mean to
SEEING_TIME = 0.1  # s by which a measured velocity trails the true one
STEP_TIME = 0.5  # s over which a pace is averaged, so that one quick step does not set it
PACE_MEMORY = 4.0  # s in which a slower pace becomes the usual one
PACE_NOISE = 0.08  # share of the usual pace by which a steady person's measured pace varies
LEAST_PACE_NOISE = 0.1  # m/s
MOST_DOUBT = 0.25  # share of the car's speed that is added for not being sure of it
_MOMENT = 0.01  # s, for a rate by finite differences


@dataclass
class Pace:
    """One person's speed toward the car's path, in m/s."""

    recent: float = 0.0
    usual: float = 0.0

    def see(self, speed: float, seconds: float, age: float) -> None:
        if age < SETTLING:  # a young track's velocity is still finding itself, and that is no slowing
            self.recent = self.usual = speed
        else:
            self.recent += min(seconds / STEP_TIME, 1.0) * (speed - self.recent)
            self.usual = max(self.recent, self.usual + min(seconds / PACE_MEMORY, 1.0) * (self.recent - self.usual))

    def lost(self, speed: float) -> float:
        """0 unless it is more than noise."""
        return self.usual - speed if self.usual - speed >= max(PACE_NOISE * self.usual, LEAST_PACE_NOISE) else 0.0


def approach(
    path: CarPath, config: Config, positions: np.ndarray, velocities: np.ndarray, reaches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each person's gap to the strip that the car and its margin will sweep, and the speed at which they close it."""
    places = np.stack([positions, positions + _MOMENT * velocities, positions + reaches], 1)
    now, soon, tip = Corridor.along(path, config).coordinates(places)[1].T
    gap = abs(now) - abs(tip - now) - config.vehicle.width / 2 - config.vehicle.margin
    return gap, ((abs(now) - abs(soon)) / _MOMENT).clip(0)


def stopping_distance(speed: np.ndarray) -> np.ndarray:
    return speed * SEEING_TIME + speed**2 / (2 * HARDEST_STOP)


def braking_speed(path: CarPath, velocities: np.ndarray, speed_sigma: float) -> np.ndarray:
    """The speed of a car that needs as much lead before someone who stands.

    Someone who comes toward the car uses up its way to stop, and an unsure speed counts at the higher end.
    """
    speed = path.speed + np.minimum(speed_sigma, MOST_DOUBT * path.speed)
    oncoming = (-(velocities * path.velocity).sum(1) / path.speed.clip(1e-6)).clip(0)
    return speed * (1 + oncoming / (speed + oncoming).clip(1e-6))
