"""Standing probability and error against the time to the event, for each scenario and variant."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .paths import PathScores

EDGES = np.arange(-2.0, 1.01, 0.125) - 0.0625


def by_time_to_event(scores: PathScores, kind: str, values: np.ndarray) -> np.ndarray:
    """Rows of time, mean and standard deviation."""
    bins = np.digitize(scores.time_to_event, EDGES)
    groups = [
        ((EDGES[index - 1] + EDGES[index]) / 2, values[(bins == index) & (scores.kind == kind)])
        for index in range(1, len(EDGES))
    ]
    return np.reshape([(time, group.mean(), group.std()) for time, group in groups if len(group)], (-1, 3))


def plot_scenarios(by_variant: Mapping[str, PathScores], title: str, path: Path) -> None:
    first = next(iter(by_variant.values()))
    kinds = sorted(set(first.kind[np.isfinite(first.time_to_event)]))[:12]
    if not kinds:
        return
    figure = Figure((11, 2.6 * len(kinds) + 0.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for kind, pair in zip(kinds, figure.subplots(len(kinds), 2, squeeze=False), strict=True):
        for axes, quantity, name in zip(
            pair, ("p_standing", "error"), ("standing probability", "error 1 s ahead (m)"), strict=True
        ):
            for variant, scores in by_variant.items():
                time, mean, spread = by_time_to_event(scores, kind, getattr(scores, quantity)).T
                axes.plot(time, mean, label=variant)
                axes.fill_between(time, (mean - spread).clip(0), mean + spread, alpha=0.1)
            axes.set_title(kind, parse_math=False)
            axes.set(xlabel="time to event (s)", ylabel=name, ylim=(0, 1 if quantity == "p_standing" else None))
    figure.axes[0].legend(fontsize="small")
    figure.savefig(path, dpi=90)
