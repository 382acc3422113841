"""The one path that stands for a warning, for planners that read no mixture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.angles import rotation
from ..core.config import VehicleConfig
from ..core.mixture import PathHypotheses
from ..vehicle.car_path import CarPath

LEAST_WEIGHT = 0.05  # of a motion mode whose path counts


class WarnedPath(NamedTuple):
    points: np.ndarray  # from the present on
    step: float  # s between them
    chance: float


def warned_path(hypotheses: PathHypotheses, chance: float, car: CarPath, vehicle: VehicleConfig) -> WarnedPath:
    """Of the person's present pace and their likely modes, the one that comes nearest to the car's moving body."""
    modes = (future.means[:, future.weights[-1] > LEAST_WEIGHT].swapaxes(0, 1) for future in hypotheses.futures)
    paths = np.concatenate([hypotheses.at_pace.mean[None], *modes])
    fronts, yaws = (each[0] for each in car.at(hypotheses.times))
    on_the_car = np.einsum("pti,tij->ptj", paths - fronts, rotation(yaws)) + [vehicle.length / 2, 0]
    gaps = np.linalg.norm((abs(on_the_car) - [vehicle.length / 2, vehicle.width / 2]).clip(0), axis=2)
    return WarnedPath(paths[gaps.min(1).argmin()], float(hypotheses.times[1]), chance)
