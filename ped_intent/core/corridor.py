"""The strip of road the car is about to drive over: an arc at its present curvature."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .angles import rotation
from .config import PredictionConfig
from .geometry import Ego

MIN_LENGTH = 8.0


@dataclass(frozen=True)
class Corridor:
    origin: np.ndarray
    heading: np.ndarray
    curvature: np.ndarray
    length: np.ndarray
    width: float

    @staticmethod
    def ahead(
        position: np.ndarray, velocity: np.ndarray, yaw: np.ndarray, yaw_rate: np.ndarray, config: PredictionConfig
    ) -> Corridor:
        """Takes one car, or arrays of them."""
        speed = np.linalg.norm(velocity, axis=-1)
        heading = np.where(speed > 0.5, np.arctan2(velocity[..., 1], velocity[..., 0]), yaw)
        length = np.maximum(speed * config.corridor_time, MIN_LENGTH)
        # A turn is not held for ever: the arc bends by one radian at most.
        curvature = np.clip(yaw_rate / np.maximum(speed, 1.0), -1 / length, 1 / length)
        return Corridor(position, heading, curvature, length, config.corridor_width)

    @staticmethod
    def of(ego: Ego, config: PredictionConfig) -> Corridor:
        return Corridor.ahead(ego.position, ego.velocity, np.array(ego.yaw), np.array(ego.yaw_rate), config)

    def edges(self) -> np.ndarray:
        """Left and right borders of one car's corridor in `odom`, shaped (2, points, 2)."""
        along = np.linspace(0, self.length, 20)
        sides = [np.column_stack([along, self.curvature * along**2 / 2 + side * self.width / 2]) for side in (1, -1)]
        return np.array(sides) @ rotation(self.heading).T + self.origin
