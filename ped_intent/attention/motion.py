"""Finds what moves toward the car's path by itself, so that it is searched between two sweeps too.

Whatever stands still streams outward in the picture of a car that drives, and at least as fast as the road behind it.
What streams more slowly than that, or inward, is moving.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from ..compute.patches import grey_thumbnail
from ..core.geometry import Scene
from ..core.types import StereoView
from .stage import DRIVING

FOCAL_LENGTH = 150  # px of the reduced picture, in which an adult at 20 m is 13 px
ABOVE = 12  # its rows above the horizon, up to the head of someone at 8 m
ROWS = 40  # in all, down to their feet
CELL = 4  # px of it
PATCH = 8  # px of it that are matched at once
ITERATIONS = 6  # of each patch's match
ROAD_DOUBT = 2.0  # times its distance at which the road is reckoned, since one camera's speed and horizon are rough
FARTHEST = 80.0  # m, likewise for anything above the road
MIDDLE = 0.15  # rad to either side of the car's axis, where little streams, so that the camera's own turn shows
LEAST_RATE = 0.06  # rad/s inward: a walker at 20 m
LEAST_CELLS = 3  # of one column of cells, which is that walker's height
LEAST_CHANGE = 2.0  # grey levels across a pixel, as a cell's mean; a plainer cell shows no motion
RIM = 3  # columns of cells at either side, where the picture streams in from nowhere and the car's own pillars stand
MOST_MOVERS = 2  # a frame, the plainest first


class MotionWatch:
    def __init__(self) -> None:
        self._previous: StereoView | None = None
        self._matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._matcher.setFinestScale(0)
        self._matcher.setPatchSize(PATCH)
        self._matcher.setPatchStride(CELL)
        self._matcher.setGradientDescentIterations(ITERATIONS)

    def step(self, view: StereoView) -> StereoView:
        """With its `movers`, unless all of it is searched anyway. Those found after a sweep hold till the next."""
        previous, scene = self._previous, view.scene
        slow = scene.ego.measured and np.hypot(*scene.ego.velocity) < DRIVING
        if previous and scene.follows(previous.scene) and not (scene.sweep or scene.blind or slow):
            view = replace(view, movers=self._movers(previous, view) if previous.scene.sweep else previous.movers)
        self._previous = view
        return view

    def _movers(self, previous: StereoView, view: StereoView) -> tuple[tuple[float, float], ...]:
        scene, camera = view.scene, view.scene.camera
        step = camera.fy / FOCAL_LENGTH
        columns, height = round(camera.width / step / CELL), round(ROWS * step)
        if height > camera.height or columns * CELL < ROWS:
            return ()
        top = round(np.clip(scene.ground.horizon(camera) - ABOVE * step, 0, camera.height - height))
        now, before = (grey_thumbnail(each.left[top : top + height], columns * CELL, ROWS) for each in (view, previous))
        cells, wide = (columns, ROWS // CELL), camera.width / columns
        flow = cv2.resize(self._matcher.calc(now, before, None), cells, interpolation=cv2.INTER_AREA)  # type: ignore[call-overload]
        detail = cv2.resize(abs(cv2.Sobel(now, cv2.CV_32F, 1, 0, scale=1 / 8)), cells, interpolation=cv2.INTER_AREA)
        pixels = (np.moveaxis(np.indices(cells[::-1])[::-1], 0, -1) + 0.5) * (wide, CELL * step) + (0, top)
        rates, bearings = _unexplained(previous.scene, scene, pixels, flow[..., 0] * wide / CELL)
        shown = (detail > LEAST_CHANGE) & (pixels[..., 1] < scene.lowest_row)
        if (middle := shown & (abs(bearings) < MIDDLE)).any():
            rates -= np.median(rates[middle])
        counts = (shown & ~middle & (rates * np.sign(bearings) > LEAST_RATE)).sum(0)
        counts[:RIM] = counts[-RIM:] = 0
        return tuple((first * wide, last * wide) for first, last in _plainest_runs(counts))


def _unexplained(before: Scene, scene: Scene, pixels: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rad/s to the right beyond those of the farthest thing that could be there, and each pixel's bearing.

    `back` is the pixels across to where each was `before`.
    """
    camera, ground = scene.camera, scene.ground
    rays = camera.rays(pixels) @ ground.axes.T
    reach = ROAD_DOUBT * ground.height / (-rays[..., 2]).clip(ROAD_DOUBT * ground.height / FARTHEST)
    level = rays * reach[..., None]
    level[..., :2] = before.ego.to_level(scene.ego.to_odom(level))
    expected = camera.project(level @ ground.axes)[..., 0] - pixels[..., 0]
    rates = (expected - back) / camera.fx / scene.seconds_since(before.stamp_ns)
    return rates, np.arctan2(rays[..., 1], rays[..., 0]) + (scene.ego.mount.yaw if scene.ego.mount else 0.0)


def _plainest_runs(counts: np.ndarray) -> list[list[int]]:
    """The start and the end of each run of neighbouring columns with enough moving cells."""
    runs = np.flatnonzero(np.diff(counts >= LEAST_CELLS, prepend=False, append=False)).reshape(-1, 2).tolist()
    return sorted(runs, key=lambda run: -counts[run[0] : run[1]].max())[:MOST_MOVERS]
