"""What a head patch is compared by: Gaussian and Gabor texture, and a skin mask."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.patches import as_colour, as_grey

SIDE, GRID = 32, 16  # the patch, and the grid of sample points on it
_ROW, _COLUMN = np.indices((GRID, GRID)) - (GRID - 1) / 2
HEAD_MASK = np.hypot(_ROW, _COLUMN) < GRID / 2 - 0.3


def _gabor(wavelength: float) -> np.ndarray:
    """Rotation-invariant: a radial wave under a Gaussian, with no response to flat grey."""
    radius = np.hypot(*(np.indices((2 * int(wavelength) + 1,) * 2) - int(wavelength)))
    envelope = np.exp(-0.5 * (radius / (0.4 * wavelength)) ** 2)
    wave = np.cos(2 * np.pi * radius / wavelength)
    kernel = envelope * (wave - (envelope * wave).sum() / envelope.sum())
    return (kernel / abs(kernel).sum()).astype(np.float32)


_GABORS = [_gabor(wavelength) for wavelength in (3.5, 5.5, 9.0)]


def texture(patch: np.ndarray) -> np.ndarray:
    grey = cv2.equalizeHist(as_grey(patch)).astype(np.float32) / 255
    filtered = [cv2.GaussianBlur(grey, (0, 0), 1.2), *(abs(cv2.filter2D(grey, -1, kernel)) for kernel in _GABORS)]
    return cv2.resize(np.dstack(filtered), (GRID, GRID), interpolation=cv2.INTER_AREA)[HEAD_MASK].ravel()


def chroma(patch: np.ndarray) -> np.ndarray:
    """Normalised red and green at the sample points."""
    colours = cv2.resize(as_colour(patch), (GRID, GRID), interpolation=cv2.INTER_AREA)[HEAD_MASK] + 1.0
    return colours[:, [2, 1]] / colours.sum(1, keepdims=True)


def is_grey(chromas: np.ndarray) -> bool:
    return bool(abs(chromas - 1 / 3).max() < 0.004)


@dataclass(frozen=True)
class SkinModel:
    mean: np.ndarray
    sigma: np.ndarray

    def mask(self, chromas: np.ndarray) -> np.ndarray:
        return (((chromas - self.mean) / self.sigma) ** 2).sum(-1) < 6

    def adapted(self, skin: np.ndarray, prior: SkinModel) -> SkinModel:
        """The maximum a posteriori estimate from these skin pixels, the last model and the trained one."""
        if len(skin) < 8:
            return self
        mean = 0.6 * self.mean + 0.3 * skin.mean(0) + 0.1 * prior.mean
        return SkinModel(mean, np.sqrt(0.6 * self.sigma**2 + 0.2 * ((skin - mean) ** 2).mean(0) + 0.2 * prior.sigma**2))
