"""Finds the curb on each side in the picture alone, as the line along which the road net's road gives way to a verge.

The net's chances are laid on the ground plane. Where the road ends at a vehicle or a wall, there is no curb.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.geometry import Scene
from .best_path import best_path
from .elevation import ALONG, NEAR
from .lines import CurbLine, smoothed
from .road_net import CURB, PAVEMENT, ROAD

ACROSS = 0.1  # m, a cell's width
SIDEWAYS = 10.0  # m that the grid reaches to each side
REACH = 4  # cells to each side of an edge, over which the road must end
LASTING = 7, 11, 15  # cells beyond an edge at which it must not have begun again, as it does beyond a rail
PLAIN_VERGE = 0.35  # chance of curb or pavement beyond an edge, from which it is plainly no vehicle's
PLAIN_ROAD = 0.55, 0.75  # chances of road before an edge, over which it comes to count
NO_ROAD = 0.2, 0.45  # and beyond it, over which it ceases to
ROW_COST = 0.25  # of a score of at most 1, so that a path ends where the edge fades
UNSEEN_COST = 0.05  # small, so that a path passes behind a parked car
SEEN = 0.4  # score from which a row shows the edge
SECOND_EDGE_COST = 1.0  # times the score of an edge nearer to the car's lane: a side street has edges too
CLEARANCE = 0.6  # m; the car is not astride a curb
ASTRIDE_COST = 4.0  # for each radian within that, as a bend brings far curbs in
MIN_ROWS = 6  # on which the edge is seen: 3 m of curb
MIN_SCORE = 2.0  # of a path
SURE_SCORE = 3.5  # of one that is reported at first sight
PLACE_SIGMA = 0.6  # of the net's cells, by which it places an edge
LEAST_SIGMA = 0.08  # m: a curb stone's half width
MOST_SIGMA = 0.45  # m; farther points, and those of a curb that runs across the view, are left out
USUAL_HEIGHT = 0.1  # m of a curb, which a picture does not measure
# By where the plane comes from: the share by which the camera's height may be off, and rad of its pitch.
PLANE_SIGMAS = {"stereo": (0.02, 0.003), "mount": (0.03, 0.008), "images": (0.12, 0.01), "assumed": (0.2, 0.05)}


@dataclass(frozen=True)
class RoadGrid:
    """Rows run ahead and columns leftward, in the level frame."""

    x: np.ndarray
    y: np.ndarray
    road: np.ndarray  # chances; NaN outside the picture and on the bonnet
    verge: np.ndarray  # of curb or pavement
    cell_angle: float  # rad of one of the net's cells
    camera_height: float


def road_grid(scene: Scene, chances: np.ndarray, max_range: float) -> RoadGrid:
    camera, x = scene.camera, np.arange(NEAR, max_range - ALONG / 2, ALONG) + ALONG / 2
    y = np.arange(-SIDEWAYS, SIDEWAYS, ACROSS) + ACROSS / 2
    axes = scene.ground.axes
    optical = (x[:, None, None] * axes[0] + y[:, None] * axes[1] - scene.ground.height * axes[2]).astype(np.float32)
    shares = camera.project(optical) / (camera.width, camera.height)
    across, down = shares[..., 0], shares[..., 1]
    shown = (optical[..., 2] > 0) & (across > 0) & (across < 1) & (down > 0) & (down < 1 - scene.bonnet)
    places = (shares.clip(0, 1) * chances.shape[1::-1] - 0.5).astype(np.float32)
    laid = cv2.remap(chances, places, np.zeros(0), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    road, verge = np.where(shown, laid[..., ROAD], np.nan), np.maximum(laid[..., CURB], laid[..., PAVEMENT])
    return RoadGrid(x, y, road, verge, camera.width / chances.shape[1] / camera.fx, scene.ground.height)


def _beside(values: np.ndarray, cells: int) -> np.ndarray:
    """Each cell's neighbour so many columns outward."""
    return values[:, (np.arange(values.shape[1]) + cells).clip(0, values.shape[1] - 1)]


def _edges(road: np.ndarray, verge: np.ndarray) -> np.ndarray:
    """From 0 to 1, highest where the chance of road passes a half. Columns run outward."""
    outside = np.fmax.reduce([_beside(road, cells) for cells in LASTING])
    ends = np.nan_to_num(np.interp(outside, NO_ROAD, [1, 0]) * np.interp(_beside(road, -REACH), PLAIN_ROAD, [0, 1]))
    beyond = np.maximum(_beside(verge, REACH // 2), _beside(verge, REACH))
    return ends * np.nan_to_num(1 - (2 * road - 1) ** 2) ** 0.5 * (beyond / PLAIN_VERGE).clip(0, 1)


def _half_way(road: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """In each row, the column near the given one at which the road ends, to a fraction of a cell."""
    window = (columns[:, None] + np.arange(-REACH, REACH + 1)).clip(0, road.shape[1] - 1)
    around = np.nan_to_num(np.take_along_axis(road, window, 1), nan=0.5)
    return columns - REACH - 0.5 + (4 * around - 1.5).clip(0, 1).sum(1)


def find_road_edge(grid: RoadGrid, side: int) -> CurbLine | None:
    """Its sigmas are the net's own scatter. `plane_sigma` is the error that all its points share."""
    road, outward = grid.road[:, ::side], grid.y[::side] * side
    edges = _edges(road, grid.verge[:, ::side])
    passed = _beside(np.maximum.accumulate(edges * (outward > CLEARANCE), axis=1), -3 * REACH)
    score = np.maximum(edges - SECOND_EDGE_COST * passed - ROW_COST, -UNSEEN_COST - ROW_COST * np.nan_to_num(road))
    score -= ASTRIDE_COST * (CLEARANCE - outward).clip(0) / grid.x[:, None]
    rows, columns, total = best_path(score)
    seen = edges[rows, columns] > SEEN
    if seen.sum() < MIN_ROWS or total < MIN_SCORE:
        return None
    x, found = grid.x[rows], outward[0] + ACROSS * _half_way(road[rows], columns)
    y = side * smoothed(found, seen * 1.0)
    # An error across the picture moves a point sideways. One down the picture moves it along its ray.
    along_the_ray = abs(y - x * np.gradient(y, x)) * x / grid.camera_height
    sigma = np.hypot(LEAST_SIGMA, PLACE_SIGMA * grid.cell_angle * np.hypot(x, along_the_ray))
    seen &= sigma < MOST_SIGMA
    if seen.sum() < MIN_ROWS:
        return None
    return CurbLine(x[seen], y[seen], np.zeros(seen.sum()), sigma[seen], USUAL_HEIGHT, sure=total >= SURE_SCORE)


def plane_sigma(scene: Scene, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far sideways a point of a picture may be off, because the plane on which it was laid is."""
    height_share, pitch_sigma = PLANE_SIGMAS[scene.ground.source]
    return abs(y) * np.hypot(height_share, pitch_sigma * x / scene.ground.height)
