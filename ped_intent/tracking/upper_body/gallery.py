"""The person models that the detector's slow path and the tracker's fast path share. They live in memory only."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ...core.config import UpperBodyConfig
from ...core.types import StereoView
from ..person import Person
from .model import UpperBodyModel
from .observation import Window

LESSON_INTERVAL = 0.2  # s after the first lesson, and as much more after each
MATURE = 4  # lessons, after which it grows no further
REFRESH_INTERVAL = 1.6  # s between lessons from then on
SAME_PERSON = 0.62  # the colour fit that is as likely the same person as another
RECOGNISED = 0.72  # the fit that is sure enough to re-identify
SPREADS = (0.025, 0.1)  # statures searched sideways: at least a detector's error, and no more than the window holds


def _interval(model: UpperBodyModel) -> float:
    return LESSON_INTERVAL * model.lessons if model.lessons < MATURE else REFRESH_INTERVAL


class Gallery:
    def __init__(self, config: UpperBodyConfig, rng: np.random.Generator) -> None:
        self._config, self._rng = config, rng
        self._models: dict[Person, UpperBodyModel] = {}
        self._budget = 0
        self._shed: Collection[Person] = ()

    def begin(self, people: Sequence[Person], shed: Collection[Person] = ()) -> None:
        """On this frame, no model is fitted to those who are `shed`."""
        self._models = {person: self._models[person] for person in people if person in self._models}
        self._budget, self._shed = self._config.budget, shed

    def _spend(self, person: Person) -> bool:
        wanted = self._config.enabled and person.image.height >= self._config.min_height and person not in self._shed
        if not wanted or self._budget < 1:
            return False
        self._budget -= 1
        return True

    def resemblances(
        self, view: StereoView, people: Sequence[Person], boxes: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        """People by boxes; NaN where not wanted or not known."""
        result, windows = np.full(wanted.shape, np.nan), {}
        for row, column in zip(*np.nonzero(wanted), strict=True):
            if model := self._models.get(people[row]):
                if column not in windows:
                    windows[column] = Window(view.left, boxes[column])
                result[row, column] = model.resemblance(windows[column], boxes[column])
        return result

    def follow(self, view: StereoView, person: Person) -> np.ndarray | None:
        if person not in self._models or not self._spend(person):
            return None
        spread = float(np.clip(person.image.variance[0] ** 0.5 / person.image.height, *SPREADS))
        box, fit = self._models[person].follow(view.left, person.image.box, spread)
        return box if fit > SAME_PERSON else None

    def learn(self, view: StereoView, clear: Sequence[Person]) -> None:
        """From people just detected in plain view, the longest unlearned first."""
        taught = False
        for person in sorted(clear, key=lambda each: self._models[each].learned_ns if each in self._models else -1):
            model = self._models.get(person)
            # People who appeared together fall due together, and would make that frame late.
            if model and (taught or view.scene.seconds_since(model.learned_ns) < _interval(model)):
                continue
            if self._spend(person):
                if model is None:
                    model = self._models[person] = UpperBodyModel(self._rng)
                model.learn(view.left, person.image.box, view.scene.stamp_ns)
                taught = True

    def hand_over(self, old: Person, new: Person) -> None:
        if old in self._models:
            self._models[new] = self._models.pop(old)
