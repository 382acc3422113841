"""Finds, by depth alone, whatever has a person's size and stands or lies on the road in the car's path.

Points above the road are gathered on a grid as seen from above. Each island of that grid is one thing. The grid is
much wider than the path, so that a car, a wall or a hedge shows its whole size, and is left out for it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ..compute.patches import as_grey
from ..core.boxes import clip_boxes
from ..core.config import Config
from ..core.geometry import Camera, Scene
from ..core.types import StereoView
from .course import course_of

ROWS_PER_RADIAN = 240  # that are sampled; at 20 m they are 8 cm apart
COLUMNS_PER_RADIAN = 140  # fewer, since the matcher blurs sideways
NEAREST = 2.5  # m; anything nearer is the bonnet
LEAST_DISPARITY = 16.0  # px; with less, someone who lies down differs from the road by no more than the noise
LEAST_REACH = 18.0  # m that are searched before a slow car
REACH_TIME = 3.5  # s of travel that are searched before a faster one
MOST_REACH = 35.0  # m; nobody knows the car's path beyond that
MOST_TURN = 0.8  # rad of a bend that are searched; drivers seldom hold a turn for longer
BEYOND = 3.0  # m more of the grid, in which a thing at the end of the reach shows its length
GRID_ASIDE = 4.0  # m to either side of the path's middle

ROAD_STEP = 1.0  # m along the path, for each of which the road's height is found
ROAD_ASIDE = 1.5  # m to either side that count for it
ROAD_QUANTILE = 0.3  # of the heights there; what stands on the road only adds high ones
ROAD_SAMPLES = 8  # the fewest that give a height
STEEPEST_CHANGE = 0.04  # m a metre by which the road may leave the fitted plane
RAISED = 0.16  # m above the road; curbs and the matcher's noise stay below
OVERHEAD = 2.7  # m; branches and signs above this belong to nothing below

CELL_WIDTH = 0.1  # m
CELL_LENGTH = 0.25  # m, close by; farther off, a cell grows by the depth of
CELL_DISPARITY = 0.5  # px
FILLED = 0.005  # m² of surface that fill a cell; the streaks behind an edge have less
GAP = 0.2  # m across the path that do not part one thing from another
PLAIN_GAP = 0.5  # m instead, where plain surfaces have been left out
STRAY_SHARE = 0.03  # of a thing's points at either end, which do not count for its size

LEAST_HEIGHT = 0.22  # m; a little under 0.25, since the matcher wears a thing's top down
MOST_HEIGHT = 2.2  # m
LEAST_WIDTH = 0.25  # m; a post is thinner
SPREAD = 0.01  # rad by which the matcher widens a thing, so that a far bollard would pass for a child
MOST_LENGTH = 2.2  # m in any direction on the road: someone who lies there
LEAST_SURFACE = 0.03  # m² that show above RAISED
LOWEST_PART = 0.5  # m above the road; whatever begins higher up does not stand on it
CAR_WIDTH = 1.3  # m; what is both wider than this and higher than
CAR_HEIGHT = 1.15  # m is a vehicle
SURROUND = 0.3  # m above a thing, in which the view must pass it
SEEN_PAST = 0.3  # share of that; a part of a car whose paint gave no depth has less
DEPTH_APART = 0.04  # share of a thing's disparity by which the background's is less

WINDOW = np.arange(-3, 4)  # px along a row, over which the two images are compared at a point
SEEN_GAIN = 2.0  # grey levels by which they must agree better on the point than on the road behind it
EDGE = 4  # px beside a thing that are compared too: a plain coat shows only by its outline
SHADING = 15  # px; slower changes of brightness differ between two cameras, and do not count
ROAD_SHIFTS = -1.0, 0.0, 1.0  # px of disparity by which the road may be off the plane
MOST_MISMATCH = 0.9  # of the images at a thing's disparity, as a share of that at the road's
LEAST_GAIN = 0.3  # grey levels more by which it must be less


class Thing(NamedTuple):
    box: np.ndarray
    disparity: float


class _Points(NamedTuple):
    """Samples of the disparity image, by the car's path."""

    columns: np.ndarray
    rows: np.ndarray
    disparities: np.ndarray
    along: np.ndarray
    across: np.ndarray  # to the left
    heights: np.ndarray

    def where(self, chosen: np.ndarray) -> _Points:
        indices = np.flatnonzero(chosen)
        return _Points(*(each[indices] for each in self))


def _steps(camera: Camera) -> tuple[int, int]:
    """The px from one sample to the next, across and down."""
    return max(round(camera.fx / COLUMNS_PER_RADIAN), 1), max(round(camera.fy / ROWS_PER_RADIAN), 1)


