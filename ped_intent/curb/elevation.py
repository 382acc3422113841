"""A bird's-eye grid of the ground's height and of image edges."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..core import kernels
from ..core.geometry import Ground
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


@dataclass(frozen=True)
class _Pixels:
    """A thinned-out image."""

    depth: np.ndarray
    edge: np.ndarray
    right: np.ndarray  # of each column's ray
    down: np.ndarray  # of each row's
    footprint: np.ndarray  # m² that a pixel of each row covers at a depth of one metre


def _pixels(view: StereoView, disparity: np.ndarray, max_range: float) -> _Pixels:
    camera, ground = view.scene.camera, view.scene.ground
    top = int(
        np.clip(ground.horizon(camera) + camera.fy * max(ground.height - 1.0, 0) / max_range, 0, camera.height - 2)
    )
    # Near rows crowd into few cells, so they are thinned out.
    rows = np.unique((top + np.linspace(0, 1, 100) ** 1.5 * (camera.height - 1 - top)).astype(int))
    skip = max(round(camera.fx / 360), 1)
    smooth = cv2.blur(as_grey(view.left[rows]), (skip + 1, 1))
    gradient = abs(cv2.Sobel(np.log(smooth[:, ::skip] + np.float32(16)), cv2.CV_32F, 1, 0, ksize=1))
    return _Pixels(
        np.float32(camera.fx * camera.baseline) / np.maximum(disparity[rows, ::skip], 1e-3),
        np.minimum(gradient, 0.5),
        ((np.arange(0, camera.width, skip) - camera.cx) / camera.fx).astype(np.float32),
        ((rows - camera.cy) / camera.fy).astype(np.float32),
        (np.gradient(rows) * skip / camera.fx / camera.fy).astype(np.float32),
    )


def _fill(grid: np.ndarray, pixels: _Pixels, ground: Ground) -> None:
    x, y, z = (pixels.depth * (pixels.right * a + (pixels.down[:, None] * b + c)) for a, b, c in ground.axes.tolist())
    z += ground.height
    _, rows, columns = grid.shape
    inside = (x >= NEAR) & (x < NEAR + rows * ALONG - 1e-3) & (abs(y) < SIDEWAYS - 1e-3) & (z > LOW) & (z < OVERHEAD)
    cell = ((x[inside] - NEAR) / ALONG).astype(int) * columns + ((y[inside] + SIDEWAYS) / ACROSS).astype(int)
    z, surface = z[inside], (pixels.depth**2 * pixels.footprint[:, None])[inside]
    flat = z < HIGH
    for plane, values in zip(grid, (flat, z * flat, pixels.edge[inside] * flat, surface * ~flat), strict=True):
        plane[:] = np.bincount(cell, values, plane.size).reshape(plane.shape)


def elevation_grid(view: StereoView, disparity: np.ndarray, max_range: float) -> ElevationGrid:
    pixels, ground = _pixels(view, disparity, max_range), view.scene.ground
    grid = np.zeros((4, int((max_range - NEAR) / ALONG), round(2 * SIDEWAYS / ACROSS)), np.float32)
    if kernels.library:
        size = len(pixels.down), len(pixels.right)
        kernels.library.fill_grid(
            *(kernels.dense(each, size, np.float32) for each in (pixels.depth, pixels.edge)),
            *size,
            pixels.right,
            pixels.down,
            pixels.footprint,
            ground.axes,
            ground.height,
            np.array([NEAR, SIDEWAYS, ALONG, ACROSS, LOW, HIGH, OVERHEAD]),
            *grid.shape[1:],
            grid,
        )
    else:
        _fill(grid, pixels, ground)
    return ElevationGrid(*grid)
