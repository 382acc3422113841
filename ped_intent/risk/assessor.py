"""Keeps each person's risk from step to step, for the live stage and for recorded tracks alike."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core.config import Config
from ..core.mixture import Mixture, PathHypotheses
from ..vehicle.braking import allowing_for
from ..vehicle.car_path import CarPath
from .approach import Pace, approach, braking_speed, stopping_distance
from .conflict import conflicts
from .warning import SETTLING, Danger, Latch

STEERING_SIGMA = 0.04  # rad/s by which drivers stray from the turn that they hold, over the next two seconds
PEDAL_SIGMA = 0.4  # m/s, likewise
LONGEST_BLINK = 0.25  # s; a missed detection or two is no occlusion
TRUSTED_MOTION = (0.2, 0.01)  # m/s, rad/s; smaller sigmas shift a conflict by centimetres


class Doubts(NamedTuple):
    """What is not known of the car, and of where people are beside it."""

    speed: float = 0.0  # sigma, m/s
    yaw_rate: float = 0.0  # sigma, rad/s
    steering: float = 0.0  # sigma, rad/s, of the turn that a driver who is steering will go on with
    margin: float = 0.0  # m more around the body
    sideways_speed: float | np.ndarray = 0.0  # m/s across the car's way, below which a motion is lost in noise


NO_DOUBTS = Doubts()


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
    sighting: tuple[float, PathHypotheses]  # when the person was last seen, and the prediction made then
    pace: Pace = field(default_factory=Pace)

    def see(self, time: float, paths: PathHypotheses, speed: float) -> None:
        self.pace.see(speed, time - self.sighting[0], time - self.born)
        self.sighting = time, paths

    def slowing(self, time: float, speed: float) -> float:
        """Out of sight, nobody is seen to slow."""
        return self.pace.lost(speed) if time - self.sighting[0] <= LONGEST_BLINK else 0.0

    def since_a_glimpse(self, time: float) -> float:
        """The seconds out of sight of someone who was seen too briefly to show a course; 0 for anyone else."""
        last_seen = self.sighting[0]
        return time - last_seen if last_seen - self.born < SETTLING else 0.0

    def hypotheses(self, time: float, paths: PathHypotheses) -> list[PathHypotheses]:
        """A spread that grows while someone is out of sight must not thin their risk away."""
        last_seen, then = self.sighting
        return [paths] if then is paths else [paths, then.carried_on(time - last_seen, paths.times)]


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

    def step(
        self,
        keys: Sequence[Hashable],
        times: np.ndarray,
        seen: np.ndarray,
        hypotheses: Sequence[PathHypotheses],
        path: CarPath,
        doubts: Doubts = NO_DOUBTS,
        age: float = 0.0,
        followed: np.ndarray | None = None,
        reaches: np.ndarray | None = None,
        braking: float = 0.0,
    ) -> Assessment:
        """Every array has a row for each person. `followed` is in s, by default since their first step here.

        `braking` is the m/s² at which the car is slowing already.
        """
        config, reaches = allowing_for(age, self._config), np.zeros((len(keys), 2)) if reaches is None else reaches
        if doubts.margin:
            config = replace(config, vehicle=replace(config.vehicle, margin=config.vehicle.margin + doubts.margin))
        velocities = np.array([each.velocity for each in hypotheses])
        gaps, speeds = approach(path, config, np.array([each.position for each in hypotheses]), velocities, reaches)
        possible, (slowing, ages, unseen) = [], np.zeros((3, len(keys)))
        for row, (key, time, paths) in enumerate(zip(keys, times.tolist(), hypotheses, strict=True)):
            memory, speed = self._memory.setdefault(key, _Memory(time, (time, paths))), float(speeds[row])
            if seen[row]:
                memory.see(time, paths, speed)
            possible.append(memory.hypotheses(time, paths))
            slowing[row], ages[row] = memory.slowing(time, speed), time - memory.born
            unseen[row] = memory.since_a_glimpse(time)
        chance, when, avertable, at_pace, soonest, sure = _worst_cases(possible, reaches, path, doubts, config)
        sideways = np.maximum(abs((velocities * path.axis[:, ::-1]) @ [-1, 1]), speeds)
        speculative = sideways < doubts.sideways_speed
        imagined = speculative * speeds * unseen  # m by which a glimpse's noise has since carried them toward the path
        columns = (
            chance,
            avertable,
            at_pace,
            soonest,
            ages if followed is None else followed,
            sure > 0,
            slowing > 0,
            gaps + imagined - stopping_distance(speeds),
            (speeds - slowing).clip(0) * soonest - gaps,
            path.speed,
            braking_speed(path, velocities, doubts.speed),
            speculative,
            np.full(len(keys), braking),
        )
        dangers = [Danger(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]
        warning = [
            self.latches.setdefault(key, Latch(time)).step(time, danger, config.warning)
            for key, time, danger in zip(keys, times.tolist(), dangers, strict=True)
        ]
        known = np.where(np.isfinite(path.front[:, 0] + path.speed + path.yaw), 1, np.nan)
        return Assessment(chance * known, when * known, np.where(warning, 1, 0 * known), dangers)


def _worst_cases(
    possible: list[list[PathHypotheses]], reaches: np.ndarray, path: CarPath, doubts: Doubts, config: Config
) -> tuple[np.ndarray, ...]:
    """The worst over each person's hypotheses.

    They are the prediction's chance, time and avertable chance; the avertable chance at pace; the soonest time of
    either; and whether the prediction is sure.
    """
    rows = [
        (owner, future, future is paths.at_pace)
        for owner, hypotheses in enumerate(possible)
        for paths in hypotheses
        for future in (*paths.futures, paths.at_pace)
    ]
    owners, at_pace = (np.array([row[column] for row in rows]) for column in (0, 2))
    reaches = reaches[owners]
    future, times, path = Mixture.stacked([row[1] for row in rows]), possible[0][0].times, path[owners]
    sigmas = doubts.speed, float(np.hypot(doubts.yaw_rate, doubts.steering))
    found = conflicts(future, times, path, sigmas, config, reaches)
    if np.greater((doubts.speed, doubts.yaw_rate), TRUSTED_MOTION).any():
        # Uncertainty about the car's own motion may add to a risk, but not thin it away.
        found = found.worse_of(conflicts(future, times, path, (0.0, doubts.steering), config, reaches))
    sure = (found.avertable >= config.warning.sure_threshold) & ~at_pace
    if sure.any():
        driven = float(np.hypot(sigmas[0], PEDAL_SIGMA)), float(np.hypot(sigmas[1], STEERING_SIGMA))
        steered = conflicts(future[sure], times, path[sure], driven, config, reaches[sure])
        sure[sure] = steered.chance >= config.warning.sure_threshold

    firsts = np.flatnonzero(np.diff(owners, prepend=-1))

    def most(values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, firsts)

    def earliest(when: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Of the futures that are likely enough to warn of, or else of the likeliest."""
        weighty = chances >= np.minimum(most(chances), config.warning.threshold)[owners]
        return np.fmin.reduceat(np.where(weighty, when, np.nan), firsts)

    predicted = found.chance * ~at_pace
    return (
        most(predicted),
        earliest(np.where(at_pace, np.nan, found.time), predicted),
        most(found.avertable * ~at_pace),
        most(found.avertable * at_pace),
        earliest(found.soonest, found.avertable),
        most(sure),
    )
