"""The time after a start or a gap in which nobody can have a velocity yet, so that a danger may go unwarned."""

from __future__ import annotations

from ..core.geometry import Scene

WARM_UP_NS = 500_000_000  # a track's velocity is sure enough for a warning after this long
DROPOUT_NS = 300_000_000  # a longer time without a picture is a dropout
DROPOUT_PERIODS = 2.5  # if it is also this many times the step before it


class WarmUp:
    def __init__(self) -> None:
        self._previous: Scene | None = None
        self._seen_ns = self._ends_ns = self._period_ns = 0

    def step(self, scene: Scene) -> bool:
        """Whether this scene falls within a warm-up, which lasts no longer than the gap did: tracks outlive a gap."""
        previous, self._previous, stamp = self._previous, scene, scene.stamp_ns
        if previous is None or not scene.follows(previous):
            self._seen_ns, self._ends_ns, self._period_ns = stamp, stamp + WARM_UP_NS, 0
            return not scene.blind
        step = stamp - previous.stamp_ns
        dropout = step > max(DROPOUT_NS, DROPOUT_PERIODS * self._period_ns)
        self._period_ns = step
        if scene.blind:
            return False
        if dropout or previous.blind:
            self._ends_ns = max(self._ends_ns, stamp + min(stamp - self._seen_ns, WARM_UP_NS))
        self._seen_ns = stamp
        return stamp < self._ends_ns
