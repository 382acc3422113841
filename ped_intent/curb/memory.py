"""Filters one side's curb over time, in `odom`, so that it outlasts a parked car or a dropped stretch."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene
from ..core.types import Curb
from .elevation import ALONG, NEAR
from .lines import CurbLine

BEHIND = 4.0  # m kept behind the camera
MAX_GAP, MAX_GAP_SLOPE = 7.0, 0.15  # a gap this long is bridged, if the two ends line up
DRIFT = 0.1**2  # m² a second, for odometry and calibration


def _runs(x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Index runs that form one line."""
    gap = np.diff(x)
    breaks = (gap > MAX_GAP) | (abs(np.diff(y)) > 0.35 + MAX_GAP_SLOPE * gap)
    return [run for run in np.split(np.arange(len(x)), np.flatnonzero(breaks) + 1) if len(run) > 1]


def _upper_quartile(values: np.ndarray) -> float:
    """np.percentile takes ten times as long."""
    return float(np.interp(0.75 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


class CurbMemory:
    def __init__(self, side: int, max_range: float, memory: float) -> None:
        self._side, self._memory = side, memory
        self._stations = np.arange(-BEHIND, max_range, ALONG) + ALONG / 2 + NEAR % ALONG
        self._points = np.zeros((0, 2))
        self._facts = np.zeros((0, 4))  # elevation, variance, seconds unseen, support
        self._height = 0.0
        self._surveys = 0

    def _recall(self, scene: Scene) -> np.ndarray:
        """y, z, variance, seconds unseen and support at each station; NaN where nothing is remembered."""
        table = np.full((len(self._stations), 5), np.nan)
        level = scene.ego.to_level(self._points)
        x, values = level[:, 0], np.column_stack([level[:, 1], self._facts])
        breaks = (abs(np.diff(x) - ALONG) > 0.3) | (abs(np.diff(level[:, 1])) > 0.5)
        for run in np.split(np.arange(len(x)), np.flatnonzero(breaks) + 1):
            if len(run) > 1:
                within = (self._stations >= x[run[0]] - ALONG / 2) & (self._stations < x[run[-1]] + ALONG / 2)
                table[within] = np.column_stack(
                    [np.interp(self._stations[within], x[run], column) for column in values[run].T]
                )
        return table

    def update(self, scene: Scene, dt: float, line: CurbLine | None) -> list[Curb]:
        y, z, variance, unseen, support = self._recall(scene).T
        variance += DRIFT * dt
        unseen += dt
        self._surveys += scene.survey_road
        if line:
            at = np.round((line.x - self._stations[0]) / ALONG).astype(int)
            noise, vote = line.sigma**2, 1.0 if line.sure else 0.34
            agrees = (line.y - y[at]) ** 2 < 9 * (variance[at] + noise)
            gain = variance[at] / (variance[at] + noise)
            support[at] = np.where(agrees, np.minimum(support[at] + vote, 4), support[at] - 1.5 * vote)
            replaced = ~(support[at] > 0)
            y[at] = np.where(replaced, line.y, y[at] + agrees * gain * (line.y - y[at]))
            z[at] = np.where(agrees | replaced, line.z, z[at])
            # Successive frames share their errors, so the variance never falls far below one frame's.
            variance[at] = np.where(replaced, noise, np.maximum(variance[at] * (1 - agrees * gain), noise / 3))
            unseen[at[agrees | replaced]], support[at[replaced]] = 0, vote
            self._height = line.height if not self._height else 0.7 * self._height + 0.3 * line.height
        # Without odometry the car may be moving unnoticed, and old points would be in the wrong place.
        lifetime = np.where(
            support > 2.5, self._memory if scene.ego.measured else min(self._memory, 0.5), min(self._memory, 0.3)
        )
        kept = unseen <= lifetime
        x, y, z, variance, unseen, support = (each[kept] for each in (self._stations, y, z, variance, unseen, support))
        self._points = scene.ego.to_odom(np.column_stack([x, y]))
        self._facts = np.column_stack([z, variance, unseen, support])
        sure = [
            run for run in _runs(x, y) if len(run) >= 5 and _upper_quartile(support[run]) >= min(self._surveys, 1.3)
        ]
        return [self._curb(scene, x[run], y[run], z[run], np.sqrt(variance[run])) for run in sure]

    def _curb(self, scene: Scene, x: np.ndarray, y: np.ndarray, z: np.ndarray, sigma: np.ndarray) -> Curb:
        stations = np.arange(x[0], x[-1] + ALONG / 2, ALONG)
        y, z, sigma = (np.interp(stations, x, each) for each in (y, z, sigma))
        bridged = abs(stations[:, None] - x).min(1)
        return Curb(
            scene.ego.to_odom(np.column_stack([stations, y])), z, sigma + 0.05 * bridged, self._side, self._height
        )
