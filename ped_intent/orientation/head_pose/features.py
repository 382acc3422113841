"""What a head patch is compared by: Gaussian and Gabor texture, and a skin mask."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ...compute.patches import as_colour, as_grey

SIDE = 32  # px of the patch
GRID = 16  # sample points along it
_ROW, _COLUMN = np.indices((GRID, GRID)) - (GRID - 1) / 2
HEAD_MASK = np.hypot(_ROW, _COLUMN) < GRID / 2 - 0.3  # a disc; the corners are background
WAVELENGTHS = (3.5, 5.5, 9.0)  # px in the patch: from the size of an eye to that of a cheek
ENVELOPE = 0.4  # a Gabor's sigma, in wavelengths
BLUR = 1.2  # px, the Gaussian's sigma: about half the grid's spacing
GREY_CHROMA = 0.004  # no farther than this from a third, a colour is only rounding
SKIN_GATE = 6  # χ² with two degrees of freedom, which takes in 95% of skin
LEAST_SKIN = 8  # sample points; fewer say nothing of a person's skin
MEAN_SHARES = 0.6, 0.3, 0.1  # of the last model, the new pixels and the trained model, which keeps it from drifting
VARIANCE_SHARES = 0.6, 0.2, 0.2


def _gabor(wavelength: float) -> np.ndarray:
    """Rotation-invariant: a radial wave under a Gaussian, with no response to flat grey."""
    radius = np.hypot(*(np.indices((2 * int(wavelength) + 1,) * 2) - int(wavelength)))
    envelope = np.exp(-0.5 * (radius / (ENVELOPE * wavelength)) ** 2)
    wave = np.cos(2 * np.pi * radius / wavelength)
    kernel = envelope * (wave - (envelope * wave).sum() / envelope.sum())
    return (kernel / abs(kernel).sum()).astype(np.float32)


_GABORS = [_gabor(wavelength) for wavelength in WAVELENGTHS]


def texture(patch: np.ndarray) -> np.ndarray:
    grey = cv2.equalizeHist(as_grey(patch)).astype(np.float32) / 255
    filtered = [cv2.GaussianBlur(grey, (0, 0), BLUR), *(abs(cv2.filter2D(grey, -1, kernel)) for kernel in _GABORS)]
    return cv2.resize(np.dstack(filtered), (GRID, GRID), interpolation=cv2.INTER_AREA)[HEAD_MASK].ravel()


def chroma(patch: np.ndarray) -> np.ndarray:
    """Normalised red and green at the sample points."""
    colours = cv2.resize(as_colour(patch), (GRID, GRID), interpolation=cv2.INTER_AREA)[HEAD_MASK] + 1.0
    return colours[:, [2, 1]] / colours.sum(1, keepdims=True)


def is_grey(chromas: np.ndarray) -> bool:
    return bool(abs(chromas - 1 / 3).max() < GREY_CHROMA)


@dataclass(frozen=True)
class SkinModel:
    mean: np.ndarray
    sigma: np.ndarray

    def mask(self, chromas: np.ndarray) -> np.ndarray:
        return (((chromas - self.mean) / self.sigma) ** 2).sum(-1) < SKIN_GATE

    def adapted(self, skin: np.ndarray, prior: SkinModel) -> SkinModel:
        """The maximum a posteriori estimate from these skin pixels, the last model and the trained one."""
        if len(skin) < LEAST_SKIN:
            return self
        last, new, trained = MEAN_SHARES
        mean = last * self.mean + new * skin.mean(0) + trained * prior.mean
        last, new, trained = VARIANCE_SHARES
        variance = last * self.sigma**2 + new * ((skin - mean) ** 2).mean(0) + trained * prior.sigma**2
        return SkinModel(mean, np.sqrt(variance))
