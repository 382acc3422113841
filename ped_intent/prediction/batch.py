"""Runs the predictor over whole recorded tracks, many side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .evidence import Evidence
from .predictor import PredictionBatch, Predictor

BATCH = 256  # tracks; enough to spread NumPy's cost for each call


def predict_tracks(
    predictor: Predictor, tracks: Sequence[Evidence], look_ahead: float = 0.0
) -> Iterator[tuple[np.ndarray, Evidence, PredictionBatch]]:
    """Yields row numbers within the joined tracks, with their evidence and predictions.

    Rows before a track's first position are passed over.
    """
    everything = Evidence.joined(list(tracks))
    ends = np.cumsum([len(track.time) for track in tracks])
    starts = ends - [
        len(track.time) - (track.measured.argmax() if track.measured.any() else len(track.time)) for track in tracks
    ]
    by_length = np.argsort(starts - ends, kind="stable")
    for first in range(0, len(tracks), BATCH):
        group = by_length[first : first + BATCH]
        for offset in range((ends - starts)[group].max()):
            active = group[starts[group] + offset < ends[group]]
            evidence = everything[starts[active] + offset]
            yield starts[active] + offset, evidence, predictor.step(active.tolist(), evidence, look_ahead)
        predictor.forget_before(np.inf)
