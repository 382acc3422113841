"""The chance that a person and the car's body are in one place at one time.

A forecast gives each step's distribution, and a conflict is an event of a whole path. So a fixed set of paths is drawn
through it: each keeps its quantile of the modes and its standard offset from step to step.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..core.angles import rotation
from ..core.config import Config, VehicleConfig
from ..core.mixture import Mixture
from .car_path import CarPath
from .corridor import UNLIKELY, Corridor
from .warning import horizon_for

PATHS = 254  # chances come in steps of 0.4%
REACH = 3.0  # sigmas; no drawn path lies farther out
# Of the half width. Someone who has yet to enter the car's path, and would only just reach its corner, is mostly
# slowing for the curb: theirs is a conflict, but not a head-on one until it is sure.
NEAR_SIDE_SHARE = 0.6
_LATTICE = (1, 24, 35)  # generates 127 evenly spread points in the unit cube


def _draws() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quantile, and standard offsets along and across; mirrored, so that left and right are treated alike."""
    count = PATHS // 2
    quantile, along, across = ((np.outer(_LATTICE, np.arange(count)) % count + 0.5) / count).astype(np.float32)
    return np.tile(quantile, 2), np.tile(ndtri(along), 2), np.append(ndtri(across), -ndtri(across))


_QUANTILE, _ALONG, _ACROSS = _draws()


def _seen_from_car(
    future: Mixture, times: np.ndarray, path: CarPath, speed_sigma: float, yaw_rate_sigma: float
) -> Mixture:
    """Each step in the frame that the car's front will then have, widened by the uncertainty of the car's motion."""
    front, yaw = path.at(times)
    axes = rotation(yaw)
    covariances = axes.swapaxes(-1, -2)[:, :, None] @ future.covariances @ axes[:, :, None]
    covariances[..., 0, 0] += ((speed_sigma * times) ** 2)[:, None]
    covariances[..., 1, 1] += ((yaw_rate_sigma * path.speed[:, None] * times**2 / 2) ** 2)[..., None]
    return Mixture(future.weights, (future.means - front[:, :, None]) @ axes, covariances)


def clearance(x: np.ndarray, y: np.ndarray, vehicle: VehicleConfig) -> np.ndarray:
    """Of points in the frame of the car's front, from its body with the margin; negative inside."""
    return np.maximum(abs(x + vehicle.length / 2) - vehicle.length / 2, abs(y) - vehicle.width / 2) - vehicle.margin


def touches(path: CarPath, times: np.ndarray, places: np.ndarray, vehicle: VehicleConfig) -> np.ndarray:
    """Whether the car's body touches people who are at these N x T x 2 places at these T times."""
    front, yaw = path.at(times)
    relative = ((places - front)[..., None, :] @ rotation(yaw))[..., 0, :]
    return clearance(relative[..., 0], relative[..., 1], vehicle) < 0


@dataclass(frozen=True)
class Conflicts:
    chance: np.ndarray  # of any contact with the body and its margin
    head_on: np.ndarray  # of being run into by the car's leading end, which is what braking averts
    time: np.ndarray  # the median over the paths that touch; NaN when a conflict is unlikely

    def worse_of(self, other: Conflicts) -> Conflicts:
        return Conflicts(
            np.maximum(self.chance, other.chance),
            np.maximum(self.head_on, other.head_on),
            np.fmin(self.time, other.time),
        )


def _paths(relative: Mixture) -> tuple[np.ndarray, np.ndarray]:
    """x and y, each people x steps x PATHS."""
    people, steps, modes = relative.weights.shape
    xx, xy, yy = (relative.covariances[..., row, column] for row, column in ((0, 0), (0, 1), (1, 1)))
    sigma = np.sqrt(yy)
    table = np.array([*np.moveaxis(relative.means, -1, 0), sigma, xy / sigma, np.sqrt((xx - xy**2 / yy).clip(0))])
    index = np.arange(0, people * steps * modes, modes).reshape(people, steps, 1)
    for bound in np.moveaxis(relative.weights.cumsum(2)[..., :-1], 2, 0):
        index = index + (bound[..., None] < _QUANTILE)
    x, y, across, slant, along = table.astype(np.float32).reshape(5, -1).take(index, 1)
    return x + slant * _ACROSS + along * _ALONG, y + across * _ACROSS


