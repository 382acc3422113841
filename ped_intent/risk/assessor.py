"""Keeps each person's risk from step to step, for the live stage and for recorded tracks alike."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..core.mixture import Mixture, Outlook
from .approach import approach, braking_speed
from .car_path import CarPath
from .conflict import conflicts
from .warning import SETTLING, Danger, Latch, allowing_for

STEERING_SIGMA = 0.04  # rad/s by which drivers stray from the turn that they hold, over the next two seconds
PEDAL_SIGMA = 0.4  # m/s, likewise
LONGEST_BLINK = 0.25  # s; a missed detection or two is no occlusion
TRUSTED_MOTION = (0.2, 0.01)  # m/s, rad/s; smaller sigmas shift a conflict by centimetres
PACE_MEMORY = 1.0  # s over which a person's usual velocity is averaged


@dataclass(frozen=True)
class Assessment:
    """NaN where nothing is known of the car."""

    p_conflict: np.ndarray
    time_to_conflict: np.ndarray  # NaN when unlikely
    warning: np.ndarray
    dangers: list[Danger]


@dataclass
class _Memory:
    born: float
    sighting: tuple[float, Outlook]  # when the person was last seen, and the forecast made then
    usual_velocity: np.ndarray

    def see(self, time: float, outlook: Outlook) -> None:
        # A young track's velocity is still finding itself, and that is no slowing.
        gain = (time - self.sighting[0]) / PACE_MEMORY if time - self.born >= SETTLING else 1.0
        self.usual_velocity = self.usual_velocity + min(gain, 1.0) * (outlook.velocity - self.usual_velocity)
        self.sighting = time, outlook


class Assessor:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._memory: dict[Hashable, _Memory] = {}
        self.latches: dict[Hashable, Latch] = {}

    def forget_before(self, time: float) -> None:
        self.keep_only([key for key, latch in self.latches.items() if latch.time >= time])

    def keep_only(self, keys: Sequence[Hashable]) -> None:
        self._memory = {key: self._memory[key] for key in keys if key in self._memory}
        self.latches = {key: self.latches[key] for key in keys if key in self.latches}

    def forget_places(self) -> None:
        """When `odom` has jumped. The warnings still stand."""
        self._memory = {}

    def step(
        self,
        keys: Sequence[Hashable],
        times: np.ndarray,
        seen: np.ndarray,
        outlooks: Sequence[Outlook],
        path: CarPath,
        motion_sigmas: tuple[float, float] = (0.0, 0.0),
        age: float = 0.0,
    ) -> Assessment:
        """Every argument has a row for each person. `motion_sigmas` are those of the car's speed and yaw rate."""
        config, memories, possible = allowing_for(age, self._config), [], []
        for key, time, measured, outlook in zip(keys, times.tolist(), seen, outlooks, strict=True):
            memory = self._memory.setdefault(key, _Memory(time, (time, outlook), outlook.velocity))
            if measured:
                memory.see(time, outlook)
            # A spread that grows while someone is out of sight must not thin their risk away.
            last_seen, then = memory.sighting
            possible.append([outlook] + ([] if measured else [then.carried_on(time - last_seen, outlook.times)]))
            memories.append(memory)
        chance, when, avertable, at_pace, soonest, sure = _worst_cases(possible, path, motion_sigmas, config)

        velocities = np.array([each.velocity for each in outlooks])
        slowing, room = approach(
            path,
            config,
            np.array([each.position for each in outlooks]),
            velocities,
            np.array([each.usual_velocity for each in memories]),
            np.array([each.half_length for each in outlooks]),
        )
        in_sight = times - [each.sighting[0] for each in memories] <= LONGEST_BLINK
        settled = times - [each.born for each in memories] >= SETTLING
        columns = (
            chance,
            avertable,
            at_pace,
            soonest,
            (sure > 0) & settled,
            slowing * in_sight,
            room,
            path.speed,
            braking_speed(path, velocities, motion_sigmas[0]),
        )
        dangers = [Danger(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]
        warning = [
            self.latches.setdefault(key, Latch(time)).step(time, danger, config.warning)
            for key, time, danger in zip(keys, times.tolist(), dangers, strict=True)
        ]
        known = np.where(np.isfinite(path.front[:, 0] + path.speed + path.yaw), 1, np.nan)
        return Assessment(chance * known, when * known, np.where(warning, 1, 0 * known), dangers)


def _worst_cases(
    possible: list[list[Outlook]], path: CarPath, sigmas: tuple[float, float], config: Config
) -> tuple[np.ndarray, ...]:
    """The worst over each person's outlooks.

    They are the forecast's chance, time and avertable chance; the avertable chance at pace; the soonest time of either;
    and whether the forecast is sure.
    """
    rows = [
        (owner, future, future is outlook.at_pace, outlook.half_length)
        for owner, outlooks in enumerate(possible)
        for outlook in outlooks
        for future in (*outlook.futures, outlook.at_pace)
    ]
    owners, at_pace, half_lengths = (np.array([row[column] for row in rows]) for column in (0, 2, 3))
    future, times, path = Mixture.stacked([row[1] for row in rows]), possible[0][0].times, path[owners]
    found = conflicts(future, times, path, sigmas, config, half_lengths)
    if np.greater(sigmas, TRUSTED_MOTION).any():
        # Uncertainty about the car's own motion may add to a risk, but not thin it away.
        found = found.worse_of(conflicts(future, times, path, (0.0, 0.0), config, half_lengths))
    sure = (found.avertable >= config.warning.sure_threshold) & ~at_pace
    if sure.any():
        driven = float(np.hypot(sigmas[0], PEDAL_SIGMA)), float(np.hypot(sigmas[1], STEERING_SIGMA))
        steered = conflicts(future[sure], times, path[sure], driven, config, half_lengths[sure])
        sure[sure] = steered.chance >= config.warning.sure_threshold

    firsts = np.flatnonzero(np.diff(owners, prepend=-1))

    def most(values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, firsts)

    def earliest(when: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Of the futures that are likely enough to warn of, or else of the likeliest."""
        weighty = chances >= np.minimum(most(chances), config.warning.threshold)[owners]
        return np.fmin.reduceat(np.where(weighty, when, np.nan), firsts)

    forecast = found.chance * ~at_pace
    return (
        most(forecast),
        earliest(np.where(at_pace, np.nan, found.time), forecast),
        most(found.avertable * ~at_pace),
        most(found.avertable * at_pace),
        earliest(found.soonest, found.avertable),
        most(sure),
    )
