"""A bicycle, and where its rider's joints are. Points are metres ahead, to the left and up."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .raster import Canvas

WHEEL_RADIUS = 0.33
HUBS = np.array([[-0.54, 0, WHEEL_RADIUS], [0.54, 0, WHEEL_RADIUS]])
CRANK, SADDLE, HANDLEBAR = np.array([[-0.1, 0, 0.29], [-0.24, 0, 0.9], [0.36, 0, 1.05]])
CRANK_LENGTH = 0.17
LEG_BONE = 0.44  # of the thigh, and of the shin
LEAN = 0.4  # m ahead for each metre of the rider's trunk
RIM = np.exp(2j * np.pi * np.arange(13) / 12) * WHEEL_RADIUS
TYRE = 0.025  # m of radius
TUBE = 0.02  # m of radius


def pedalling_leg(side: int, phase: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hip, knee and ankle."""
    hip = SADDLE + [0, side * 0.085, 0.04]
    ankle = CRANK + side * np.array([CRANK_LENGTH * np.sin(phase), 0.12, CRANK_LENGTH * np.cos(phase)]) + [0, 0, 0.06]
    half = (ankle - hip) / 2
    bent = np.sqrt(max(LEG_BONE**2 / (half @ half) - 1, 0))
    return hip, hip + half + bent * np.array([-half[2], 0, half[0]]), ankle


def leaning(point: np.ndarray | list[float]) -> np.ndarray:
    """Where a point of a standing person's upper body is when they ride."""
    return np.asarray(point) + [SADDLE[0] + LEAN * (point[2] - SADDLE[2]), 0, 0]


def draw_bicycle(canvas: Canvas, world: Callable[[np.ndarray], np.ndarray], paint: np.ndarray) -> None:
    def tubes(points: list[np.ndarray], radius: float, colour: np.ndarray) -> None:
        for start, end in pairwise(points):
            canvas.capsule(world(start), world(end), (radius, radius), lambda hits, _: np.tile(colour, (len(hits), 1)))

    black, grip = np.full(3, 30.0), np.array([0, 0.27, 0])
    for hub in HUBS:
        tubes([hub + [each.real, 0, each.imag] for each in RIM], TYRE, black)
    head = (3 * HANDLEBAR + HUBS[1]) / 4
    tubes([SADDLE, HUBS[0], CRANK, SADDLE, head, CRANK], TUBE, paint)
    tubes([HUBS[1], HANDLEBAR], TUBE, paint)
    tubes([HANDLEBAR - grip, HANDLEBAR + grip], TUBE, black)
