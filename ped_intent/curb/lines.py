"""Finds the curb on each side as the best smooth path of height steps through the elevation grid.

Image edges only say where on the step the line lies.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .best_path import best_path
from .elevation import ACROSS, ElevationGrid
from .height_steps import height_steps

SEEN_STEP = 0.6  # of the least height; on a row with a lower step the path only passes through
MIN_ROWS = 8  # on which the step is seen: 4 m of curb
MIN_SCORE = 2.0  # of a path: about five rows of plain curb
SURE_SCORE = 5.0  # about a dozen
MAX_ASIDE = 7.0  # m; farther out a curb runs almost along the image rows, and one row is a fifth of a metre

MAP_BONUS = 0.45  # for each cell where the map has a curb
OFF_MAP_COST = 0.3  # for any cell; a plain curb is still found off the map
MAP_TOLERANCE = 0.7  # m by which map and odometry may be off

SMEAR = 0.01  # m sideways for each metre of range
EDGE_SEARCH = 10, 20  # cells inward and outward of the path; the smear is toward the road
EDGE_SIGMA = 1.5  # cells by which a step's edge may lie off it
EDGE_SIGMA_SMEARS = 4.0  # and so many times the smear more
NEAR_STEP_SCORE = 0.3  # so that without an edge the line stays on the step
ON_EDGE_SCORE = 0.6  # so that an edge wins where there is one
ROW_SCORE = 0.2  # for any cell, so that the path runs the whole length
STRONG_EDGE = 0.2  # change in log brightness across it

STIFFNESS = 100.0  # the cost of curvature against a row's misfit; it smooths over about three rows each way
OUTLIER = 0.1  # m off the smoothed line at which a row's weight halves
LEAST_WEIGHT = 1e-4  # keeps the fit solvable across rows that were not seen
FOOT_WEIGHT = 0.3  # the road's height changes more slowly than the curb's place, and is smoothed more

MEDIAN_TO_SIGMA = 1.5  # for the absolute deviations of a Normal
SIGMA_AHEAD = 0.006  # m for each metre ahead
SIGMA_ASIDE = 0.025  # m for each metre aside; an error in range moves a point along its ray


@dataclass(frozen=True)
class CurbLine:
    """In the level frame."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray  # of the road at its foot, which camber takes off the plane
    sigma: np.ndarray
    height: float
    sure: bool  # or it must be seen again before it is reported

    def __getitem__(self, rows: np.ndarray) -> CurbLine:
        return replace(self, x=self.x[rows], y=self.y[rows], z=self.z[rows], sigma=self.sigma[rows])


def find_curb(grid: ElevationGrid, side: int, min_height: float, expected: np.ndarray | None = None) -> CurbLine | None:
    """`expected` is a map's y for each row, NaN where it has none."""
    cells, y = height_steps(grid, side, min_height), grid.y[::side]
    rows, columns, total = best_path(cells.score if expected is None else cells.score + _map_score(y, expected))
    seen = cells.step[rows, columns] > SEEN_STEP * min_height
    if seen.sum() < MIN_ROWS or total < MIN_SCORE:
        return None
    x = grid.x[rows]
    found = y[_onto_edges(cells.sharpness[rows], columns, x)]
    fitted = smoothed(found, seen.astype(float))
    scatter = MEDIAN_TO_SIGMA * float(np.median(abs(fitted - found)[seen]))
    sigma = np.hypot(max(scatter, ACROSS), SIGMA_AHEAD * x + SIGMA_ASIDE * abs(fitted))
    seen &= abs(fitted) <= MAX_ASIDE
    if seen.sum() < MIN_ROWS:
        return None
    foot = smoothed(np.where(seen, cells.road[rows, columns], 0.0), np.where(seen, FOOT_WEIGHT, 0.0))
    height = float(np.median(cells.rise[rows, columns][seen]))
    return CurbLine(x[seen], fitted[seen], foot[seen], sigma[seen], height, sure=total >= SURE_SCORE)


def _map_score(y: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.nan_to_num(MAP_BONUS * np.exp(-(((y - expected[:, None]) / MAP_TOLERANCE) ** 2)) - OFF_MAP_COST)


def _onto_edges(sharpness: np.ndarray, columns: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Matching smears a step toward the road, the more the farther it is. The image's edge stays where the curb is."""
    inward, outward = EDGE_SEARCH
    first = max(columns.min() - inward, 0)
    sharpness, smear = sharpness[:, first : columns.max() + outward], SMEAR * x[:, None] / ACROSS
    offset = np.arange(sharpness.shape[1]) + first - columns[:, None]
    nearness = np.exp(-0.5 * (offset / (EDGE_SIGMA + EDGE_SIGMA_SMEARS * smear)) ** 2)
    score = nearness * (NEAR_STEP_SCORE + ON_EDGE_SCORE * np.tanh(sharpness / STRONG_EDGE)) + ROW_SCORE
    rows, moved, _ = best_path(score)
    return np.round(np.interp(np.arange(len(x)), rows, moved + first)).astype(int)


def smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Penalises curvature, and trusts each row by its weight. The second pass discounts the first one's outliers."""
    bending = np.diff(np.eye(len(values)), 2, axis=0)
    fitted = values
    for _ in range(2):
        trust = weights / (1 + ((values - fitted) / OUTLIER) ** 2) + LEAST_WEIGHT
        fitted = np.linalg.solve(np.diag(trust) + STIFFNESS * bending.T @ bending, trust * values)
    return fitted
