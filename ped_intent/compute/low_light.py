"""Tells a picture taken after dark, and brightens its shadows for the net that searches it."""

from __future__ import annotations

import cv2
import numpy as np

from ..core.geometry import Scene
from .patches import as_grey

SAMPLED = 32  # rows and columns of a picture that tell its light
SHARES = 0.5, 0.9  # of those pixels
DARKER_THAN = 60, 125  # the grey level that each share stays under; a sky, or a sunlit patch, is brighter
LIFT = 0.65  # power on the grey levels
_LIFTED = np.rint(255 * np.linspace(0, 1, 256) ** LIFT).astype(np.uint8)


def is_dark(image: np.ndarray) -> bool:
    """Black bars and deep shadow leave a day's picture its bright part, and fog leaves it no dark one."""
    greys = np.sort(as_grey(cv2.resize(image, (SAMPLED, SAMPLED), interpolation=cv2.INTER_NEAREST)), axis=None)
    return all(greys[int(share * len(greys))] < level for share, level in zip(SHARES, DARKER_THAN, strict=True))


def is_night(scene: Scene, image: np.ndarray) -> bool:
    """With the bonnet and without: a black one must not make a dull day night, and a bright one shows it is day."""
    return is_dark(image) and is_dark(image[: max(round(scene.lowest_row), 1)])


def lifted(image: np.ndarray) -> np.ndarray:
    """An 8-bit net has few steps to spare for shapes that differ by a few grey levels."""
    return cv2.LUT(image, _LIFTED)
