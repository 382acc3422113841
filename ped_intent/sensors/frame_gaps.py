"""Notices frames that a recording has lost."""

from __future__ import annotations

from collections import deque
from statistics import median_low

GAP = 1.6  # usual periods
FEWEST = 3  # periods from which the usual one is taken
MOST = 15


class FrameGaps:
    def __init__(self) -> None:
        self._periods: deque[float] = deque(maxlen=MOST)
        self._unjudged = 0

    def count(self, seconds: float) -> int:
        """The gaps that come to light with this step; the first steps are judged late."""
        self._periods.append(seconds)
        self._unjudged += 1
        if len(self._periods) < FEWEST:
            return 0
        recent, self._unjudged = list(self._periods)[-self._unjudged :], 0
        return sum(period > GAP * median_low(self._periods) for period in recent)
