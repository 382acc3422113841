"""The lamps of a street at night, drawn in linear light, where 1 is white."""

from __future__ import annotations

import cv2
import numpy as np

from ..augment import log_uniform, pick

# Colours are BGR, and a pair is a range to draw from.
HEADLAMPS = (1.0, 1.0, 1.0), (1.0, 0.85, 0.7), (0.55, 0.85, 1.0)
TAIL_LAMP = 0.03, 0.05, 1.0
STREET_LAMPS = *HEADLAMPS, TAIL_LAMP, (0.15, 0.55, 1.0), (0.7, 1.0, 0.05), (1.0, 0.25, 0.05)
REACH = 7  # radii out to which a lamp's glow is drawn
GLOWS = 0.05, 0.7  # at one radius
CORE = 4.0  # at the centre
MOST_STRINGS = 4  # in an image
LAMPS_A_STRING = 1, 1, 1, 2, 2, 4, 7, 12
RADII = 0.6, 5.0  # px, of a string's first lamp
SPACINGS = 3, 12  # radii
WET_SHARE = 0.2  # of the strings, which the road mirrors as streaks
STREAK_LENGTHS = 5, 14  # radii
STREAK_GAINS = 0.02, 0.2

# A car's own. Places and radii are in shares of its box.
LIT_CAR_SHARE = 0.8
FROM_BEHIND_SHARE = 0.6
CAR_LAMP_INSETS = 0.06, 0.2
CAR_LAMP_ROWS = 0.35, 0.65
CAR_LAMP_RADII = 0.025, 0.12  # of the height
CAR_LAMP_WIDTHS = 0.6, 2.0  # times that
CAR_GLOWS = 0.02, 0.6
END_WIDTH = 1.25  # of the height: a wider box shows the car's side too
BRAKING_SHARE = 0.35  # of the cars from behind, which show a third lamp
PLATE_SHARE = 0.5  # likewise, whose number plate shines
PLATES = 0.03, 0.3  # its light


def add_lamp(
    light: np.ndarray, centre: np.ndarray, radii: tuple[float, float], colour: np.ndarray, glow: float
) -> None:
    """In place. The `radii` are across and down."""
    reach = REACH * np.array(radii)
    low, high = (centre - reach).clip(0).astype(int), np.minimum(centre + reach + 1, light.shape[1::-1]).astype(int)
    if (high > low).all():
        across, down = (((np.arange(low[i], high[i]) - centre[i]) / radii[i]).astype(np.float32) ** 2 for i in (0, 1))
        squares = down[:, None] + across
        halo = (1 / (1 + squares) * (1 - squares / REACH**2).clip(0)) ** 1.5
        shape = CORE * cv2.exp(-2 * squares) + np.float32(3 * glow) * halo
        light[low[1] : high[1], low[0] : high[0]] += shape[..., None] * colour.astype(np.float32)


def add_car_lamps(light: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> None:
    """A pair at one end of the box, and from behind perhaps a brake light and a number plate."""
    if rng.random() >= LIT_CAR_SHARE:
        return
    width, height = box[2:] - box[:2]
    sides = np.array([min(width, END_WIDTH * height), height])
    corner, behind = box[:2] + [rng.integers(2) * (width - sides[0]), 0], rng.random() < FROM_BEHIND_SHARE
    inset, row = rng.uniform(*CAR_LAMP_INSETS), rng.uniform(*CAR_LAMP_ROWS)
    radius, glow = height * log_uniform(rng, *CAR_LAMP_RADII), log_uniform(rng, *CAR_GLOWS)
    colour, across = np.array(TAIL_LAMP if behind else pick(HEADLAMPS, rng)), log_uniform(rng, *CAR_LAMP_WIDTHS)
    for column in inset, 1 - inset:
        add_lamp(light, corner + sides * [column, row], (across * radius, radius), colour, glow)
    if behind and rng.random() < BRAKING_SHARE:
        add_lamp(light, corner + sides * [0.5, row / 5], (radius, radius / 3), colour, glow)
    if behind and rng.random() < PLATE_SHARE:
        plate = log_uniform(rng, *PLATES) * np.array(pick(STREET_LAMPS, rng))
        add_lamp(light, corner + sides * [0.5, row + 0.1], (sides[0] / 8, height / 20), plate, 0.0)


def add_street_lamps(light: np.ndarray, rng: np.random.Generator) -> None:
    """Single ones, pairs, and strings that recede."""
    for _ in range(rng.integers(MOST_STRINGS + 1)):
        count, radius = pick(LAMPS_A_STRING, rng), log_uniform(rng, *RADII)
        colour, glow = np.array(pick(STREET_LAMPS, rng)), log_uniform(rng, *GLOWS)
        centre, wet = rng.random(2) * light.shape[1::-1], rng.random() < WET_SHARE
        step = np.array([rng.choice([-1, 1]), rng.normal(0, 0.5) * (count > 2)]) * rng.uniform(*SPACINGS)
        for _ in range(count):
            add_lamp(light, centre, (radius, radius), colour, glow)
            if wet and count <= 2:
                length = radius * rng.uniform(*STREAK_LENGTHS)
                dimmed = colour * log_uniform(rng, *STREAK_GAINS)
                add_lamp(light, centre + [0, 1.5 * length], (radius, length), dimmed, 0.0)
            if count > 2:
                radius = max(radius * rng.uniform(0.7, 1.05), RADII[0])
                colour = np.array(pick(STREET_LAMPS, rng)) if rng.random() < 0.3 else colour
            centre = centre + radius * step * (1 + rng.normal(0, 0.25, 2) * (count > 2))
