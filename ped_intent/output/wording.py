"""A run's summary in one line, the same on the terminal and in every page."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..health.tally import coverage


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}" + "s" * (count != 1)


def outcome(summary: Mapping[str, Any]) -> str:
    counts = [counted(summary["frames"], "frame"), counted(summary["pedestrians"], "pedestrian")]
    if "moments" in summary:
        counts.append(counted(len(summary["moments"]), "critical moment"))
    return f"{', '.join(counts)}; {coverage(summary)}"
