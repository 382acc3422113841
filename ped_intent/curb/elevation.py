"""A bird's-eye grid of the ground's height and of image edges."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.patches import as_grey
from ..core.types import StereoView

NEAR, SIDEWAYS = 2.0, 12.0  # m
ALONG, ACROSS = 0.5, 0.05  # cell size, m
LOW, HIGH, OVERHEAD = -0.5, 0.4, 1.8  # m: ground lies between the first two, obstacles between the last two


@dataclass(frozen=True)
class ElevationGrid:
    """Rows run ahead and columns leftward, in the level frame. Each array holds sums over a cell's pixels."""

    count: np.ndarray
    height: np.ndarray
    edge: np.ndarray
    obstacle: np.ndarray  # m² of upright surface

    @property
    def x(self) -> np.ndarray:
        return NEAR + (np.arange(len(self.count)) + 0.5) * ALONG

    @property
    def y(self) -> np.ndarray:
        return (np.arange(self.count.shape[1]) + 0.5) * ACROSS - SIDEWAYS


def elevation_grid(view: StereoView, disparity: np.ndarray, max_range: float) -> ElevationGrid:
    camera, ground = view.scene.camera, view.scene.ground
    shape = (int((max_range - NEAR) / ALONG), round(2 * SIDEWAYS / ACROSS))
    top = int(
        np.clip(ground.horizon(camera) + camera.fy * max(ground.height - 1.0, 0) / max_range, 0, camera.height - 2)
    )
    # Near rows crowd into few cells, so they are thinned out.
    image_rows = np.unique((top + np.linspace(0, 1, 100) ** 1.5 * (camera.height - 1 - top)).astype(int))
    skip = max(round(camera.fx / 360), 1)
    smooth = cv2.blur(as_grey(view.left[image_rows]), (skip + 1, 1))
    gradient = abs(cv2.Sobel(np.log(smooth[:, ::skip] + np.float32(16)), cv2.CV_32F, 1, 0, ksize=1))
    depth = np.float32(camera.fx * camera.baseline) / disparity[image_rows, ::skip].clip(1e-3)
    right = ((np.arange(0, camera.width, skip) - camera.cx) / camera.fx).astype(np.float32)
    down = ((image_rows - camera.cy) / camera.fy).astype(np.float32)[:, None]
    x, y, z = (depth * (right * a + (down * b + c)) for a, b, c in ground.axes.tolist())
    z += ground.height
    inside = (
        (x >= NEAR) & (x < NEAR + shape[0] * ALONG - 1e-3) & (abs(y) < SIDEWAYS - 1e-3) & (z > LOW) & (z < OVERHEAD)
    )
    cell = ((x[inside] - NEAR) / ALONG).astype(int) * shape[1] + ((y[inside] + SIDEWAYS) / ACROSS).astype(int)
    z = z[inside]
    surface = (depth**2 * (np.gradient(image_rows) * skip / camera.fx / camera.fy).astype(np.float32)[:, None])[inside]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, shape[0] * shape[1]).reshape(shape).astype(np.float32)

    flat = z < HIGH
    return ElevationGrid(
        total(flat), total(z * flat), total(gradient[inside].clip(0, 0.5) * flat), total(surface * ~flat)
    )
