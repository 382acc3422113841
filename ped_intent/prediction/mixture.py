"""Gaussian mixtures over future positions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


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

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        mean = np.einsum("...m,...mi->...i", self.weights, self.means)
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
