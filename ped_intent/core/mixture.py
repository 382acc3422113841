"""Gaussian mixtures over future positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

PRESENT = 0.45  # s of a prediction over which it shows the present velocity


def invert(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverse and determinant of 2x2 matrices; far quicker than LAPACK on thousands of tiny ones."""
    a, b, d = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    determinant = (a * d - b * b).clip(1e-30)
    return np.stack([d, -b, -b, a], -1).reshape(covariance.shape) / determinant[..., None, None], determinant


def quadratic(offset: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    x, y = offset[..., 0], offset[..., 1]
    return x * x * matrix[..., 0, 0] + 2 * x * y * matrix[..., 0, 1] + y * y * matrix[..., 1, 1]


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray  # ... x components
    means: np.ndarray
    covariances: np.ndarray

    def __getitem__(self, index: Any) -> Mixture:
        return Mixture(self.weights[index], self.means[index], self.covariances[index])

    @staticmethod
    def stacked(parts: Sequence[Mixture]) -> Mixture:
        return Mixture(*(np.array([getattr(part, each.name) for part in parts]) for each in fields(Mixture)))

    def joined(self, other: Mixture, axis: int = 0) -> Mixture:
        return Mixture(
            *(np.concatenate([getattr(self, each.name), getattr(other, each.name)], axis) for each in fields(self))
        )

    @property
    def mean(self) -> np.ndarray:
        return np.einsum("...m,...mi->...i", self.weights, self.means)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        mean = self.mean
        offset = self.means - mean[..., None, :]
        spread = self.covariances + offset[..., :, None] * offset[..., None, :]
        return mean, np.einsum("...m,...mij->...ij", self.weights, spread)

    def log_density(self, point: np.ndarray, lateral: bool = False) -> np.ndarray:
        """`lateral` takes the marginal over y."""
        offset = point[..., None, :] - self.means
        if lateral:
            variance = self.covariances[..., 1, 1]
            terms = -0.5 * (offset[..., 1] ** 2 / variance + np.log(2 * np.pi * variance))
        else:
            inverse, determinant = invert(self.covariances)
            terms = -0.5 * (quadratic(offset, inverse) + np.log(determinant)) - np.log(2 * np.pi)
        return np.logaddexp.reduce(terms + np.log(self.weights + 1e-300), -1)

    def surprise(self, point: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Minus the log of the chance of lying at least this far from each component's mean."""
        inverse, _ = invert(self.covariances + noise[..., None, :, :])
        tail = (self.weights * np.exp(-0.5 * quadratic(point[..., None, :] - self.means, inverse))).sum(-1)
        return -np.log(tail.clip(1e-20, 1))


@dataclass(frozen=True)
class PathHypotheses:
    """One person's calibrated prediction from now on, for judging risk."""

    times: np.ndarray  # evenly spaced, from 0
    futures: tuple[Mixture, ...]  # steps x modes; for someone who has looked at the car, also as if they had not
    at_pace: Mixture  # the same, should they keep their present velocity

    @property
    def position(self) -> np.ndarray:
        return self.at_pace[0].mean

    @property
    def velocity(self) -> np.ndarray:
        return (self.at_pace[1].mean - self.position) / self.times[1]

    def carried_on(self, age: float, times: np.ndarray) -> PathHypotheses:
        """As if the person had been seen to keep their velocity for `age` seconds: farther on, and no less certain."""
        steps = np.minimum(np.arange(len(times)), len(self.times) - 1)
        soon = min(int(self.times.searchsorted(PRESENT)), len(self.times) - 1)
        elapsed = (age + times - self.times[steps])[:, None, None]

        def moved(future: Mixture) -> Mixture:
            now, then = future[[0, soon]].mean
            return replace(future[steps], means=future.means[steps] + elapsed * (then - now) / self.times[soon])

        return PathHypotheses(times, tuple(map(moved, self.futures)), moved(self.at_pace))
