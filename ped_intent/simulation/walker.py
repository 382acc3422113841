"""A scripted pedestrian. Nothing here is drawn from the DBN: speed follows a smooth ramp, and glances a timetable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import wrap

STEP_LENGTH = 0.72


def _ease(share: np.ndarray) -> np.ndarray:
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


@dataclass(frozen=True)
class Walker:
    start: tuple[float, float]
    heading: float
    speed: float = 1.4
    stop_after: float | None = None  # metres walked when they come to rest
    braking_time: float = 1.2
    glances: tuple[tuple[float, float], ...] = ()  # from, until: looking at the car
    stature: float | None = None
    sets_off: float = -np.inf  # s; someone who is under way from the first is at `start` at time 0
    run_up: float = 0.0  # m in which someone who sets off reaches their speed
    rides: bool = False

    @property
    def _lag(self) -> float:
        """Seconds behind someone who passed `start` at time 0 at full speed."""
        return self.sets_off + self.run_up / self.speed if np.isfinite(self.sets_off) else 0.0

    @property
    def halt_time(self) -> float:
        return np.inf if self.stop_after is None else self._lag + self.stop_after / self.speed + self.braking_time / 2

    def progress(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distance walked, and speed as a share of the walking speed."""
        distance, pace = self.speed * (time - self._lag), np.ones_like(time)
        if self.run_up:
            gained = ((time - self.sets_off) * self.speed / (2 * self.run_up)).clip(0, 1)
            distance, pace = np.where(gained < 1, self.run_up * gained**2, distance), gained
        if self.stop_after is None:
            return distance, pace
        braking = np.clip((time - self.halt_time) / self.braking_time + 1, 0, 1)
        lost = self.braking_time * (braking**3 - braking**4 / 2)
        return distance - self.speed * (np.maximum(time - self.halt_time, 0) + lost), pace * (1 - _ease(braking))

    def position(self, time: np.ndarray) -> np.ndarray:
        distance, pace = self.progress(time)
        phase, pace = np.pi * distance / STEP_LENGTH, pace * (not self.rides)
        along, across = distance + 0.012 * pace * np.sin(2 * phase), 0.02 * pace * np.sin(phase)
        place = complex(*self.start) + (along + 1j * across) * np.exp(1j * self.heading)
        return np.stack([place.real, place.imag], -1)

    def head_yaw(self, time: np.ndarray, car: np.ndarray) -> np.ndarray:
        toward = car - self.position(time)
        turn = wrap(np.arctan2(toward[..., 1], toward[..., 0]) - self.heading).clip(-1.55, 1.55)
        looking = np.zeros_like(time)
        for begin, end in self.glances:
            looking = np.maximum(looking, _ease((time - begin) / 0.3) * _ease((end - time) / 0.3 + 1))
        return wrap(self.heading + turn * looking)
