"""Turns a street by day into one at night: headlights on the road, lamps that dazzle, and a sensor's noise."""

from __future__ import annotations

import cv2
import numpy as np

from ..augment import log_uniform, pick

# A pair is a range to draw from.
AMBIENT = 0.16, 0.65  # share of the daylight that is left outside the beam
BEAMS = 0.0, 1.0  # the same, added inside it
BEAM_EDGES = 0.2, 0.9  # of the image's height; dipped headlights leave the upper body dark
BEAM_SOFTNESS = 0.05, 0.3  # of the image's height
GAMMAS = 0.8, 1.45  # shadows sink first
BLACKS = 0, 22  # grey levels
TINTS = (1.0, 1.0, 1.0), (0.45, 0.75, 1.0), (0.7, 0.9, 1.0), (1.0, 0.85, 0.7)  # BGR: white, sodium, halogen, dusk
LAMP_COLOURS = (255, 255, 255), (255, 235, 215), (120, 200, 255), (60, 60, 255), (200, 255, 90)  # BGR
MOST_LAMPS = 5  # in an image
LAMP_RADII = 1.0, 7.0  # px
HALO = 5  # radii out to which a lamp's glow is drawn
NOISES = 0, 6  # grey levels, a sigma
LIGHT_GRID = 12  # cells a side, in which the light is worked out


def shine(image: np.ndarray, centre: np.ndarray, radius: float, colour: tuple[int, int, int]) -> None:
    """Draws a lamp with its glow, in place."""
    low = (centre - HALO * radius).clip(0).astype(int)
    high = np.minimum(centre + HALO * radius + 1, image.shape[1::-1]).astype(int)
    if (high > low).all():
        rows, columns = np.ogrid[low[1] : high[1], low[0] : high[0]]
        squares = ((columns - centre[0]) ** 2 + (rows - centre[1]) ** 2) / radius**2
        glow = (2 / (1 + squares) - 2 / (1 + HALO**2)).clip(0)[..., None] * colour
        part = image[low[1] : high[1], low[0] : high[0]]
        part[:] = (part + glow).clip(0, 255)


def at_night(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size, rows = image.shape[1::-1], np.linspace(0, 1, LIGHT_GRID)[:, None]
    beam = ((rows - rng.uniform(*BEAM_EDGES)) / rng.uniform(*BEAM_SOFTNESS) + 0.5).clip(0, 1)
    patches = cv2.resize(rng.uniform(0.3, 1.3, (2, 3)), (LIGHT_GRID, LIGHT_GRID))
    light = (log_uniform(rng, *AMBIENT) + rng.uniform(*BEAMS) * beam * patches)[..., None] * pick(TINTS, rng)
    curve = (255 * np.linspace(0, 1, 256) ** rng.uniform(*GAMMAS)).astype(np.float32)
    lit = cv2.LUT(image, curve) * cv2.resize(light.astype(np.float32), size) + np.float32(rng.uniform(*BLACKS))
    grain = rng.standard_normal((size[1] // 2 + 1, size[0] // 2 + 1, 3), np.float32)
    image = cv2.addWeighted(lit, 1, cv2.resize(grain, size), rng.uniform(*NOISES), 0, dtype=cv2.CV_8U)
    for _ in range(rng.integers(MOST_LAMPS + 1)):
        shine(image, rng.random(2) * size, log_uniform(rng, *LAMP_RADII), pick(LAMP_COLOURS, rng))
    return image
