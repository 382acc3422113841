"""Filters one side's curb over time, in `odom`, so that it outlasts a parked car or a dropped stretch.

Each station along the road has a Kalman filter for the curb's place, and a count of the frames that support it.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..core.geometry import Scene
from ..core.types import Curb
from .elevation import ALONG, NEAR
from .lines import CurbLine
from .road_edges import plane_sigma

BEHIND = 4.0  # m kept behind the camera
NEIGHBOURS_ALONG = 0.3  # m out of place, beyond which two remembered points are not joined
NEIGHBOURS_ACROSS = 0.5  # the same sideways

DRIFT = 0.1**2  # m² a second, for odometry and calibration
GATE = 3.0  # sigmas within which a measurement is of the remembered curb
INDEPENDENT_FRAMES = 3  # successive frames share their errors, so no number of them is worth more than this
HEIGHT_GAIN = 0.3  # share of each new height; it averages the last few frames

# Support counts sure sightings.
UNSURE_VOTE = 0.34  # so that three unsure sightings make a sure one
DISSENT = 1.5  # times its vote that a sighting elsewhere takes away
MOST_SUPPORT = 4.0  # so that three sure sightings elsewhere replace any curb
REPORTED_SUPPORT = 1.3  # a sure sighting and one more of any kind
ESTABLISHED_SUPPORT = 2.5  # from here a point is remembered for the whole of `curb.memory`
TENTATIVE_LIFE = 0.35  # s for the others: a survey or two in which to be seen again
LIFE_WITHOUT_MOTION = 0.5  # s; the car may be moving unnoticed, and old points would be in the wrong place
LIFE_WITHOUT_DEPTH = 1.2  # s; one camera knows the way driven only roughly

MAX_GAP = 7.0  # m; the length of a parked van is bridged, if the two ends line up:
MAX_JOG = 0.35  # m sideways
MAX_GAP_SLOPE = 0.15  # more for each metre of the gap
BRIDGE_SIGMA = 0.05  # m more for each metre from the nearest point that was seen
LEAST_STATIONS = 5  # 2.5 m; a shorter piece gives no direction


@dataclass(frozen=True)
class _Stations:
    """Points of the curb in the level frame, nearest first. All but `x` are NaN where nothing is remembered."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    variance: np.ndarray  # of y
    unseen: np.ndarray  # s since a measurement agreed
    support: np.ndarray

    @staticmethod
    def unknown(x: np.ndarray) -> _Stations:
        return _Stations(x, *np.full((len(fields(_Stations)) - 1, len(x)), np.nan))

    def __getitem__(self, rows: np.ndarray) -> _Stations:
        return _Stations(*(values[rows] for values in vars(self).values()))

    def predict(self, dt: float) -> None:
        self.variance[:] += DRIFT * dt
        self.unseen[:] += dt

    def update(self, line: CurbLine) -> None:
        """A measurement refines a point that it agrees with, and replaces one whose support it has worn away."""
        at = np.round((line.x - self.x[0]) / ALONG).astype(int)
        old, noise, vote = self[at], line.sigma**2, 1.0 if line.sure else UNSURE_VOTE
        agrees = (line.y - old.y) ** 2 < GATE**2 * (old.variance + noise)
        gain = np.where(agrees, old.variance / (old.variance + noise), 0.0)
        support = np.where(agrees, np.minimum(old.support + vote, MOST_SUPPORT), old.support - DISSENT * vote)
        replaced = ~(support > 0)  # true of NaN too
        self.y[at] = np.where(replaced, line.y, old.y + gain * (line.y - old.y))
        self.z[at] = np.where(agrees | replaced, line.z, old.z)
        self.variance[at] = np.where(replaced, noise, np.maximum(old.variance * (1 - gain), noise / INDEPENDENT_FRAMES))
        self.unseen[at] = np.where(agrees | replaced, 0.0, old.unseen)
        self.support[at] = np.where(replaced, vote, support)

    def lines(self) -> list[_Stations]:
        gap = np.diff(self.x)
        breaks = (gap > MAX_GAP) | (abs(np.diff(self.y)) > MAX_JOG + MAX_GAP_SLOPE * gap)
        return [self[run] for run in _runs(breaks) if len(run) >= LEAST_STATIONS]


