"""Renders a street, straight, bent or on a hill: road, markings, a shadow, raised pavements, house fronts and cars."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import cv2
import numpy as np

from .raster import Canvas

SKY = (235, 205, 170)
SIDE = 256


@dataclass(frozen=True)
class Street:
    right_curb: float = -2.0
    left_curb: float = 4.5
    curb_height: float = 0.12
    pavement: float = 7.0  # from a curb to the houses
    curvature: float = 0.0  # 1/m, positive to the left; the curbs are measured from the arc through the origin
    grade: float = 0.0  # from `grade_start` metres along x on
    grade_start: float = 0.0

    def coordinates(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Along the street, and to the left of its axis."""
        if not (bend := self.curvature):
            return x, y
        return np.arctan2(bend * x, 1 - bend * y) / bend, (1 - np.hypot(bend * x, 1 - bend * y)) / bend

    def place(self, along: float, aside: float) -> tuple[float, float]:
        """The inverse of `coordinates`."""
        turn = self.curvature * along
        point = (along * np.sinc(turn / 2 / np.pi) + 1j * aside * np.exp(0.5j * turn)) * np.exp(0.5j * turn)
        return float(point.real), float(point.imag)

    def rise(self, x: Any) -> Any:
        return self.grade * np.maximum(x - self.grade_start, 0)

    def elevation(self, x: float, y: float) -> float:
        """Of someone's feet, which take a moment to step off the curb."""
        aside = self.coordinates(x, y)[1]
        on_pavement = np.clip(max(self.right_curb - aside, aside - self.left_curb) / 0.3 + 1, 0, 1)
        return float(self.rise(x) + self.curb_height * on_pavement)


@dataclass(frozen=True)
class Car:
    x: float
    y: float
    speed: float = 0.0
    colour: tuple[int, int, int] = (60, 50, 160)
    height: float = 1.45


@cache
def _noise() -> np.ndarray:
    tiled = cv2.GaussianBlur(
        np.tile(np.random.default_rng(0).normal(size=(SIDE, SIDE)).astype(np.float32), (3, 3)), (0, 0), 1.0
    )
    return tiled[SIDE : 2 * SIDE, SIDE : 2 * SIDE] / tiled.std()


def _grain(u: np.ndarray, v: np.ndarray, u_footprint: np.ndarray, v_footprint: np.ndarray) -> np.ndarray:
    """Texture fixed to the surface. Grain finer than a pixel's footprint fades out, as it would in a lens."""
    total = np.ones_like(u)
    for u_size, v_size in ((0.03, 0.012), (0.16, 0.035), (0.9, 0.11)):
        sample = cv2.remap(
            _noise(),
            (u / u_size).clip(-3e4, 3e4),
            (v / v_size).clip(-3e4, 3e4),
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_WRAP,
        )
        total += 0.05 * sample * (1.6 - np.maximum(u_footprint / u_size, v_footprint / v_size) / 2).clip(0, 1)
    return total


def _depth_of_ground(
    street: Street, origin: list[float], ahead: np.ndarray, up: np.ndarray, above: float
) -> np.ndarray:
    """Where each ray meets the surface this far above the road."""
    x0, _, z0 = origin
    level = (z0 - above) / (-up).clip(1e-6)
    if not street.grade:
        return level
    sloped = (z0 - above - street.grade * (x0 - street.grade_start)) / (street.grade * ahead - up).clip(1e-6)
    on_the_level = (x0 < street.grade_start) & (x0 + level * ahead < street.grade_start)
    return np.where(on_the_level, level, np.where(sloped > 0, sloped, np.float32(1e6)))


def _depth_of_sides(
    street: Street, origin: list[float], ahead: np.ndarray, aside: np.ndarray, beyond: float
) -> np.ndarray:
    """Where each ray first gets this far outside either curb."""
    (x0, y0, _), left, right = origin, street.left_curb + beyond, street.right_curb - beyond
    if not street.curvature:
        return np.where(aside > 0, np.float32(left - y0), np.float32(y0 - right)) / abs(aside).clip(1e-6)
    centre, square = 1 / street.curvature, ahead**2 + aside**2
    inner, outer = sorted(abs(centre - side) for side in (left, right))
    nearest = -(x0 * ahead + (y0 - centre) * aside) / square  # the depth at which a ray is nearest to the centre
    to_inner, to_outer = (nearest**2 + (radius**2 - x0**2 - (y0 - centre) ** 2) / square for radius in (inner, outer))
    inward = (to_inner > 0) & (nearest > 0)
    return np.where(inward, nearest - np.sqrt(abs(to_inner)), nearest + np.sqrt(abs(to_outer)))


