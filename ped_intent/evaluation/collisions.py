"""The warning on real video: how long it stands before a collision, and how often it comes in ordinary traffic."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..core.types import FrameResult

LONGEST_BREAK = 0.25  # s without a warning, up to which it is still the same one
LAST = 0.3  # s of a collision clip, in which the warning must still stand
WARM_UP = 1.0  # s of each clip that do not count toward the valid share
_SLACK = 1e-3  # s, for stamps that are not exactly regular


@dataclass(frozen=True)
class Watched:
    """One clip, frame by frame."""

    times: np.ndarray  # s from its first frame
    warned: np.ndarray
    valid: np.ndarray

    @staticmethod
    def of(results: Iterable[FrameResult]) -> Watched:
        rows = [
            (each.view.scene.stamp_ns, any(risk.warning for risk in each.risks), each.view.scene.valid)
            for each in results
        ]
        stamps, warned, valid = map(np.array, zip(*rows, strict=True))
        return Watched((stamps - stamps[0]) * 1e-9, warned, valid)

    @property
    def seconds(self) -> float:
        return float(self.times[-1])

    @property
    def onsets(self) -> np.ndarray:
        """The times at which a warning begins."""
        period = self.seconds / max(len(self.times) - 1, 1)
        times = self.times[self.warned]
        return times[np.diff(times, prepend=-np.inf) - period > LONGEST_BREAK + _SLACK]

    @property
    def lead(self) -> float:
        """From the start of the warning that lasts into the clip's last moments, to its end. 0 if none does."""
        lasts = self.warned[self.times >= self.seconds - LAST - _SLACK].any()
        return self.seconds - float(self.onsets[-1]) if lasts else 0.0

    def leads_by(self, seconds: float) -> bool:
        return self.lead >= seconds - _SLACK

    @property
    def valid_after_warm_up(self) -> np.ndarray:
        return self.valid[self.times >= WARM_UP]
