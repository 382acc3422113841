"""Gives a scene its faults and its range."""

from __future__ import annotations

from dataclasses import replace

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Inspection
from .faults import BLINDING, Fault
from .reach import range_of, stopping_distance
from .warm_up import WarmUp

TOO_FAST_FOR = 0.3  # s; one camera's speed, and a picture's clarity, flicker for less


class HealthMonitor:
    def __init__(self, config: Config) -> None:
        self._config, self._warm_up = config, WarmUp()
        self._slow_enough_ns: int | None = None

    def assessed(self, scene: Scene, inspection: Inspection) -> Scene:
        raised, stamp = set(inspection.faults), scene.stamp_ns
        scene = replace(scene, blind=bool(raised & BLINDING))
        if self._warm_up.step(scene):
            raised.add(Fault.WARMING_UP)
        reach = range_of(scene, inspection, self._config)
        outruns = scene.ego.measured and not scene.blind and stopping_distance(scene, self._config) > reach
        if not outruns or self._slow_enough_ns is None or stamp < self._slow_enough_ns:
            self._slow_enough_ns = stamp
        if scene.seconds_since(self._slow_enough_ns) > TOO_FAST_FOR:
            raised.add(Fault.TOO_FAST)
        return replace(scene, raised=frozenset(raised), range=reach)
