"""The car's own bonnet, which hides the legs of whoever is nearest."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..augment import pick

# A share is of the bonnets, and a pair is a range to draw from.
MIRRORING_SHARE = 0.4  # which show the street upside down
MIRROR_OPACITIES = 0.1, 0.45
STREAKED_SHARE = 0.45  # which have wipers, vents and highlights, all running across
STREAK_OPACITIES = 0.3, 1.0
SLOPE_SIGMA = 0.05  # of the edge
MOST_SAG = 6e-4  # px down, for a square px to the side
SOFTNESSES = 0.7, 3.0  # px of the edge, which is out of focus


def paintwork(size: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """A smooth surface of one colour."""
    colour = 255 * rng.random() ** 2 * rng.uniform(0.6, 1, 3) ** rng.integers(2)
    return cv2.resize((colour + rng.normal(0, 12 * rng.integers(2), (2, 3, 1))).clip(0, 255).astype(np.uint8), size)


def bonnet(
    image: np.ndarray, through: np.ndarray, clutter: Sequence[np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    """One whose edge passes `through` this point: its picture, its opacity, and the image's row at which they begin."""
    aside = np.arange(image.shape[1], dtype=np.float32) - through[0]
    edge = through[1] + rng.normal(0, SLOPE_SIGMA) * aside + rng.uniform(0, MOST_SAG) * aside**2
    top = int(np.clip(edge.min() - SOFTNESSES[1], 1, len(image) - 1))
    size = image.shape[1], len(image) - top
    paint = paintwork(size, rng)
    if rng.random() < STREAKED_SHARE:
        streaks = cv2.resize(cv2.resize(pick(clutter, rng), (int(rng.integers(3, 20)), size[1])), size)
        opacity = rng.uniform(*STREAK_OPACITIES)
        paint = cv2.addWeighted(paint, 1 - opacity, streaks, opacity * rng.uniform(0.3, 1), 0)
    if rng.random() < MIRRORING_SHARE:
        opacity = rng.uniform(*MIRROR_OPACITIES)
        mirrored = cv2.blur(cv2.resize(cv2.flip(image[:top], 0), size), (3, 3))
        paint = cv2.addWeighted(paint, 1 - opacity, mirrored, opacity, 0)
    below = np.arange(top, len(image))[:, None] - edge
    return paint, (below / rng.uniform(*SOFTNESSES) + 0.5).clip(0, 1).astype(np.float32), top
