"""The curb stage: a picture and any disparity in, curbs in `odom` out. Where there is no curb, it reports none."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Curb, StereoView
from .elevation import SIDEWAYS, elevation_grid
from .fusion import fused
from .lines import CurbLine, find_curb
from .memory import CurbMemory
from .road_edges import find_road_edge, road_grid
from .road_net import RoadNet

SIDES = (1, -1)  # left and right: the sign of y
AGEING_INTERVAL = 0.25  # s for which curbs stay as they are without a survey; they lie still in `odom`
Survey = dict[int, CurbLine | None]  # by side; empty where none was made


def _innermost(start: np.ndarray, end: np.ndarray, side: int, x: np.ndarray) -> np.ndarray:
    """How far out on this side the nearest of these segments (2 x N) passes each x; infinite where none does."""
    (x1, _), (x2, _) = start, end
    near = (np.minimum(x1, x2) < x[-1]) & (np.maximum(x1, x2) > x[0]) & (x1 != x2)
    (x1, y1), (x2, y2) = start[:, near], end[:, near]
    share = (x[:, None] - x1) / (x2 - x1)
    outward = side * (y1 + share * (y2 - y1))
    return np.where((share >= 0) & (share <= 1) & (outward > 0), outward, np.inf).min(1, initial=np.inf)


def _expected(scene: Scene, prior: Sequence[np.ndarray], side: int, x: np.ndarray) -> np.ndarray:
    """The y of the innermost mapped curb on this side, at each x."""
    nearest = np.full(len(x), np.inf)
    for line in prior:
        level = scene.ego.to_level(line)
        nearest = np.minimum(nearest, _innermost(level[:-1].T, level[1:].T, side, x))
    return np.where(nearest < SIDEWAYS, side * nearest, np.nan)


class CurbStage:
    def __init__(self, config: Config, prior: Sequence[np.ndarray] = ()) -> None:
        """`prior` holds mapped curbs as polylines in `odom`."""
        self._config, self._prior = config.curb, prior
        model = Path(config.curb.model) if config.curb.model else None
        self._net = RoadNet(model, config.runtime.provider) if config.curb.picture else None
        self._memories: dict[int, CurbMemory] = {}
        self._previous: Scene | None = None
        self._curbs: tuple[Curb, ...] = ()
        self._read: Scene | None = None  # the last whose picture the net was shown

    def step(self, view: StereoView) -> tuple[Curb, ...]:
        scene, config, dt = view.scene, self._config, 0.0
        steps, edges = self._steps(view), self._edges(view)
        if self._previous and scene.follows(self._previous):
            dt = scene.seconds_since(self._previous.stamp_ns)
            if not (steps or edges) and dt < AGEING_INTERVAL:
                return self._curbs
        else:
            self._memories = {side: CurbMemory(side, config.max_range, config.memory) for side in SIDES}
        self._previous = scene
        lines = {side: fused(steps[side], edges.get(side)) for side in SIDES} if steps else edges
        self._curbs = tuple(
            curb for side in SIDES for curb in self._memories[side].update(scene, dt, lines.get(side), bool(lines))
        )
        return self._curbs

    def _steps(self, view: StereoView) -> Survey:
        scene, config = view.scene, self._config
        if view.disparity is None or not (scene.ground.known and scene.survey_road):
            return {}
        grid = elevation_grid(view, view.disparity, config.max_range)
        expected = {side: _expected(scene, self._prior, side, grid.x) for side in SIDES if self._prior}
        return {side: find_curb(grid, side, config.min_height, expected.get(side)) for side in SIDES}

    def _edges(self, view: StereoView) -> Survey:
        scene, read = view.scene, self._read
        recent = read and scene.follows(read) and scene.seconds_since(read.stamp_ns) < self._config.picture_interval
        if self._net is None or recent or not scene.survey_road or scene.blind or scene.stale:
            return {}
        self._read, grid = scene, road_grid(scene, self._net.chances(view.left), self._config.max_range)
        return {side: find_road_edge(grid, side) for side in SIDES}
