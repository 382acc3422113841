"""The usual predictors, for comparison: a constant-velocity Kalman filter and a walk/stand IMM."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..prediction.evidence import Evidence


@dataclass(frozen=True)
class Peer:
    acceleration_noise: float  # m²/s³
    switch_rate: float = 0.0  # 1/s; 0 is the plain Kalman filter
    standing_noise: float = 0.003  # m²/s
    sigma: float = 0.03  # m, where the track states none

    def predict(self, tracks: Sequence[Evidence], horizon: float) -> np.ndarray:
        """Expected positions for the joined tracks. Axes below: track, mode, coordinate, then position and velocity."""
        everything, lengths = Evidence.joined(list(tracks)), np.array([len(track.time) for track in tracks])
        starts, result = np.cumsum(lengths) - lengths, np.zeros_like(everything.position)
        variance = np.nan_to_num(everything.noise[:, [0, 1], [0, 1]], nan=self.sigma**2)
        odds = np.tile([0.5, 0.5] if self.switch_rate else [1.0, 0.0], (len(tracks), 1))
        means, covariances = np.zeros((len(tracks), 2, 2, 2)), np.tile(np.diag([1e6, 1.0]), (len(tracks), 2, 2, 1, 1))
        means[..., 0] = np.array([track.position[track.measured.argmax()] for track in tracks])[:, None]
        for offset in range(lengths.max()):
            active = offset < lengths
            rows = starts[active] + offset
            dt = everything.time[rows] - everything.time[rows - (offset > 0)]
            prior, mean, covariance = self._advance(odds[active], means[active], covariances[active], dt)
            measured = everything.measured[rows, None, None]
            innovation = np.where(measured, everything.position[rows, None] - mean[..., 0], 0)
            spread = covariance[..., 0, 0] + variance[rows, None]
            gain = covariance[..., 0] / spread[..., None] * measured[..., None]
            means[active] = mean + gain * innovation[..., None]
            covariances[active] = covariance - gain[..., None] * covariance[..., None, 0, :]
            fit = (-0.5 * (innovation**2 / spread + np.log(spread)) * measured).sum(2)
            posterior = prior * (np.exp(fit - fit.max(1, keepdims=True)) + 1e-100)
            odds[active] = posterior / posterior.sum(1, keepdims=True)
            # The expected time spent walking, from each mode, under the symmetric chain.
            lasting = (
                -np.expm1(-2 * self.switch_rate * horizon) / (2 * self.switch_rate) if self.switch_rate else horizon
            )
            walking = np.array([horizon + lasting, horizon - lasting])[:, None] / 2
            result[rows] = (
                odds[active][..., None] * (means[active][..., 0] + walking * means[active][..., 1] * [[1], [0]])
            ).sum(1)
        return result

    def _advance(
        self, odds: np.ndarray, means: np.ndarray, covariances: np.ndarray, dt: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        change = (-np.expm1(-2 * self.switch_rate * dt) / 2)[:, None, None]
        joint = odds[:, :, None] * np.where(np.eye(2), 1 - change, change)
        origin = (joint + 1e-200) / (joint + 1e-200).sum(1, keepdims=True)
        mean = np.einsum("nij,nick->njck", origin, means)
        offset = means[:, :, None] - mean[:, None]
        covariance = np.einsum(
            "nij,nijckl->njckl", origin, covariances[:, :, None] + offset[..., None] * offset[..., None, :]
        )
        motion, noise = np.zeros((2, len(dt), 2, 1, 2, 2))
        motion[..., 0, 0], motion[:, 0, 0, 0, 1], motion[:, 0, 0, 1, 1] = 1, dt, 1
        noise[:, 0, 0] = self.acceleration_noise * np.moveaxis(
            np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]), -1, 0
        )
        noise[:, 1, 0, 0, 0], noise[:, 1, 0, 1, 1] = self.standing_noise * dt, 0.1
        return joint.sum(1), (motion @ mean[..., None])[..., 0], motion @ covariance @ motion.swapaxes(-1, -2) + noise


KALMAN_GRID = [Peer(noise) for noise in (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)]
IMM_GRID = [
    Peer(noise, rate, standing)
    for noise, rate, standing in itertools.product((0.03, 0.1, 0.3, 1.0), (0.02, 0.1), (0.002, 0.02))
]
