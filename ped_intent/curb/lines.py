"""Finds the curb on each side as the best smooth path of height steps through the elevation grid.

A step is needed, so paint, shadows and flush rails never qualify; image edges only say where on the step the line lies.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..core import kernel_calls, kernels
from .elevation import ACROSS, ElevationGrid

MAX_SHIFT = 8  # cells sideways for each row: about 39°
HIGHEST = 0.3  # m; a higher step is a wall
MIN_ROWS, MIN_SCORE, SURE_SCORE = 8, 2.0, 5.0
SMEAR = 0.01  # m sideways for each metre of range
BULK = 0.2  # m² of obstacle; a bollard has less
BEND, UNSEEN = 0.007, 0.04  # costs on a path: of slanting, and of a cell that cannot be judged
HALO = 16  # cells behind a step that must be free of obstacles
MAX_ASIDE = 7.0  # m; farther out a curb runs almost along the image rows, and one row is a fifth of a metre
CLEARANCE = 0.5  # m; the car is not astride a curb
_REACH = 22  # cells; the farthest that any sum looks
_BENDS = BEND * np.abs(np.arange(-MAX_SHIFT, MAX_SHIFT + 1)) ** 1.5


@dataclass(frozen=True)
class CurbLine:
    """In the level frame."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray  # of the road at its foot, which camber takes off the plane
    sigma: np.ndarray
    height: float
    sure: bool  # or it must be seen again before it is reported


@dataclass(frozen=True)
class _Cells:
    """Over the grid, with columns running outward."""

    score: np.ndarray
    step: np.ndarray
    road: np.ndarray
    rise: np.ndarray  # the whole height, taken clear of the smear that flattens `step`
    sharpness: np.ndarray


