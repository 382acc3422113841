"""What is known right now. It is judged by the clock on each reading, so it goes stale even if the pipeline hangs."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from ..core.types import FrameResult
from ..health.age import LATE
from ..health.faults import Fault, in_order, is_valid

STALL = 0.5  # s without a new answer, after which the last one is withdrawn


class Status(NamedTuple):
    faults: tuple[Fault, ...]
    result: FrameResult | None = None  # None once it is stale

    @property
    def valid(self) -> bool:
        return is_valid(self.faults)

    @property
    def warning(self) -> bool:
        return self.result is not None and any(risk.warning for risk in self.result.risks)

    @property
    def words(self) -> str:
        invalid = ", ".join(fault.label for fault in self.faults if fault.disabling)
        return ", ".join(filter(None, ["WARNING" * self.warning, invalid and f"NOT VALID: {invalid}"])) or "watching"


class StatusBoard:
    """One thread posts, and any may read."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._posted: tuple[FrameResult, float, float] | None = None
        self.awaiting_camera = True  # as against the pipeline

    def post(self, result: FrameResult, taken: float) -> None:
        self._posted = result, taken, self._clock()

    def read(self) -> Status:
        posted, now = self._posted, self._clock()
        if posted is None or now - posted[2] > STALL:
            return Status((Fault.STREAM_STALLED if self.awaiting_camera else Fault.NO_ANSWER,))
        result, taken, _ = posted
        return Status(in_order([*result.view.scene.faults, *[Fault.ANSWER_LATE] * (now - taken > LATE)]), result)
