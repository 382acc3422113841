"""How early the car must know of a conflict to stop short of it, and so how far ahead to predict."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..core.config import MAX_HORIZON, Config, WarningConfig
from ..core.missing import or_zero

Speed = TypeVar("Speed", float, np.ndarray)
SPARE_HORIZON = 0.8  # s looked beyond the last moment to brake, so that a sure conflict can be told early
LEAST_HORIZON = 2.0  # s


def braking_lead(speed: Speed, config: WarningConfig) -> Speed:
    """The least time to conflict from which reacting and braking still stop the car short."""
    return config.reaction_time + speed / (2 * config.deceleration)


def horizon_for(speed: np.ndarray, config: Config) -> np.ndarray:
    needed = braking_lead(or_zero(speed), config.warning) + SPARE_HORIZON
    return needed.clip(max(config.prediction.horizon, LEAST_HORIZON), MAX_HORIZON)


def allowing_for(age: float, config: Config) -> Config:
    """An answer that is `age` seconds old has used up that much of its horizon, and of the time to react."""
    if not age:
        return config
    return Config(
        mount=config.mount,
        vehicle=config.vehicle,
        prediction=replace(config.prediction, horizon=config.prediction.horizon + age),
        warning=replace(config.warning, reaction_time=config.warning.reaction_time + age),
    )
