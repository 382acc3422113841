"""Which frames are searched as a whole."""

from __future__ import annotations

from math import inf

from .config import DetectionConfig
from .geometry import Scene
from .shedding import Shed

STAMP_SLACK = 0.005  # s, for stamps that are not exactly regular
SIDESTEP = 1.5  # intervals up to which a sweep makes way for the road's survey: the two together make a frame late


class SweepClock:
    def __init__(self, config: DetectionConfig) -> None:
        self._interval = config.sweep_interval * (config.every == 1)
        self._swept: Scene | None = None
        self._previous: Scene | None = None

    def is_due(self, scene: Scene) -> bool:
        """The interval is the longest wait, and the shortest when time is short. A frame may be asked about twice."""
        previous, self._previous = self._previous, scene
        if previous and (previous.stamp_ns, previous.epoch) == (scene.stamp_ns, scene.epoch):
            return self._swept is not None and self._swept.stamp_ns == scene.stamp_ns
        period, waited = (
            scene.seconds_since(each.stamp_ns) if each and scene.follows(each) else inf
            for each in (previous, self._swept)
        )
        if scene.shed < Shed.SWEEPS:
            due = waited + period >= self._interval + STAMP_SLACK
        else:
            due = waited + STAMP_SLACK >= self._interval * (SIDESTEP if scene.survey_road else 1)
        if due:
            self._swept = scene
        return due
