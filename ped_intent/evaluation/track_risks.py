"""Risk along recorded tracks: its calibration, and the warnings given where nothing happened."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.config import Config, WarningConfig
from ..prediction.evidence import Evidence
from ..prediction.parameters import DbnParameters
from ..prediction.predictor import STEP, Predictor
from ..risk.assessor import Assessment
from ..risk.batch import assess_tracks
from ..risk.conflict import touches
from ..risk.warning import SETTLING, Danger, Latch
from ..training.predictor.track_labels import truth_ahead
from ..vehicle.braking import horizon_for
from ..vehicle.car_path import STANDING_SPEED

BIN_EDGES = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1.001])
# On the rows before a track's first position.
UNSEEN = Danger(0.0, 0.0, 0.0, np.nan, 0.0, False, False, 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class TrackRisk:
    evidence: Evidence
    risks: Assessment

    def warnings(self, config: WarningConfig) -> np.ndarray:
        """As they would have been with these settings, of which only `sure_threshold` cannot be changed here."""
        times = self.evidence.time.tolist()
        latch = Latch(times[0])
        return np.array([latch.step(*each, config) for each in zip(times, self.risks.dangers, strict=True)])


def assess(tracks: Sequence[Evidence], parameters: DbnParameters, config: Config) -> list[TrackRisk]:
    if not tracks:
        return []
    lengths = [len(track.time) for track in tracks]
    table, dangers = np.zeros((3, sum(lengths))), [UNSEEN] * sum(lengths)
    for rows, _, _, risks in assess_tracks(Predictor(config.prediction, parameters), tracks, config):
        table[:, rows] = risks.p_conflict, risks.time_to_conflict, risks.warning
        for row, danger in zip(rows.tolist(), risks.dangers, strict=True):
            dangers[row] = danger
    parts = (slice(end - length, end) for end, length in zip(np.cumsum(lengths), lengths, strict=True))
    return [
        TrackRisk(track, Assessment(table[0, part], table[1, part], table[2, part], dangers[part]))
        for track, part in zip(tracks, parts, strict=True)
    ]


def count_warnings(tracks: Sequence[TrackRisk]) -> int:
    return sum(int((np.diff(np.nan_to_num(track.risks.warning), prepend=0) > 0).sum()) for track in tracks)


def chances_and_outcomes(track: TrackRisk, truth: np.ndarray, config: Config) -> np.ndarray:
    """Rows of `p_conflict`, and 1 where the real walk did meet a car that held its speed and turn.

    Only rows of a moving car whose whole horizon is recorded count, whatever their outcome.
    """
    time, path = track.evidence.time, track.evidence.car_path
    horizon = horizon_for(path.speed, config)
    ahead = np.arange(0, horizon.max() + 1e-9, STEP / 2)
    places = np.stack([truth_ahead(time, truth, each) for each in ahead], 1)
    within = ahead <= horizon[:, None]
    scored = (
        (np.isfinite(places[..., 0]) | ~within).all(1) & (path.speed > STANDING_SPEED) & (time - time[0] >= SETTLING)
    )
    outcome = (touches(path, ahead, places, config.vehicle) & within).any(1)
    return np.column_stack([track.risks.p_conflict, outcome])[scored]


def reliability(rows: np.ndarray) -> np.ndarray:
    """For each bin of `BIN_EDGES`: how many rows, their mean chance, and how often the conflict came."""
    bins = np.digitize(rows[:, 0], BIN_EDGES) - 1
    count, said, happened = (np.bincount(bins, each, len(BIN_EDGES) - 1) for each in (None, *rows.T))
    return np.column_stack([count, *(np.where(count > 0, each / count.clip(1), np.nan) for each in (said, happened))])
