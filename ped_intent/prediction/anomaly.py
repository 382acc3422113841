"""How badly a pedestrian's earlier predictions foretold where they are now."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.mixture import Mixture
from .evidence import Evidence

ANOMALY_LAG = 1.0  # s; a measurement is judged by the prediction made this long before
EARLY = 0.1 / 3  # s by which it may miss that prediction's time, since frames do not fall on the steps
LATE = 0.1  # the same after it
MOST_PENDING = 256  # predictions; enough for the lag at any camera's rate


@dataclass
class AnomalyScore:
    """One person's latest score, and the predictions whose time has yet to come."""

    value: float = 0.0
    pending: deque[tuple[float, Mixture]] = field(default_factory=lambda: deque(maxlen=MOST_PENDING))

    def take_due(self, now: float) -> Mixture | None:
        """The prediction that was made for this moment. Those for earlier ones are dropped."""
        due = None
        while self.pending and self.pending[0][0] < now + EARLY:
            time, predicted = self.pending.popleft()
            if now - time < LATE:
                due = predicted
        return due


def score_anomalies(
    scores: Sequence[AnomalyScore], evidence: Evidence, noise: np.ndarray, future: Mixture, times: np.ndarray
) -> np.ndarray:
    """Scores each measurement against the prediction now due, and keeps the new `future` to be scored in its turn."""
    step = int(abs(times - ANOMALY_LAG).argmin())
    ahead = future[:, [step]][:, 0]  # a copy, so that the whole roll-out is not kept alive
    due = {}
    for row, (score, now, measured) in enumerate(zip(scores, evidence.time.tolist(), evidence.measured, strict=True)):
        if (predicted := score.take_due(now)) is not None and measured:
            due[row] = predicted
        score.pending.append((now + float(times[step]), ahead[row]))
    if rows := list(due):
        surprises = Mixture.stacked(list(due.values())).surprise(evidence.position[rows], noise[rows])
        for row, surprise in zip(rows, surprises.tolist(), strict=True):
            scores[row].value = surprise
    return np.array([score.value for score in scores])