def _extents(*values: np.ndarray) -> np.ndarray:
    """The low ends and the high ends, without strays."""
    strays = int(STRAY_SHARE * len(values[0]))
    return np.sort(values, 1)[:, [strays, -1 - strays]].T


def _reach(scene: Scene) -> float:
    camera, speed, curvature = scene.camera, np.hypot(scene.ego.vx, scene.ego.vy), course_of(scene.ego)[1]
    wanted = np.clip(REACH_TIME * speed, LEAST_REACH, MOST_REACH)
    return float(min(wanted, camera.fx * camera.baseline / LEAST_DISPARITY, MOST_TURN / max(abs(curvature), 1e-9)))


def _points(scene: Scene, disparity: np.ndarray, reach: float, camera_aside: float) -> _Points:
    """Those within the grid. Their heights are above the fitted plane."""
    camera, (course, curvature) = scene.camera, course_of(scene.ego)
    wide, high = _steps(camera)
    sampled = disparity[: round(scene.lowest_row) : high, ::wide]
    focal_baseline = camera.fx * camera.baseline
    rows, columns = np.nonzero((sampled > focal_baseline / reach) & (sampled < focal_baseline / NEAREST))
    disparities, rows, columns = sampled[rows, columns], rows * high, columns * wide
    right, down = (columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy
    turn = np.array([[np.cos(course), np.sin(course), 0], [-np.sin(course), np.cos(course), 0], [0, 0, 1]])
    depths = focal_baseline / disparities
    along, left, up = ((a * right + b * down + c) * depths for a, b, c in turn @ scene.ground.axes)
    left += camera_aside
    across = (2 * left - curvature * (along**2 + left**2)) / (1 + np.hypot(curvature * along, 1 - curvature * left))
    points = _Points(columns, rows, disparities, along, across, up + scene.ground.height)
    return points.where((abs(across) < GRID_ASIDE) & (along > 0) & (along < reach))


def _road_heights(points: _Points) -> np.ndarray:
    """Under each point."""
    on_path = abs(points.across) < ROAD_ASIDE
    steps, heights = (points.along[on_path] / ROAD_STEP).astype(int), points.heights[on_path]
    road, level, unseen = np.zeros(steps.max(initial=0) + 1), 0.0, 0.0
    for step in range(steps.min(initial=len(road)), len(road)):
        here, unseen = heights[steps == step], unseen + ROAD_STEP
        if len(here) >= ROAD_SAMPLES:
            rank, allowed = int(ROAD_QUANTILE * len(here)), STEEPEST_CHANGE * unseen
            level, unseen = min(max(np.partition(here, rank)[rank], level - allowed), level + allowed), 0.0
        road[step] = level
    return np.interp(points.along, (np.arange(len(road)) + 0.5) * ROAD_STEP, road)


def _islands(raised: _Points, surfaces: np.ndarray, focal_baseline: float, gap: float) -> np.ndarray:
    """A number for each point that tells whose it is; 0 for a stray one."""
    growth = np.sqrt(CELL_DISPARITY / CELL_LENGTH / focal_baseline)
    rows = (np.arctan(growth * raised.along) / growth / CELL_LENGTH).astype(int)  # the integral of 1 / a cell's length
    columns = ((raised.across + GRID_ASIDE) / CELL_WIDTH).astype(int)
    shape = rows.max() + 1, columns.max() + 1
    filled = np.bincount(rows * shape[1] + columns, surfaces, shape[0] * shape[1]).reshape(shape) > FILLED
    bridge = np.ones((2, round(gap / CELL_WIDTH) + 1), np.uint8)
    numbers = cv2.connectedComponents(cv2.dilate(filled.view(np.uint8), bridge))[1]
    return (numbers * filled)[rows, columns]


def _has_a_persons_size(thing: _Points, focal_baseline: float) -> bool:
    (near, right, lowest), (far, left, height) = _extents(thing.along, thing.across, thing.heights)
    width, length = left - right, far - near - 2 * CELL_DISPARITY * near**2 / focal_baseline
    return bool(
        LEAST_HEIGHT < height < MOST_HEIGHT
        and lowest < LOWEST_PART
        and width > LEAST_WIDTH + SPREAD * near
        and np.hypot(width, max(length, 0)) < MOST_LENGTH
        and not (max(width, length) > CAR_WIDTH and height > CAR_HEIGHT)
    )


def _boxed(scene: Scene, thing: _Points) -> Thing:
    """The box reaches down to the road."""
    disparity = float(np.median(thing.disparities))
    feet = thing.rows + thing.heights * thing.disparities * scene.camera.fy / scene.camera.fx / scene.camera.baseline
    (left, top), (right, _) = _extents(thing.columns, thing.rows)
    wide, high = _steps(scene.camera)
    return Thing(np.array([left - wide / 2, top - high, right + wide / 2, np.median(feet)]), disparity)


def _ends_there(thing: Thing, scene: Scene, disparity: np.ndarray) -> bool:
    """Whether something farther off shows above it. Only below the horizon is there sure to be anything."""
    left, top, right, _ = thing.box.clip(0).astype(int)
    highest = max(top - SURROUND * thing.disparity / scene.camera.baseline, scene.ground.horizon(scene.camera), 0)
    above = disparity[int(highest) : top, left:right]
    return not above.size or bool(((above > 0) & (above < (1 - DEPTH_APART) * thing.disparity)).mean() > SEEN_PAST)


def _not_road(points: _Points, view: StereoView, right: np.ndarray) -> np.ndarray:
    """Which points the images themselves bear out. Where the road is bare, the matcher draws a thing out sideways."""
    width, (a, b, c) = view.scene.camera.width, view.scene.ground.disparity_plane(view.scene.camera)
    rows, columns = points.rows[:, None], points.columns[:, None] + WINDOW
    seen = as_grey(view.left[rows, columns.clip(0, width - 1)]).astype(np.float32)

    def mismatch(disparities: np.ndarray) -> np.ndarray:
        error = seen - right[rows, (columns - disparities.round().astype(int)[:, None]).clip(0, width - 1)]
        return abs(error - error.mean(1, keepdims=True)).mean(1)

    return mismatch(points.disparities) + SEEN_GAIN < mismatch((a * points.columns + b * points.rows + c).clip(0))


def _shows_in_both_images(thing: Thing, view: StereoView) -> bool:
    """Whether the images agree better on the thing than on a flat road. On bare asphalt the matcher invents bumps."""
    if view.right is None:
        return True
    camera = view.scene.camera
    left, top, right, bottom = thing.box + EDGE * np.array([-1, 0, 1, 0])
    bottom = max(bottom - RAISED * thing.disparity / camera.baseline, top + EDGE)
    x1, y1, x2, y2 = clip_boxes(np.array([left, top, right, bottom]), camera.width, camera.height).astype(int)
    seen = as_grey(np.ascontiguousarray(view.left[y1:y2, x1:x2])).astype(np.float32)
    columns, rows = np.meshgrid(np.arange(x1, x2, dtype=np.float32), np.arange(y1, y2, dtype=np.float32))

    def mismatch(disparities: np.ndarray | float) -> float:
        assert view.right is not None
        sources = (columns - disparities).astype(np.float32)
        error = seen - cv2.remap(view.right, sources, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return float(abs(cv2.blur(error, (3, 3)) - cv2.blur(error, (SHADING, 3))).mean())

    a, b, c = view.scene.ground.disparity_plane(camera)
    as_road = min(mismatch((a * columns + b * rows + c + shift).clip(0)) for shift in ROAD_SHIFTS)
    return mismatch(thing.disparity) + LEAST_GAIN < MOST_MISMATCH * as_road


def things_in_the_path(view: StereoView, config: Config) -> Iterator[Thing]:
    """People too, if they are there. Nothing without depth, or without a road that depth has shown."""
    scene, camera, disparity = view.scene, view.scene.camera, view.disparity
    if disparity is None or scene.ground.source != "stereo":
        return
    sample, reach = np.prod(_steps(camera)), _reach(scene)
    focal_baseline, half_width = camera.fx * camera.baseline, config.vehicle.width / 2

    def islands_in_the_way(points: _Points, gap: float) -> Iterator[_Points]:
        if (in_the_way := (abs(points.across) < half_width) & (points.along < reach)).any():
            surfaces = sample * (camera.baseline / points.disparities) ** 2
            islands = _islands(points, surfaces, focal_baseline, gap)
            for own in (islands == island for island in np.setdiff1d(islands[in_the_way], 0)):
                if surfaces[own].sum() > LEAST_SURFACE:
                    yield points.where(own)

    points = _points(scene, disparity, reach + BEYOND, (scene.ego.mount or config.mount).y)
    points = points._replace(heights=points.heights - _road_heights(points))
    for island in islands_in_the_way(points.where((points.heights > RAISED) & (points.heights < OVERHEAD)), GAP):
        parts = [island]
        if view.right is not None and not _has_a_persons_size(island, focal_baseline):
            parts = list(islands_in_the_way(island.where(_not_road(island, view, view.right)), PLAIN_GAP))
        for thing in (_boxed(scene, part) for part in parts if _has_a_persons_size(part, focal_baseline)):
            if _ends_there(thing, scene, disparity) and _shows_in_both_images(thing, view):
                yield thing
