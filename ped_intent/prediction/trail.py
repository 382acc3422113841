"""Each pedestrian's latest measurements and pace, which a Markov state forgets and the correction reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .belief import Belief
from .evidence import Evidence

SAMPLES = 56  # measurements that are kept: over two seconds' worth
SPACING = 0.04  # s between them, at least
RECENT = 1.0  # s over which speed is averaged: one gait cycle
USUAL = 4.0  # s: several
PEAK_MEMORY = 10.0  # s; someone who waits at a curb is still known to have walked there
SETTLING = 0.5  # s; a younger track's speed is mostly noise, and sets no peak
_LONG_AGO = 1e3  # s; the age of a slot not yet filled, which no feature reaches back to


@dataclass(frozen=True)
class Trail:
    times: np.ndarray  # N x SAMPLES, newest first
    places: np.ndarray  # N x SAMPLES x 2
    recent_speed: np.ndarray  # N, m/s
    usual_speed: np.ndarray
    peak_speed: np.ndarray  # the highest recent speed, fading
    age: np.ndarray  # N, s

    def __getitem__(self, rows: Any) -> Trail:
        return Trail(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def stacked(people: Sequence[Trail]) -> Trail:
        return Trail(*(np.array([getattr(person, each.name) for person in people]) for each in fields(Trail)))

    @staticmethod
    def start(evidence: Evidence) -> Trail:
        times = np.repeat(evidence.time[:, None] - _LONG_AGO, SAMPLES, 1)
        times[:, 0] = evidence.time
        places, zero = np.repeat(evidence.position[:, None], SAMPLES, 1), np.zeros(len(times))
        return Trail(times, places, recent_speed=zero, usual_speed=zero, peak_speed=zero, age=zero)

    def velocity_since_birth(self, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        """From a young track's first position to this one, and the seconds between the two."""
        first = (evidence.time[:, None] - self.times < _LONG_AGO / 2).sum(1) - 1
        rows = np.arange(len(first))
        span = np.maximum(evidence.time - self.times[rows, first], 1e-3)
        return (evidence.position - self.places[rows, first]) / span[:, None], span

    def extended(self, evidence: Evidence, belief: Belief, dt: np.ndarray, slip: np.ndarray) -> Trail:
        """`slip` is how far `odom` itself seems to have moved under each person."""
        times, places, measured = self.times.copy(), self.places + slip[:, None], evidence.measured
        advance = measured & (times[:, 0] - times[:, 1] >= SPACING)  # or the newest is overwritten
        times[advance, 1:], places[advance, 1:] = times[advance, :-1], places[advance, :-1]
        times[measured, 0], places[measured, 0] = evidence.time[measured], evidence.position[measured]
        speed, age = belief.speed, self.age + dt

        def running_mean(mean: np.ndarray, memory: float) -> np.ndarray:
            return mean + (speed - mean) * (dt / np.minimum(memory, age + 1e-9)).clip(0, 1)

        recent = running_mean(self.recent_speed, RECENT)
        peak = np.maximum(np.where(age > SETTLING, recent, 0.0), self.peak_speed * np.exp(-dt / PEAK_MEMORY))
        return Trail(times, places, recent, running_mean(self.usual_speed, USUAL), peak, age)
