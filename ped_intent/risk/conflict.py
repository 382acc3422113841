"""The chance that a person and the car's body are in one place at one time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import rotation
from ..core.config import Config, VehicleConfig
from ..core.mixture import Mixture
from ..vehicle.car_path import CarPath
from ..vehicle.corridor import UNLIKELY
from .drawn_paths import PATHS, clearance, contacts

EARLY_SHARE = 0.1  # of the paths, that may come sooner than the time which the warning goes by
EARLIEST = 0.25  # s by which that time may lie before the median; a very wide prediction has early paths to anywhere


def touches(path: CarPath, times: np.ndarray, places: np.ndarray, vehicle: VehicleConfig) -> np.ndarray:
    """Whether the car's body touches people who are at these N x T x 2 places at these T times."""
    front, yaw = path.at(times)
    relative = ((places - front)[..., None, :] @ rotation(yaw))[..., 0, :]
    return clearance(relative[..., 0], relative[..., 1], vehicle) < 0


@dataclass(frozen=True)
class Conflicts:
    chance: np.ndarray  # of any contact with the body and its margin
    avertable: np.ndarray  # of a contact that braking now would avert or soften
    time: np.ndarray  # to the contact, the median over the paths that touch; NaN when a conflict is unlikely
    soonest: np.ndarray  # to an avertable contact, on the early side; or NaN

    def worse_of(self, other: Conflicts) -> Conflicts:
        return Conflicts(
            np.maximum(self.chance, other.chance),
            np.maximum(self.avertable, other.avertable),
            np.fmin(self.time, other.time),
            np.fmin(self.soonest, other.soonest),
        )


def _quantiles(times: np.ndarray, counted: np.ndarray, *shares: float) -> np.ndarray:
    """Over each person's counted paths; NaN where they are too few to matter."""
    count, ordered = counted.sum(1), np.sort(np.where(counted, times, np.inf), 1)
    chosen = ordered[np.arange(len(count)), np.outer(shares, count).astype(int)]
    return np.where(count >= UNLIKELY * PATHS, chosen, np.nan)


def conflicts(
    future: Mixture,
    times: np.ndarray,
    path: CarPath,
    motion_sigmas: tuple[float, float],
    config: Config,
    reaches: np.ndarray | float = 0.0,
) -> Conflicts:
    """For people x steps x modes at these even times from 0.

    `motion_sigmas` are those of the car's speed and yaw rate, and `reaches` are those of `reach_of`.
    """
    reaches = np.broadcast_to(reaches, (len(future.weights), 2))
    extents = abs((reaches[:, None] @ rotation(path.yaw))[:, 0])
    when, avertable = contacts(future, extents, times, path, motion_sigmas, config)
    hit = ~np.isnan(when)
    (middle,), (early, avertable_middle) = _quantiles(when, hit, 0.5), _quantiles(when, avertable, EARLY_SHARE, 0.5)
    return Conflicts(hit.mean(1), avertable.mean(1), middle, np.maximum(early, avertable_middle - EARLIEST))
