"""Pedestrian or cyclist: by what the detector sees over time, or by a speed that nobody keeps up on foot.

What only depth has ever shown is of unknown kind.
"""

from __future__ import annotations

import numpy as np

PEDESTRIAN = "pedestrian"
CYCLIST = "cyclist"
UNKNOWN = "unknown"
CYCLING_SPEED = 3.5  # m/s that few people on foot keep up
CYCLING_TIME = 0.4  # s for which it must be measured
MOUNTS = 0.5  # mean chance of riding, above which someone is a cyclist
DISMOUNTS = 0.25  # and below which they no longer are
PRIOR_WEIGHT = 0.5  # plain sightings that "on foot" counts as at first
MOST_WEIGHT = 12.0  # and all of the past, at most
PLAIN_HEIGHT = 45.0  # px; a smaller person's bicycle is a few pixels, and their sighting counts for less


class KindBelief:
    def __init__(self) -> None:
        self._riding, self._weight = 0.0, PRIOR_WEIGHT
        self._looks_it, self._time_at_speed = False, 0.0
        self._by_depth = self._by_detector = False

    @property
    def kind(self) -> str:
        if self._by_depth and not self._by_detector:
            return UNKNOWN
        return CYCLIST if self._looks_it or self._time_at_speed >= CYCLING_TIME else PEDESTRIAN

    @property
    def riding(self) -> float:
        return self._riding

    def see(self, riding: float, height: float, by_depth: bool = False) -> None:
        self._by_depth, self._by_detector = self._by_depth or by_depth, self._by_detector or not by_depth
        if np.isfinite(riding):
            weight = min(height / PLAIN_HEIGHT, 1.0) ** 2
            self._weight = min(self._weight + weight, MOST_WEIGHT)
            self._riding += (riding - self._riding) * weight / self._weight
            self._looks_it = self._riding > (DISMOUNTS if self._looks_it else MOUNTS)

    def clock(self, least_speed: float, seconds: float) -> None:
        """Whoever has once been that fast stays a cyclist."""
        if self._time_at_speed < CYCLING_TIME:
            self._time_at_speed = self._time_at_speed + seconds if least_speed > CYCLING_SPEED else 0.0
