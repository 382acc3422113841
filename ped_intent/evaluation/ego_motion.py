"""Visual odometry against a recording's own odometry."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Ego, Placement
from ..core.types import Frame
from ..ego_motion.mount import Mount
from ..ego_motion.odometry.history import EgoHistory
from ..ego_motion.sources import EgoMotion

SPAN = 1.0  # s over which the change of yaw is compared
MOVING = 1.0  # m/s; a share of a lower speed means little
WITH_DEPTH = "with depth"
ONE_CAMERA = "one camera"


@dataclass(frozen=True)
class Trace:
    """A row a frame: speed, yaw and yaw rate; NaN where that source did not tell."""

    times: np.ndarray
    odometry: np.ndarray
    images: np.ndarray
    speed_sigmas: np.ndarray
    work: float  # s of processor time a frame


def _row(ego: Ego, source: str) -> list[float]:
    return [float(np.hypot(ego.vx, ego.vy)), ego.yaw, ego.yaw_rate] if ego.source == source else [np.nan] * 3


def trace_motion(frames: Iterable[Frame]) -> dict[str, Trace]:
    """On one camera, and with depth where the frames have it. The images are given the mount, and no odometry."""
    motions, nothing = {WITH_DEPTH: EgoMotion(), ONE_CAMERA: EgoMotion()}, EgoHistory()
    rows: dict[str, list[list[float]]] = {}
    for frame in frames:
        place = frame.ego.mount or Placement()
        mount = Mount(place.x, place.y, place.yaw, frame.ground)
        views = {WITH_DEPTH: frame} if frame.camera.baseline else {}
        for name, view in (views | {ONE_CAMERA: replace(frame, right=None, disparity=None)}).items():
            started = time.process_time()
            ego = motions[name].step(view, nothing, mount, calibrated=True)
            work = time.process_time() - started
            row = [frame.stamp_ns * 1e-9, *_row(frame.ego, "odometry"), *_row(ego, "images"), ego.speed_sigma, work]
            rows.setdefault(name, []).append(row)
    tables = {name: np.array(each) for name, each in rows.items()}
    if not tables or np.isnan(tables[ONE_CAMERA][:, 1]).all():
        raise InputError("these frames have no odometry to compare with: give a recording that has, and see 'doctor'")
    return {
        name: Trace(each[:, 0] - each[0, 0], each[:, 1:4], each[:, 4:7], each[:, 7], float(each[:, 8].mean()))
        for name, each in tables.items()
    }


def score_motion(trace: Trace) -> dict[str, float]:
    miss = abs(trace.images[:, 0] - trace.odometry[:, 0])
    both = np.isfinite(miss)
    moving = both & (trace.odometry[:, 0] > MOVING)
    shares = 100 * miss[moving] / trace.odometry[moving, 0]
    drift = trace.images[:, 1] - trace.odometry[:, 1]
    ends = np.searchsorted(trace.times, trace.times + SPAN)
    inside = ends < len(drift)
    turns = np.degrees(abs(np.angle(np.exp(1j * (drift[ends[inside]] - drift[inside])))))
    return {
        "frames measured": float(np.isfinite(trace.images[1:, 0]).mean()) if len(miss) > 1 else np.nan,
        "speed, median (%)": _percentile(shares, 50),
        "speed, p95 (%)": _percentile(shares, 95),
        "yaw in 1 s, median (deg)": _percentile(turns, 50),
        "yaw in 1 s, worst (deg)": _percentile(turns, 100),
        "speed within 2 sigma": float((miss < 2 * trace.speed_sigmas)[both].mean()) if both.any() else np.nan,
        "ms a frame": 1e3 * trace.work,
    }


def _percentile(values: np.ndarray, percent: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, percent)) if len(known) else np.nan


def plot_motion(traces: dict[str, Trace], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 7), layout="constrained")
    panels = figure.subplots(2, sharex=True)
    for panel, column, label in zip(panels, (0, 2), ("speed (m/s)", "yaw rate (rad/s)"), strict=True):
        panel.plot(traces[ONE_CAMERA].times, traces[ONE_CAMERA].odometry[:, column], "k", label="odometry")
        for name, trace in traces.items():
            panel.plot(trace.times, trace.images[:, column], label=name)
        panel.set_ylabel(label)
    panels[0].legend()
    panels[1].set_xlabel("time (s)")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, format="png")
