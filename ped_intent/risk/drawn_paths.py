"""Draws whole paths through a prediction, and finds when each touches the car.

A prediction gives each step's distribution, and a conflict is an event of a whole path. So each path of a fixed set
keeps its quantile of the modes and its standard offset from step to step.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..compute import kernel_calls, kernels
from ..core.angles import rotation
from ..core.config import Config, VehicleConfig
from ..core.mixture import Mixture
from ..vehicle.braking import horizon_for
from ..vehicle.car_path import CarPath

PATHS = 254  # chances come in steps of 0.4%
REACH = 3.0  # sigmas; no drawn path lies farther out
HARMFUL_SPEED = 0.8  # share of the car's speed; a contact with its flank at less has been softened by braking
_LATTICE = (1, 24, 35)  # generates 127 evenly spread points in the unit cube


class Contacts(NamedTuple):
    """Each is people x PATHS."""

    times: np.ndarray  # NaN for a path that the car does not touch within the horizon
    avertable: np.ndarray  # braking now would avert or soften it


def _draws() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quantile, and standard offsets along and across; mirrored, so that left and right are treated alike."""
    count = PATHS // 2
    quantile, along, across = ((np.outer(_LATTICE, np.arange(count)) % count + 0.5) / count).astype(np.float32)
    return np.tile(quantile, 2), np.tile(ndtri(along), 2), np.append(ndtri(across), -ndtri(across))


_QUANTILE, _ALONG, _ACROSS = _DRAWS = np.array(_draws())


def _seen_from_car(
    future: Mixture, times: np.ndarray, path: CarPath, speed_sigma: float, yaw_rate_sigma: float
) -> Mixture:
    """Each step in the frame that the car's front has at these T, or N x T, times, widened by its uncertainty."""
    front, yaw = path.at(times)
    axes = rotation(yaw)
    covariances = axes.swapaxes(-1, -2)[:, :, None] @ future.covariances @ axes[:, :, None]
    covariances[..., 0, 0] += ((speed_sigma * times) ** 2)[..., None]
    covariances[..., 1, 1] += ((yaw_rate_sigma * path.speed[:, None] * times**2 / 2) ** 2)[..., None]
    return Mixture(future.weights, (future.means - front[:, :, None]) @ axes, covariances)


def clearance(x: np.ndarray, y: np.ndarray, vehicle: VehicleConfig, extents: Any = (0.0, 0.0)) -> np.ndarray:
    """Of things in the frame of the car's front, from its body with the margin; negative inside.

    `extents` are how far they reach from their middle, along the car and across it.
    """
    along = abs(x + vehicle.length / 2) - vehicle.length / 2 - extents[0]
    return np.maximum(along, abs(y) - vehicle.width / 2 - extents[1]) - vehicle.margin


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


def _first_time(gaps: np.ndarray, times: np.ndarray) -> np.ndarray:
    before, _, share = _first_crossing(gaps)
    return times[before] + share * times[1]


def _leading_end(
    x: np.ndarray, y: np.ndarray, extents: np.ndarray, times: np.ndarray, path: CarPath, vehicle: VehicleConfig
) -> tuple[np.ndarray, np.ndarray]:
    """For each person and path: when the car's leading end draws level with them, and whether it then hits them."""
    beyond_end = np.where(path.reversing[:, None, None], -vehicle.length - x, x) - vehicle.margin - extents[0]
    before, after, share = _first_crossing(beyond_end)
    aside = (1 - share) * _at(y, before) + share * _at(y, after)
    ahead = beyond_end[:, 0] > -vehicle.length / 2  # or they are behind the car already
    hit = ahead & (abs(aside) < vehicle.width / 2 + vehicle.margin + extents[1, :, 0])
    return times[before] + share * times[1], hit


def _along_at_contact(x: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    before, after, share = _first_crossing(gaps)
    return (1 - share) * _at(x, before) + share * _at(x, after)


def _spared_by_braking(
    future: Mixture, extents: np.ndarray, times: np.ndarray, path: CarPath, sigmas: tuple[float, float], config: Config
) -> np.ndarray:
    """For each person and path: whether a car that is warned now has lost much of its speed by any contact."""
    driven, speed_left = path.braked(times, config.warning)
    x, y = _paths(_seen_from_car(future, driven, path, *sigmas))
    harmed = (clearance(x, y, config.vehicle, extents) < 0) & (speed_left[..., None] > HARMFUL_SPEED)
    return np.asarray(~harmed.any(1))


def contacts(
    future: Mixture, extents: np.ndarray, times: np.ndarray, path: CarPath, sigmas: tuple[float, float], config: Config
) -> Contacts:
    """`extents` are how far each person reaches along the car and across it, and `sigmas` of its speed and turn."""
    if kernels.library:
        return _compiled(future, extents, times, path, sigmas, config)
    vehicle, relative = config.vehicle, _seen_from_car(future, times, path, *sigmas)
    extents = extents.T[..., None, None].astype(np.float32)
    widest = extents + REACH * np.sqrt([relative.covariances[..., 0, 0], relative.covariances[..., 1, 1]])
    near = clearance(relative.means[..., 0], relative.means[..., 1], vehicle, widest).min((1, 2)) < 0
    found = Contacts(np.full((len(near), PATHS), np.nan), np.zeros((len(near), PATHS), bool))
    if near.any():
        future, path, extents, (x, y) = future[near], path[near], extents[:, near], _paths(relative[near])
        level, head_on = _leading_end(x, y, extents, times, path, vehicle)
        # Between two steps, a fast car's corner can pass right through someone.
        gaps = clearance(x, y, vehicle, extents)
        contact = np.fmin(_first_time(gaps, times), np.where(head_on, level, np.nan))
        hit = contact <= horizon_for(path.speed, config)[:, None]
        # Even when it is too late to stop, braking softens a blow from the half of the car that goes first.
        leading_half = (_along_at_contact(x, gaps) > -vehicle.length / 2) != path.reversing[:, None]
        helped = hit & (head_on | leading_half)
        if (flank := (hit & ~helped).any(1)).any():
            spared = _spared_by_braking(future[flank], extents[:, flank], times, path[flank], sigmas, config)
            helped[flank] |= hit[flank] & spared
        found.times[near], found.avertable[near] = np.where(hit, contact, np.nan), helped
    return found


def _compiled(
    future: Mixture, extents: np.ndarray, times: np.ndarray, path: CarPath, sigmas: tuple[float, float], config: Config
) -> Contacts:
    (people, steps, modes), vehicle = future.weights.shape, config.vehicle
    found = Contacts(np.empty((people, PATHS)), np.empty((people, PATHS), bool))
    driven, speed_left = path.braked(times, config.warning)
    kernel_calls.FindContacts(
        people=people,
        steps=steps,
        modes=modes,
        paths=PATHS,
        weights=future.weights,
        means=future.means,
        covariances=future.covariances,
        extents=extents,
        draws=_DRAWS,
        times=times,
        cars=np.column_stack([path.front, path.velocity, path.yaw, path.yaw_rate]),
        reversing=path.reversing,
        horizons=horizon_for(path.speed, config),
        braked_times=driven,
        harmful=speed_left > HARMFUL_SPEED,
        speed_sigma=sigmas[0],
        yaw_rate_sigma=sigmas[1],
        length=vehicle.length,
        width=vehicle.width,
        margin=vehicle.margin,
        reach=REACH,
        contact_times=found.times,
        avertable=found.avertable.view(np.uint8),
    ).run()
    return found
