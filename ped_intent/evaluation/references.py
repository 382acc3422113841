"""The usual predictors, for comparison, by FilterPy: a constant-velocity Kalman filter and a walk/stand IMM."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..prediction.belief import POSITION, VELOCITY
from ..prediction.evidence import Evidence

WALK, STAND = range(2)
FIRST_COVARIANCE = np.diag([1e6, 1e6, 1, 1])  # m², m²/s²: the position is open, and the pace is a walker's
SETTING_OFF_VARIANCE = 0.1  # m²/s², of the velocity with which someone who stands would walk on


@dataclass(frozen=True)
class Reference:
    acceleration_noise: float  # m²/s³
    switch_rate: float = 0.0  # 1/s; 0 is the plain Kalman filter
    standing_noise: float = 0.003  # m²/s
    sigma: float = 0.03  # m, where the track states none

    def predict(self, tracks: Sequence[Evidence], horizon: float) -> np.ndarray:
        """The positions expected `horizon` seconds after each row of the joined tracks."""
        return np.vstack([self.expected_position(*self._filtered(track), horizon) for track in tracks])

    def measurement_noise(self, evidence: Evidence) -> np.ndarray:
        """R for each row, without the correlation of x and y."""
        return np.nan_to_num(evidence.noise, nan=self.sigma**2) * np.eye(2)

    def switching(self, dt: np.ndarray) -> np.ndarray:
        """The chances of going from mode to mode, for each time step."""
        change = (-np.expm1(-2 * self.switch_rate * dt) / 2)[:, None, None]
        return np.where(np.eye(2), 1 - change, change)

    def dynamics(self, dt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and Q over x, y, vx, vy, for each time step and mode."""
        one, zero = np.ones_like(dt), np.zeros_like(dt)
        motion = np.array([[[one, dt], [zero, one]], [[one, zero], [zero, zero]]])
        walking = self.acceleration_noise * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        standing = np.array([[self.standing_noise * dt, zero], [zero, SETTING_OFF_VARIANCE * one]])
        return _in_the_plane(motion), _in_the_plane(np.array([walking, standing]))

    def expected_position(self, modes: np.ndarray, states: np.ndarray, horizon: float) -> np.ndarray:
        """From rows of the modes' probabilities and means. A walker may stop on the way."""
        rate = 2 * self.switch_rate
        walking_time = (horizon - np.expm1(-rate * horizon) / rate) / 2 if rate else horizon
        position = (modes[..., None] * states[..., POSITION]).sum(1)
        return position + modes[:, WALK, None] * walking_time * states[:, WALK, VELOCITY]

    def _filtered(self, track: Evidence) -> tuple[np.ndarray, np.ndarray]:
        """After each row: the modes' probabilities and means."""
        from filterpy.kalman import IMMEstimator, KalmanFilter  # of the `evaluate` extra

        filters = [KalmanFilter(dim_x=4, dim_z=2) for _ in ((WALK, STAND) if self.switch_rate else (WALK,))]
        for each in filters:
            each.x, each.P, each.H = first_state(track), FIRST_COVARIANCE.copy(), np.eye(2, 4)
        dt = np.diff(track.time, prepend=track.time[0])
        (motions, noises), switching = self.dynamics(dt), self.switching(dt)
        measurement_noises = self.measurement_noise(track)

        probabilities = np.full(len(filters), 1 / len(filters))
        modes, states = np.empty((len(dt), len(filters))), np.empty((len(dt), len(filters), 4))
        for row, measured in enumerate(track.measured):
            for mode, each in enumerate(filters):
                each.F, each.Q, each.R = motions[row, mode], noises[row, mode], measurement_noises[row]
            # An IMMEstimator fixes its transition matrix when it is made, and ours changes with the time step.
            estimator = IMMEstimator(filters, probabilities, switching[row]) if self.switch_rate else filters[WALK]
            estimator.predict()
            if measured:
                estimator.update(track.position[row])
            if self.switch_rate:
                probabilities = estimator.mu if measured else estimator.cbar
            modes[row], states[row] = probabilities, [each.x for each in filters]
        return modes, states


def first_state(track: Evidence) -> np.ndarray:
    return np.append(track.position[track.measured.argmax()], [0.0, 0.0])


def _in_the_plane(matrices: np.ndarray) -> np.ndarray:
    """From modes x 2 x 2 x steps for one coordinate, to steps x modes x 4 x 4 for both."""
    by_step = np.moveaxis(matrices, -1, 0)
    both = np.zeros((*by_step.shape[:2], 4, 4))
    both[..., ::2, ::2] = both[..., 1::2, 1::2] = by_step
    return both


KALMAN_GRID = [Reference(noise) for noise in (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)]
IMM_GRID = [
    Reference(noise, rate, standing)
    for noise, rate, standing in itertools.product((0.03, 0.1, 0.3, 1.0), (0.02, 0.1), (0.002, 0.02))
]
