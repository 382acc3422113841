"""The warning's two curves: needless warnings by lead, and reliability."""

from __future__ import annotations

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..files.safe_writing import write_whole

LEAST_ROWS = 50  # fewer are one or two people


def plot_risk(
    leads: np.ndarray, stoppers: Mapping[str, np.ndarray], curves: Mapping[str, np.ndarray], path: Path
) -> None:
    figure = Figure((9, 3.8), layout="constrained")
    by_lead, calibration = figure.subplots(1, 2)
    for name, shares in stoppers.items():
        by_lead.plot(leads, 100 * shares, "o-", label=name.rpartition(": ")[2])
    by_lead.set(xlabel="lead (s)", ylabel="stoppers warned of (%)", title="With 95% of crossers warned of in time")
    calibration.plot([0, 1], [0, 1], ":", color="grey")
    for name, curve in curves.items():
        calibration.plot(*curve[curve[:, 0] >= LEAST_ROWS, 1:].T, "o-", label=name)
    calibration.set(xlabel="p_conflict", ylabel="share of conflicts that came", title="Reliability")
    for axes in (by_lead, calibration):
        axes.grid(alpha=0.3)
        axes.legend()
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    write_whole(path, picture.getvalue())