def _runs(breaks: np.ndarray) -> list[np.ndarray]:
    """The indices of points, split where `breaks` is true between two of them."""
    return np.split(np.arange(len(breaks) + 1), np.flatnonzero(breaks) + 1)


def _upper_quartile(values: np.ndarray) -> float:
    """np.percentile takes ten times as long."""
    return float(np.interp(0.75 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


class CurbMemory:
    def __init__(self, side: int, max_range: float, memory: float) -> None:
        self._side, self._memory = side, memory
        self._x = np.arange(-BEHIND, max_range, ALONG) + ALONG / 2 + NEAR % ALONG  # in step with the grid's rows
        self._kept = _Stations.unknown(np.zeros(0))
        self._kept_in_odom = np.zeros((0, 2))
        self._height = 0.0
        self._surveys = 0

    def update(self, scene: Scene, dt: float, line: CurbLine | None, surveyed: bool) -> list[Curb]:
        """`surveyed` tells whether a line was looked for."""
        stations = self._recall(scene)
        stations.predict(dt)
        self._surveys += surveyed
        if line:
            stations.update(line)
            self._height = (1 - HEIGHT_GAIN) * self._height + HEIGHT_GAIN * line.height if self._height else line.height
        self._kept = stations[stations.unseen <= self._lifetimes(scene, stations)]
        self._kept_in_odom = scene.ego.to_odom(np.column_stack([self._kept.x, self._kept.y]))
        needed = min(self._surveys, REPORTED_SUPPORT)  # on the first frame, one sure sighting has to do
        return [self._curb(scene, each) for each in self._kept.lines() if _upper_quartile(each.support) >= needed]

    def _recall(self, scene: Scene) -> _Stations:
        """What was kept, resampled at the stations of the car's new pose."""
        stations, kept = _Stations.unknown(self._x), self._kept
        x, y = scene.ego.to_level(self._kept_in_odom).T
        breaks = (abs(np.diff(x) - ALONG) > NEIGHBOURS_ALONG) | (abs(np.diff(y)) > NEIGHBOURS_ACROSS)
        for run in (run for run in _runs(breaks) if len(run) > 1):
            within = (self._x >= x[run[0]] - ALONG / 2) & (self._x < x[run[-1]] + ALONG / 2)
            for new, old in (
                (stations.y, y),
                (stations.z, kept.z),
                (stations.variance, kept.variance),
                (stations.unseen, kept.unseen),
                (stations.support, kept.support),
            ):
                new[within] = np.interp(self._x[within], x[run], old[run])
        return stations

    def _lifetimes(self, scene: Scene, stations: _Stations) -> np.ndarray:
        longest = self._memory if scene.ego.measured else min(self._memory, LIFE_WITHOUT_MOTION)
        if not scene.camera.baseline:
            longest = min(longest, LIFE_WITHOUT_DEPTH)
        return np.where(stations.support > ESTABLISHED_SUPPORT, longest, min(self._memory, TENTATIVE_LIFE))

    def _curb(self, scene: Scene, seen: _Stations) -> Curb:
        x = np.arange(seen.x[0], seen.x[-1] + ALONG / 2, ALONG)
        y, z, sigma = (np.interp(x, seen.x, each) for each in (seen.y, seen.z, np.sqrt(seen.variance)))
        if not scene.camera.baseline:
            sigma = np.hypot(sigma, plane_sigma(scene, x, y))
        bridged = abs(x[:, None] - seen.x).min(1)
        points = scene.ego.to_odom(np.column_stack([x, y]))
        return Curb(points, z, sigma + BRIDGE_SIGMA * bridged, self._side, self._height)
