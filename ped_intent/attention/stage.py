"""Between two sweeps of the whole picture, a frame gets all stages only if somebody needs them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..core.boxes import area, intersection
from ..core.config import Config
from ..core.types import BELIEVED_SCORE, Curb, FrameResult, RawDetections, StereoView
from ..vehicle.car_path import CarPath
from .carrying import Carrier

WATCHED_CHANCE = 0.1  # of a conflict, from which every frame is worked through
NEAR_MISS = 1.8  # m from the middle of the car's front at someone's closest approach, likewise
REACH = 1.0  # m more for each second until then, since a velocity may be wrong or change
DRIVING = 2.0  # m/s; a slower car stops so soon that a sweep is often enough
SOON = 2.5  # s to that approach
EXPLAINED = 0.3  # share of a box within that of someone who is followed


def _has_newcomer(found: RawDetections, followed: np.ndarray) -> bool:
    boxes = found.boxes[found.scores >= BELIEVED_SCORE]
    return bool((intersection(boxes, followed).max(1, initial=0) < EXPLAINED * area(boxes)).any())


class AttentionStage:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.alert = False  # the last frame between two sweeps needed all stages
        self._last: FrameResult | None = None
        self._followed = np.zeros((0, 4))
        self._states = np.zeros((0, 4))
        self._carrier: Carrier | None = None

    def remember(self, result: FrameResult, followed: np.ndarray, states: np.ndarray) -> None:
        """After all stages. The boxes and the states also cover tracks that are not reported yet."""
        self.alert |= not result.view.scene.sweep
        self._last, self._followed, self._states, self._carrier = result, followed, states, None

    def answer(
        self, view: StereoView, curbs: tuple[Curb, ...], glance: Callable[[], RawDetections]
    ) -> FrameResult | None:
        """The last result, carried on to this frame; None if it needs all stages. `glance` looks for newcomers."""
        scene, last = view.scene, self._last
        if scene.sweep or last is None or not (scene.valid and scene.faults == last.view.scene.faults):
            return None
        if not (self._carrier or self._calm(last)) or _has_newcomer(glance(), self._followed):
            return None
        self.alert, self._carrier = False, self._carrier or Carrier(last)
        return self._carrier.to(view, curbs)

    def _calm(self, result: FrameResult) -> bool:
        if any(risk.warning or risk.p_conflict >= WATCHED_CHANCE for risk in result.risks):
            return False
        path = CarPath.of(result.view.scene.ego, self._config)
        if not (len(self._states) and path.speed[0] > DRIVING):
            return True
        distances, times = path.closest_approach(self._states)
        return not ((distances < NEAR_MISS + REACH * times) & (times < SOON)).any()
