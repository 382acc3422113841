"""The risks along whole recorded tracks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.config import Config
from ..prediction.batch import predict_tracks
from ..prediction.belief import POSITION
from ..prediction.evidence import Evidence
from ..prediction.predictor import PredictionBatch, Predictor
from ..vehicle.braking import horizon_for
from .assessor import Assessment, Assessor


def assess_tracks(
    predictor: Predictor, tracks: Sequence[Evidence], config: Config
) -> Iterator[tuple[np.ndarray, Evidence, PredictionBatch, Assessment]]:
    """As `predict_tracks`, with each row's risk."""
    owners = np.repeat(np.arange(len(tracks)), [len(track.time) for track in tracks])
    look_ahead = max(horizon_for(track.car_path.speed, config).max() for track in tracks)
    assessor = Assessor(config)
    for rows, evidence, predicted in predict_tracks(predictor, tracks, look_ahead):
        keys = owners[rows].tolist()
        assessor.keep_only(keys)
        path = evidence.car_path.facing(predicted.belief.state[:, POSITION])
        risks = assessor.step(keys, evidence.time, evidence.measured, predicted.hypotheses, path)
        yield rows, evidence, predicted, risks
