"""Scores each cell of the elevation grid as the place of a curb.

A step is needed, so paint, shadows and flush rails never qualify. A score is above zero for a likely curb, and about
0.4 for a plain one. Columns run outward from the car's lane, and a cell is 5 cm wide.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from .elevation import ElevationGrid

# Runs of columns, first and last, counted outward from the cell. Those next to it lie on the step's smeared face.
ROAD = (-22, -10)
INNER = (-9, -2)
OUTER = (2, 9)
BEYOND = (10, 18)
FACE = (-1, 1)
SURROUNDINGS = (-12, 16)  # must be free of obstacles
SURROUNDING_ROWS = 5  # over which they must
RUN_ROWS = 3  # that a run takes in
_RUNS = np.array([ROAD, INNER, OUTER, BEYOND, FACE, SURROUNDINGS], np.int32)
_REACH = 22  # cells; the farthest that any run looks
LEAST_PIXELS = 3  # in a run; fewer give no height

CAMBER_RANGE = (-0.01, 0.05)  # m from ROAD to INNER that can be the road's own slope
CAMBER_SHARE = 0.9  # of that slope, which is taken to go on across the cell
HIGHEST = 0.3  # m; a higher step is a wall
BULK = 0.2  # m² of obstacle; a bollard has less
UNSEEN = 0.04  # the cost of a cell that cannot be judged: small, so that a path passes behind a parked car

# In units of the least height that counts as a curb.
STAYS_UP = 0.4  # the ground beyond is at least this high, or the step is only a ridge
SATURATION = 1.5  # the scale of the score's tanh, so that one high step does not outweigh a long low one
EDGE_STEP = 0.5  # an image edge counts only on a step this high

EDGE_BONUS = 0.25  # an edge helps a low step
NO_EDGE_COST = 0.08  # the lack of one tells against it
PLAIN_EDGE = 0.15  # change in log brightness across it

CLEARANCE = 0.5  # m; the car is not astride a curb
ASTRIDE_COST = 0.1  # for any cell within that clearance
ASTRIDE_ANGLE_COST = 4.0  # more for each radian, as a bend brings far curbs in
FIRST_RISE_WIDTH = 14  # cells beyond a rise that still belong to it
RISE_BLUR = (3, 5)  # columns and rows over which a rise must hold, so that one noisy cell is none
LEAST_RISE_SCORE = 0.08  # a lower one is the road's roughness
SECOND_RISE_COST = 1.5  # times the first rise's score; above 1, so that a low curb beats a wall's foot behind it


@dataclass(frozen=True)
class HeightSteps:
    """Over the grid, with columns running outward. Heights are in metres."""

    score: np.ndarray
    step: np.ndarray  # NaN where it cannot be judged
    road: np.ndarray
    rise: np.ndarray  # the whole height, taken clear of the smear that flattens `step`
    sharpness: np.ndarray  # of the image's edge


class _Sums:
    """For each cell, sums over the rows around it and a run of columns beside it."""

    def __init__(self, values: np.ndarray, rows: int = RUN_ROWS) -> None:
        padded = cv2.copyMakeBorder(values, rows // 2, rows // 2, _REACH, _REACH, cv2.BORDER_CONSTANT)
        integral = cv2.integral(padded, sdepth=cv2.CV_64F)
        self._running, self._columns = integral[rows:] - integral[:-rows], values.shape[1]

    def over(self, first: int, last: int) -> np.ndarray:
        after, before = (self._running[:, _REACH + start :][:, : self._columns] for start in (last + 1, first))
        return cv2.subtract(after, before, dtype=cv2.CV_32F)


def run_means(grid: ElevationGrid, side: int) -> np.ndarray:
    """Heights over ROAD, INNER, OUTER and BEYOND; the sharpness over FACE; the obstacles in the SURROUNDINGS."""
    count, height, edge, obstacle = (each[:, ::side] for each in (grid.count, grid.height, grid.edge, grid.obstacle))
    if kernels.library:
        found = np.empty((6, *count.shape), np.float32)
        kernel_calls.RunMeans(
            rows=len(count),
            columns=count.shape[1],
            counts=count,
            heights=height,
            edges=edge,
            obstacles=obstacle,
            runs=_RUNS,
            run_rows=RUN_ROWS,
            obstacle_rows=SURROUNDING_ROWS,
            least_pixels=LEAST_PIXELS,
            found=found,
        ).run()
        return found
    counts, heights, means = _Sums(count), _Sums(height), []
    for run in (ROAD, INNER, OUTER, BEYOND):
        pixels = counts.over(*run)
        pixels[pixels < LEAST_PIXELS] = np.nan
        means.append(heights.over(*run) / pixels)
    sharpness = _Sums(edge).over(*FACE) / np.maximum(counts.over(*FACE), 1)
    return np.array([*means, sharpness, _Sums(obstacle, SURROUNDING_ROWS).over(*SURROUNDINGS)])


def height_steps(grid: ElevationGrid, side: int, min_height: float) -> HeightSteps:
    road, inner, outer, beyond, sharpness, obstacles = run_means(grid, side)
    slope = inner - road
    camber = np.where(np.isnan(slope), 0, slope).clip(*CAMBER_RANGE) * CAMBER_SHARE
    step = outer - inner - camber
    # Matching smears the foot of a car into a ramp, which has the car, or the car's shadow in the grid, behind it.
    blocked = (obstacles > BULK) | np.isnan(beyond)
    usable = np.isfinite(step) & ~blocked & (step < HIGHEST)
    lasting_step = np.where(beyond - inner < STAYS_UP * min_height, np.minimum(step, 0), step)

    score = np.where(usable, np.tanh(lasting_step / min_height / SATURATION) - np.tanh(1 / SATURATION), -UNSEEN)
    edge_score = EDGE_BONUS * np.tanh(sharpness / PLAIN_EDGE) - NO_EDGE_COST
    score += np.where(usable & (step > EDGE_STEP * min_height), edge_score, 0)
    _favour_the_first_rise(score, grid.x, grid.y[::side] * side)
    return HeightSteps(
        score=score,
        step=np.where(usable, step, np.nan),
        road=np.where(np.isnan(road), inner, (road + inner) / 2),
        rise=beyond - np.fmin(road, inner),
        sharpness=sharpness,
    )


def _favour_the_first_rise(score: np.ndarray, ahead: np.ndarray, outward: np.ndarray) -> None:
    """The curb is the first rise seen from the car's own lane; whatever lies beyond one counts for less."""
    rises = np.where(outward > CLEARANCE, cv2.blur(score.astype(np.float32), RISE_BLUR), 0)
    passed = np.maximum.accumulate(rises, axis=1)[:, :-FIRST_RISE_WIDTH]
    score[:, FIRST_RISE_WIDTH:] -= SECOND_RISE_COST * (passed - LEAST_RISE_SCORE).clip(0)
    astride = outward < CLEARANCE
    score[:, astride] -= (CLEARANCE - outward[astride]) * ASTRIDE_ANGLE_COST / ahead[:, None] + ASTRIDE_COST
