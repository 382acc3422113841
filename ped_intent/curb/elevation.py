"""A bird's-eye grid of the ground's height and of image edges."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from ..compute.patches import as_grey
from ..core.geometry import Ground
from ..core.types import StereoView

NEAR = 2.0  # m ahead at which the grid begins
SIDEWAYS = 12.0  # m that it reaches to each side
ALONG = 0.5  # m, a cell's length: stereo is coarse in range
ACROSS = 0.05  # m, its width
LOW = -0.5  # m above the plane, from which a point is ground
HIGH = 0.4  # m from which it is an obstacle
OVERHEAD = 1.8  # m from which it is neither
HIGHEST_GROUND = 1.0  # m above the plane at the grid's far end; image rows above that are not read
ROWS = 100  # image rows that are read
ROW_SPACING_POWER = 1.5  # near ones crowd into few cells, so their spacing grows downward
FOCAL_LENGTH = 360  # px to which the columns are thinned: one for each cell at 18 m
DARK = 16  # grey levels added before the logarithm, so that noise in a shadow is no edge
STRONGEST_EDGE = 0.5  # change in log brightness; capped, so that bright paint does not outshine a curb
LEAST_DISPARITY = 1e-3  # px; puts unknown pixels far beyond the grid
_ROUNDING = 1e-3  # m; keeps a single-precision point off the grid's far borders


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
    farthest = ground.horizon(camera) + camera.fy * max(ground.height - HIGHEST_GROUND, 0) / max_range
    top = int(np.clip(farthest, 0, camera.height - 2))
    rows = np.unique((top + np.linspace(0, 1, ROWS) ** ROW_SPACING_POWER * (camera.height - 1 - top)).astype(int))
    skip = max(round(camera.fx / FOCAL_LENGTH), 1)
    smooth = cv2.blur(as_grey(view.left[rows]), (skip + 1, 1))
    gradient = abs(cv2.Sobel(np.log(smooth[:, ::skip] + np.float32(DARK)), cv2.CV_32F, 1, 0, ksize=1))
    return _Pixels(
        np.float32(camera.fx * camera.baseline) / np.maximum(disparity[rows, ::skip], LEAST_DISPARITY),
        np.minimum(gradient, STRONGEST_EDGE),
        ((np.arange(0, camera.width, skip) - camera.cx) / camera.fx).astype(np.float32),
        ((rows - camera.cy) / camera.fy).astype(np.float32),
        (np.gradient(rows) * skip / camera.fx / camera.fy).astype(np.float32),
    )


def _fill(grid: ElevationGrid, pixels: _Pixels, ground: Ground) -> None:
    x, y, z = (pixels.depth * (pixels.right * a + (pixels.down[:, None] * b + c)) for a, b, c in ground.axes.tolist())
    z += ground.height
    rows, columns = grid.count.shape
    on_grid = (x >= NEAR) & (x < NEAR + rows * ALONG - _ROUNDING) & (abs(y) < SIDEWAYS - _ROUNDING)
    inside = on_grid & (z > LOW) & (z < OVERHEAD)
    cell = ((x[inside] - NEAR) / ALONG).astype(int) * columns + ((y[inside] + SIDEWAYS) / ACROSS).astype(int)
    z, surface = z[inside], (pixels.depth**2 * pixels.footprint[:, None])[inside]
    flat = z < HIGH
    for sums, values in (
        (grid.count, flat),
        (grid.height, z * flat),
        (grid.edge, pixels.edge[inside] * flat),
        (grid.obstacle, surface * ~flat),
    ):
        sums[:] = np.bincount(cell, values, sums.size).reshape(sums.shape)


def elevation_grid(view: StereoView, disparity: np.ndarray, max_range: float) -> ElevationGrid:
    pixels, ground = _pixels(view, disparity, max_range), view.scene.ground
    rows, columns = int((max_range - NEAR) / ALONG), round(2 * SIDEWAYS / ACROSS)
    grid = ElevationGrid(*np.zeros((4, rows, columns), np.float32))
    if kernels.library:
        kernel_calls.FillGrid(
            rows=len(pixels.down),
            columns=len(pixels.right),
            depth=pixels.depth,
            edge=pixels.edge,
            right=pixels.right,
            down=pixels.down,
            footprint=pixels.footprint,
            axes=ground.axes,
            camera_height=ground.height,
            near=NEAR,
            sideways=SIDEWAYS,
            along=ALONG,
            across=ACROSS,
            low=LOW,
            high=HIGH,
            overhead=OVERHEAD,
            grid_rows=rows,
            grid_columns=columns,
            counts=grid.count,
            heights=grid.height,
            edges=grid.edge,
            obstacles=grid.obstacle,
        ).run()
    else:
        _fill(grid, pixels, ground)
    return grid