class _Sums:
    """For each cell, sums over the rows around it and a run of columns beside it."""

    def __init__(self, values: np.ndarray, rows: int = 3) -> None:
        padded = cv2.copyMakeBorder(values, rows // 2, rows // 2, _REACH, _REACH, cv2.BORDER_CONSTANT)
        integral = cv2.integral(padded, sdepth=cv2.CV_64F)
        self._running, self._columns = integral[rows:] - integral[:-rows], values.shape[1]

    def over(self, first: int, last: int) -> np.ndarray:
        after, before = (self._running[:, _REACH + start :][:, : self._columns] for start in (last + 1, first))
        return cv2.subtract(after, before, dtype=cv2.CV_32F)


def _evidence(grid: ElevationGrid, side: int, min_height: float) -> _Cells:
    count, total, edge = (_Sums(each[:, ::side]) for each in (grid.count, grid.height, grid.edge))

    def level(first: int, last: int) -> np.ndarray:
        pixels = count.over(first, last)
        pixels[pixels < 2.5] = np.nan
        return total.over(first, last) / pixels

    road, inner, outer, beyond = level(-22, -10), level(-9, -2), level(2, 9), level(10, 18)
    camber = np.nan_to_num(inner - road).clip(-0.01, 0.05) * 0.9
    step = outer - inner - camber
    stays_up = ~(beyond - inner < 0.4 * min_height)
    # Matching smears the foot of a car into a ramp, which has the car, or the car's shadow in the grid, behind it.
    blocked = (_Sums(grid.obstacle[:, ::side], 5).over(-12, HALO) > BULK) | np.isnan(beyond)
    usable = np.isfinite(step) & ~blocked & (step < HIGHEST)
    score = np.where(
        usable, np.tanh(np.where(stays_up, step, np.minimum(step, 0)) / min_height / 1.5) - np.tanh(1 / 1.5), -UNSEEN
    )
    sharpness = edge.over(-1, 1) / np.maximum(count.over(-1, 1), 1)
    score += np.where(usable & (step > 0.5 * min_height), 0.25 * np.tanh(sharpness / 0.15) - 0.08, 0)

    # The curb is the first rise seen from the car's own lane; whatever lies beyond one counts for less.
    outward = grid.y[::side] * side
    passed = np.maximum.accumulate(np.where(outward > CLEARANCE, cv2.blur(score.astype(np.float32), (3, 5)), 0), axis=1)
    score[:, 14:] -= 1.5 * (passed[:, :-14] - 0.08).clip(0)
    score[:, outward < CLEARANCE] -= (CLEARANCE - outward[outward < CLEARANCE]) * 4 / grid.x[:, None] + 0.1
    return _Cells(
        score,
        np.where(usable, step, np.nan),
        np.where(np.isnan(road), inner, (road + inner) / 2),
        beyond - np.fmin(road, inner),
        sharpness,
    )


def best_sums(score: np.ndarray) -> np.ndarray:
    """The best sum of a path that ends in each cell, with a row of zeros before and MAX_SHIFT columns on each side."""
    rows, columns = score.shape
    best = np.zeros((rows + 1, columns + 2 * MAX_SHIFT))
    if kernels.library:
        kernel_calls.BestSums(rows=rows, columns=columns, reach=MAX_SHIFT, score=score, bend=_BENDS, best=best).run()
        return best
    windows = np.lib.stride_tricks.sliding_window_view(best, columns, axis=1)
    for row, values in enumerate(score):
        best[row + 1, MAX_SHIFT:-MAX_SHIFT] = (values + (windows[row] - _BENDS[:, None]).max(0)).clip(0)
    return best


def _best_path(score: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The rows and columns of the path with the highest sum. It may begin and end on any row."""
    best = best_sums(score)
    row, column = divmod(int(best.argmax()), best.shape[1])
    total, path = float(best[row, column]), []
    while row > 0 and best[row, column] > 0:
        path.append((row - 1, column - MAX_SHIFT))
        row -= 1
        column += int((best[row, column - MAX_SHIFT : column + MAX_SHIFT + 1] - _BENDS).argmax()) - MAX_SHIFT
    rows, columns = np.array(path[::-1], int).reshape(-1, 2).T
    return rows, columns, total


def _onto_edges(sharpness: np.ndarray, columns: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Matching smears a step toward the road, the more the farther it is. The image's edge stays where the curb is."""
    first = max(columns.min() - 10, 0)
    sharpness, smear = sharpness[:, first : columns.max() + 20], SMEAR * x[:, None] / ACROSS
    outward = np.arange(sharpness.shape[1]) + first - columns[:, None]
    nearness = np.exp(-0.5 * (outward / (1.5 + 4 * smear)) ** 2)
    rows, moved, _ = _best_path(nearness * (0.3 + 0.6 * np.tanh(sharpness / 0.2)) + 0.2)
    return np.round(np.interp(np.arange(len(x)), rows, moved + first)).astype(int)


def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Penalises curvature, and trusts each row by its weight."""
    bending = np.diff(np.eye(len(values)), 2, axis=0)
    fitted = values
    for _ in range(2):
        trust = weights / (1 + ((values - fitted) / 0.1) ** 2) + 1e-4
        fitted = np.linalg.solve(np.diag(trust) + 100 * bending.T @ bending, trust * values)
    return fitted


def find_curb(grid: ElevationGrid, side: int, min_height: float, expected: np.ndarray | None = None) -> CurbLine | None:
    """`expected` is a map's y for each row, NaN where it has none."""
    cells, y = _evidence(grid, side, min_height), grid.y[::side]
    score, step = cells.score, cells.step
    if expected is not None:
        score = score + np.nan_to_num(0.45 * np.exp(-(((y - expected[:, None]) / 0.7) ** 2)) - 0.3)
    rows, columns, total = _best_path(score)
    seen = step[rows, columns] > 0.6 * min_height
    if seen.sum() < MIN_ROWS or total < MIN_SCORE:
        return None
    found = y[_onto_edges(cells.sharpness[rows], columns, grid.x[rows])]
    fitted = _smoothed(found, seen * 1.0)
    scatter = float(np.median(abs(fitted - found)[seen]))
    sigma = np.hypot(max(1.5 * scatter, ACROSS), 0.006 * grid.x[rows] + 0.025 * abs(fitted))
    seen &= abs(fitted) <= MAX_ASIDE
    if seen.sum() < MIN_ROWS:
        return None
    foot = _smoothed(np.where(seen, cells.road[rows, columns], 0.0), seen * 0.3)
    return CurbLine(
        grid.x[rows][seen],
        fitted[seen],
        foot[seen],
        sigma[seen],
        float(np.median(cells.rise[rows, columns][seen])),
        total >= SURE_SCORE,
    )
