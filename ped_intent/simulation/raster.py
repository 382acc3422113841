"""A depth-buffered canvas on which rounded solids are ray-cast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Shader = Callable[[np.ndarray, np.ndarray], np.ndarray]  # world points and normals to BGR
SUN = np.array([-0.5, 0.35, 0.79])


@dataclass(frozen=True)
class View:
    origin: np.ndarray
    to_optical: np.ndarray  # world directions to x right, y down, z forward
    focal: float
    centre: tuple[float, float]
    size: tuple[int, int]

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pixels and depths."""
        optical = (points - self.origin) @ self.to_optical.T
        return optical[..., :2] / optical[..., 2:].clip(1e-3) * self.focal + self.centre, optical[..., 2]


def look_along(yaw: float, pitch: float = 0.0) -> np.ndarray:
    """`View.to_optical` for a camera with this heading, pitched downward."""
    forward = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    right = np.array([np.sin(yaw), -np.cos(yaw), 0.0])
    return np.array([right, np.cross(forward, right), forward])


class Canvas:
    def __init__(self, view: View, sun: np.ndarray = SUN) -> None:
        self.view, self.sun = view, sun
        width, height = view.size
        right = ((np.arange(width) - view.centre[0]) / view.focal).astype(np.float32)
        down = ((np.arange(height) - view.centre[1]) / view.focal).astype(np.float32)
        axes = view.to_optical.astype(np.float32)
        # Rays have unit depth, so a ray's parameter is the depth of its hit.
        self.rays = (right[:, None] * axes[0] + axes[2])[None] + (down[:, None] * axes[1])[:, None]
        self.colour = np.zeros((height, width, 3), np.float32)
        self.depth = np.full((height, width), np.inf, np.float32)

    def window(self, points: np.ndarray, radius: float = 0.0) -> tuple[slice, slice] | None:
        """The pixels that spheres at these points can cover."""
        pixels, depth = self.view.project(points)
        if depth.max() < 0.3:
            return None
        margin = 1.5 * radius * self.view.focal / max(depth.min(), 0.3) + 1
        low = np.clip(pixels.min(0) - margin, 0, self.view.size).astype(int)
        high = np.clip(pixels.max(0) + margin + 1, 0, self.view.size).astype(int)
        return (slice(low[1], high[1]), slice(low[0], high[0])) if (high > low).all() else None

    def capsule(self, start: np.ndarray, end: np.ndarray, radii: tuple[float, float], shader: Shader) -> None:
        window = self.window(np.array([start, end]), max(radii))
        if window is None:
            return
        rays = self.rays[window].astype(float)
        length = np.linalg.norm(rays, axis=-1)
        rays /= length[..., None]
        axis, offset = end - start, start - self.view.origin
        along = rays @ axis
        share = ((along * (rays @ offset) - offset @ axis) / (axis @ axis - along**2 + 1e-9)).clip(0, 1)
        centre = offset + share[..., None] * axis
        radius = radii[0] + share * (radii[1] - radii[0])
        nearest = (centre * rays).sum(-1)
        inside = radius**2 - (centre**2).sum(-1) + nearest**2
        distance = nearest - np.sqrt(inside.clip(0))
        hit = (inside > 0) & (distance > 0.3) & (distance / length < self.depth[window])
        points = rays[hit] * distance[hit, None]
        normals = (points - centre[hit]) / radius[hit, None]
        light = 0.68 + 0.4 * (normals @ self.sun).clip(-0.3)
        self.colour[window][hit] = shader(points + self.view.origin, normals) * light[:, None]
        self.depth[window][hit] = (distance / length)[hit]