def draw_street(canvas: Canvas, street: Street) -> None:
    origin, focal = canvas.view.origin.tolist(), canvas.view.focal
    ahead, aside, up = (np.ascontiguousarray(canvas.rays[..., axis]) for axis in range(3))
    drop, outward = (-up).clip(1e-6), abs(aside).clip(1e-6)
    to_road, to_pavement = (_depth_of_ground(street, origin, ahead, up, above) for above in (0.0, street.curb_height))
    to_curb, to_house = (_depth_of_sides(street, origin, ahead, aside, beyond) for beyond in (0.0, street.pavement))
    depth = np.minimum(np.minimum(np.maximum(to_curb, to_pavement), to_road), to_house).clip(0, 400)
    x, y, z = origin[0] + depth * ahead, origin[1] + depth * aside, origin[2] + depth * up
    if street.grade:
        z, drop = z - street.rise(x), np.where(x > street.grade_start, street.grade * ahead - up, drop).clip(1e-6)
    x, y = street.coordinates(x, y)
    house, face = depth == to_house, (depth == to_curb) & (street.curb_height > 0)
    upright, pixel = house | face, depth / focal
    shade = _grain(x, np.where(upright, z, y), pixel / np.where(upright, outward, drop), pixel)

    centre = (street.left_curb + street.right_curb) / 2
    beyond = abs(y - centre) - (street.left_curb - centre)
    material = np.where(beyond > 0.15, 1, 0)
    material[(beyond > -1e-3) & (beyond <= 0.15) & (street.curb_height > 0)] = 2
    material[face] = 3
    material[(abs(y - centre) < 0.07) & (x / 6 - np.floor(x / 6) < 0.5)] = 4
    bay, storey = x / 3 - np.floor(x / 3), z / 3 - np.floor(z / 3)
    material[house] = np.where(
        (abs(bay - 0.5) < 0.22) & (abs(storey - 0.55) < 0.22), 5, 6 + (np.floor(x / 15).astype(int) & 1)
    )[house]
    shade[(abs(y - 0.8) < 0.3) & (x / 40 - np.floor(x / 40) < 0.4)] *= 0.7  # a long shadow that is no curb
    palette = np.array(
        [
            (105, 102, 100),
            (140, 146, 152),
            (175, 175, 175),
            (120, 120, 122),
            (225, 228, 228),
            (110, 85, 65),
            (140, 170, 195),
            (125, 135, 175),
        ],
        np.float32,
    )
    sky = (depth >= 400) | (z > 10)
    canvas.colour[:] = palette[material] * shade[..., None]
    canvas.colour[sky], canvas.depth[:] = SKY, np.where(sky, np.inf, depth)


def _draw_box(canvas: Canvas, low: np.ndarray, high: np.ndarray, colour: tuple[int, int, int]) -> None:
    corners = np.where(np.indices((2, 2, 2)).reshape(3, -1).T, high, low)
    if (window := canvas.window(corners)) is None:
        return
    rays = canvas.rays[window] + np.float32(1e-9)
    first, second = (low - canvas.view.origin) / rays, (high - canvas.view.origin) / rays
    entries = np.minimum(first, second)
    depth, face = entries.max(2), entries.argmax(2)
    hit = (depth < np.maximum(first, second).min(2)) & (depth > 0.3) & (depth < canvas.depth[window])
    local = (canvas.view.origin - low + rays * depth[..., None]).astype(np.float32)
    pixel = (depth / canvas.view.focal).astype(np.float32)
    shade = (
        _grain(local[..., 0] + 4 * local[..., 1], local[..., 2] + local[..., 1], pixel, pixel)
        * np.array([0.8, 0.95, 1.15])[face]
    )
    canvas.colour[window][hit], canvas.depth[window][hit] = shade[hit][:, None] * colour, depth[hit]


def draw_car(canvas: Canvas, car: Car, street: Street, time: float) -> None:
    x = car.x + car.speed * time
    place, waist = np.array([x, car.y, street.rise(x)]), 0.62 * car.height
    _draw_box(canvas, place + [-2.1, -0.87, 0.25], place + [2.1, 0.87, waist], car.colour)
    _draw_box(canvas, place + [-1.3, -0.76, waist], place + [1.1, 0.76, car.height - 0.06], (70, 60, 50))
    _draw_box(canvas, place + [-1.3, -0.78, car.height - 0.06], place + [1.1, 0.78, car.height], car.colour)
    for x, y in ((-1.35, -0.78), (-1.35, 0.78), (1.35, -0.78), (1.35, 0.78)):
        _draw_box(canvas, place + [x - 0.3, y - 0.11, 0], place + [x + 0.3, y + 0.11, 0.55], (28, 28, 28))
