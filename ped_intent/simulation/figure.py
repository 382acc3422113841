"""An articulated person whose head turns apart from the body."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bicycle import HANDLEBAR, draw_bicycle, leaning, pedalling_leg
from .raster import Canvas, Shader

HEAD_HEIGHT = 0.928  # of the head's centre, as a share of stature


@dataclass(frozen=True)
class Look:
    stature: float
    girth: float
    skin: np.ndarray
    hair: np.ndarray
    hair_length: float
    top: np.ndarray
    trousers: np.ndarray
    sleeves: bool

    @staticmethod
    def random(rng: np.random.Generator, stature: float | None = None) -> Look:
        def cloth(brightest: float) -> np.ndarray:
            return rng.uniform(25, brightest) * rng.uniform(0.45, 1.1, 3)

        return Look(
            stature=stature or rng.uniform(1.58, 1.9),
            girth=rng.uniform(0.9, 1.15),
            skin=np.array([150, 178, 225]) * rng.uniform(0.6, 1.08),
            hair=np.array([0.55, 0.75, 1.0]) * rng.uniform(15, 85),
            hair_length=rng.uniform(0.45, 1.0),
            top=cloth(230),
            trousers=cloth(110),
            sleeves=bool(rng.random() < 0.7),
        )


@dataclass(frozen=True)
class Posture:
    position: np.ndarray  # of the feet, x y z
    body_yaw: float
    head_yaw: float
    phase: float = 0.0  # of the gait cycle, radians
    stride: float = 0.0  # 0 standing, 1 walking
    head_tilt: float = 0.0
    rides: bool = False


def _axes(yaw: float, tilt: float = 0.0) -> np.ndarray:
    forward = np.array([np.cos(yaw) * np.cos(tilt), np.sin(yaw) * np.cos(tilt), np.sin(tilt)])
    left = np.array([-np.sin(yaw), np.cos(yaw), 0.0])
    return np.array([forward, left, np.cross(forward, left)])


def _head_shader(look: Look, axes: np.ndarray, centre: np.ndarray, radius: float) -> Shader:
    def shade(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        ahead, side, up = ((points - centre) @ axes.T / radius).T
        side, front = abs(side), ahead > 0.3
        colour = np.tile(look.skin, (len(points), 1))
        colour[front & (np.hypot((side - 0.38) / 0.2, (up - 0.08) / 0.1) < 1)] *= 0.3
        colour[front & (abs(side - 0.4) < 0.25) & (abs(up - 0.3) < 0.05)] = look.hair
        colour[front & (side < 0.3) & (abs(up + 0.62) < 0.07)] *= [0.55, 0.5, 0.75]
        hairline = np.interp(ahead, [-1, -0.25, 0.0, 0.45, 0.7], [-1.3 * look.hair_length] * 2 + [0.15, 0.4, 0.62])
        colour[up > hairline] = look.hair
        return colour

    return shade


def draw_person(canvas: Canvas, look: Look, posture: Posture) -> None:
    axes, scale = _axes(posture.body_yaw), look.stature / 1.75

    def world(point: np.ndarray | list[float]) -> np.ndarray:
        return posture.position + scale * np.asarray(point) @ axes

    def cloth(colour: np.ndarray, folds: float = 0.09) -> Shader:
        def shade(points: np.ndarray, _: np.ndarray) -> np.ndarray:
            local = (points - posture.position) @ axes.T
            creases = np.sin(local @ [31, 47, 23] + 3 * np.sin(local @ [17, -13, 29])) + np.sin(local @ [-53, 19, 41])
            return colour * (1 + folds * creases)[:, None]

        return shade

    def limb(
        start: np.ndarray | list[float], end: np.ndarray | list[float], wide: float, narrow: float, shader: Shader
    ) -> None:
        canvas.capsule(world(start), world(end), (wide * scale * look.girth, narrow * scale * look.girth), shader)

    def swung(angle: float, length: float) -> np.ndarray:
        return length * np.array([np.sin(angle), 0, -np.cos(angle)])

    upper = leaning if posture.rides else np.asarray
    if posture.rides:
        draw_bicycle(canvas, world, look.top[::-1])
    skin, top, trousers = cloth(look.skin, 0.01), cloth(look.top), cloth(look.trousers)
    for side in (-1, 1):
        swing = side * posture.stride * np.sin(posture.phase)
        bend = posture.stride * (0.1 + 0.6 * max(0.0, side * np.cos(posture.phase + 0.5)))
        hip = np.array([0, side * 0.085, 0.92 - 0.03 * abs(swing)])
        knee = hip + swung(0.42 * swing + 0.2 * bend, 0.44)
        ankle = knee + swung(0.42 * swing - 0.8 * bend, 0.42)
        shoulder = upper([0, side * 0.19 * look.girth, 1.41])
        elbow = shoulder + swung(-0.35 * swing, 0.29) + [0, side * 0.035, 0]
        wrist = elbow + swung(0.3 - 0.45 * swing, 0.26)
        if posture.rides:
            hip, knee, ankle = pedalling_leg(side, posture.phase / 2)
            wrist = HANDLEBAR + [0, side * 0.24, 0.05]
            elbow = (shoulder + wrist) / 2 - [0.04, 0, 0.04]
        limb(hip, knee, 0.092, 0.064, trousers)
        limb(knee, ankle, 0.064, 0.046, trousers)
        limb(ankle - [0.02, 0, 0.02], ankle + [0.15, side * 0.02, -0.03], 0.045, 0.035, cloth(np.full(3, 35.0)))
        limb(upper([0, side * 0.06, 0.98]), upper([0.01, side * 0.075, 1.37]), 0.112, 0.118, top)
        limb(shoulder, elbow, 0.056, 0.045, top)
        limb(elbow, wrist, 0.043, 0.034, top if look.sleeves else skin)
        limb(wrist, wrist + [0.01, 0, -0.06], 0.035, 0.03, skin)
    limb(upper([0.005, 0, 1.45]), upper([0.01, 0, 1.56]), 0.052, 0.048, skin)

    head, centre = _axes(posture.head_yaw, posture.head_tilt), world(upper([0.015, 0, HEAD_HEIGHT * 1.75]))
    radius = 0.094 * scale**0.5
    face = _head_shader(look, head, centre, radius)
    canvas.capsule(
        centre + radius * np.array([-0.05, 0, 0.3]) @ head,
        centre + radius * np.array([0.22, 0, -0.45]) @ head,
        (radius, 0.75 * radius),
        face,
    )
    canvas.capsule(
        centre + radius * np.array([0.9, 0, 0]) @ head,
        centre + radius * np.array([1.05, 0, -0.28]) @ head,
        (0.1 * radius, 0.17 * radius),
        skin,
    )
