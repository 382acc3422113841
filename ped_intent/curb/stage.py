"""The curb stage: disparity and image in, curbs in `odom` out. With no curb, or no depth, it reports none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Curb, StereoView
from .elevation import SIDEWAYS, elevation_grid
from .lines import CurbLine, find_curb
from .memory import CurbMemory

SIDES = (1, -1)  # left and right: the sign of y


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
        self._memories: dict[int, CurbMemory] = {}
        self._previous: Scene | None = None

    def step(self, view: StereoView) -> tuple[Curb, ...]:
        scene, config, dt = view.scene, self._config, 0.0
        if self._previous and scene.follows(self._previous):
            dt = scene.seconds_since(self._previous.stamp_ns)
        else:
            self._memories = {side: CurbMemory(side, config.max_range, config.memory) for side in SIDES}
        self._previous = scene
        lines: dict[int, CurbLine | None] = dict.fromkeys(SIDES)
        if view.disparity is not None and scene.ground.known and scene.survey_road:
            grid = elevation_grid(view, view.disparity, config.max_range)
            for side in SIDES:
                expected = _expected(scene, self._prior, side, grid.x) if self._prior else None
                lines[side] = find_curb(grid, side, config.min_height, expected)
        return tuple(curb for side in SIDES for curb in self._memories[side].update(scene, dt, lines[side]))