def _first_crossing(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each person and path, where the gap first falls below zero: the steps around it, and the share between them.

    The share is NaN if it never does.
    """
    after = (gaps < 0).argmax(1)
    before = np.maximum(after - 1, 0)
    start, end = _at(gaps, before), _at(gaps, after)
    return before, after, np.where(end < 0, (start / np.maximum(start - end, 1e-6)).clip(0, 1), np.nan)


def _at(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return values[np.arange(len(values))[:, None], steps, np.arange(PATHS)]


def _side_of_approach(future: Mixture, path: CarPath, config: Config) -> np.ndarray:
    """+1 for someone who is now clear of the car's path on its left, -1 on its right, 0 within it."""
    across = Corridor.along(path, config).coordinates(future[:, :1].mean)[1][:, 0] * np.where(path.reversing, -1, 1)
    return np.sign(across) * (abs(across) > config.vehicle.width / 2 + config.vehicle.margin)


def _head_on(
    paths: tuple[np.ndarray, np.ndarray], times: np.ndarray, path: CarPath, side: np.ndarray, config: Config
) -> tuple[np.ndarray, np.ndarray]:
    """The chance of meeting the car's leading end: squarely, and anywhere with the margin."""
    vehicle, (x, y) = config.vehicle, paths
    beyond_end = np.where(path.reversing[:, None, None], -vehicle.length - x, x) - vehicle.margin
    before, after, share = _first_crossing(beyond_end)
    when, aside = times[before] + share * times[1], (1 - share) * _at(y, before) + share * _at(y, after)
    hit = (when <= horizon_for(path.speed, config)[:, None]) & (abs(aside) < vehicle.width / 2 + vehicle.margin)
    hit &= beyond_end[:, 0] > -vehicle.length / 2  # or they are behind the car already
    near_corner = (side[:, None] == np.sign(aside)) & (abs(aside) > NEAR_SIDE_SHARE * vehicle.width / 2)
    return (hit & ~near_corner).mean(1), hit.mean(1)


def conflicts(
    future: Mixture,
    times: np.ndarray,
    path: CarPath,
    motion_sigmas: tuple[float, float],
    config: Config,
    in_sight: np.ndarray | bool = True,
) -> Conflicts:
    """For people x steps x modes at these even times from 0. `motion_sigmas` are those of the car's speed and yaw rate.

    Only someone `in_sight` can be seen to slow for the curb, so only for them is the near corner not head-on.
    """
    vehicle, relative = config.vehicle, _seen_from_car(future, times, path, *motion_sigmas)
    spread = np.sqrt(np.maximum(relative.covariances[..., 0, 0], relative.covariances[..., 1, 1]))
    near = (clearance(relative.means[..., 0], relative.means[..., 1], vehicle) < REACH * spread).any((1, 2))
    chance, head_on, when = np.zeros((3, len(near)))
    if near.any():
        path, (x, y) = path[near], _paths(relative[near])
        horizon = horizon_for(path.speed, config)[:, None]
        before, _, share = _first_crossing(clearance(x, y, vehicle))
        contacts = np.sort(times[before] + share * times[1], 1)
        count = (contacts <= horizon).sum(1)
        chance[near], when[near] = count / PATHS, contacts[np.arange(len(count)), count // 2]
        side = _side_of_approach(future[near], path, config) * np.broadcast_to(in_sight, near.shape)[near]
        squarely, anywhere = _head_on((x, y), times, path, side, config)
        # In a tight turn the flank sweeps over someone who only stands there. Walking into a flank does not count.
        in_place = touches(path, times, future[near, :1].mean, vehicle)
        run_into = np.maximum(anywhere, chance[near] * (in_place.any(1) & ~in_place[:, 0]))
        head_on[near] = np.where(run_into >= config.warning.sure_threshold, run_into, squarely)
    return Conflicts(np.maximum(chance, head_on), head_on, np.where(chance >= UNLIKELY, when, np.nan))
