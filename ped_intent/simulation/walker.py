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

    @property
    def halt_time(self) -> float:
        return np.inf if self.stop_after is None else self.stop_after / self.speed + self.braking_time / 2

    def progress(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distance walked, and speed as a share of the walking speed."""
        if self.stop_after is None:
            return self.speed * time, np.ones_like(time)
        braking = np.clip((time - self.halt_time) / self.braking_time + 1, 0, 1)
        lost = self.braking_time * (braking**3 - braking**4 / 2)
        return self.speed * (np.minimum(time, self.halt_time) - lost), 1 - _ease(braking)

    def position(self, time: np.ndarray) -> np.ndarray:
        distance, pace = self.progress(time)
        phase = np.pi * distance / STEP_LENGTH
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
