"""Runs the forecaster over whole recorded tracks, many side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.config import Config
from ..risk.assessor import Assessment, Assessor
from ..risk.warning import horizon_for
from .belief import POSITION
from .evidence import Evidence
from .forecaster import Forecast, Forecaster

SIDE_BY_SIDE = 256  # tracks; enough to spread NumPy's cost for each call


def forecast_tracks(
    forecaster: Forecaster, tracks: Sequence[Evidence], look_ahead: float = 0.0
) -> Iterator[tuple[np.ndarray, Evidence, Forecast]]:
    """Yields row numbers within the joined tracks, with their evidence and forecasts.

    Rows before a track's first position are passed over.
    """
    everything = Evidence.joined(list(tracks))
    ends = np.cumsum([len(track.time) for track in tracks])
    starts = ends - [
        len(track.time) - (track.measured.argmax() if track.measured.any() else len(track.time)) for track in tracks
    ]
    by_length = np.argsort(starts - ends, kind="stable")
    for first in range(0, len(tracks), SIDE_BY_SIDE):
        group = by_length[first : first + SIDE_BY_SIDE]
        for offset in range((ends - starts)[group].max()):
            active = group[starts[group] + offset < ends[group]]
            evidence = everything[starts[active] + offset]
            yield starts[active] + offset, evidence, forecaster.step(active.tolist(), evidence, look_ahead)
        forecaster.forget_before(np.inf)


def assess_tracks(
    forecaster: Forecaster, tracks: Sequence[Evidence], config: Config
) -> Iterator[tuple[np.ndarray, Evidence, Forecast, Assessment]]:
    """As `forecast_tracks`, with each row's risk."""
    owners = np.repeat(np.arange(len(tracks)), [len(track.time) for track in tracks])
    look_ahead = max(horizon_for(track.car_path.speed, config).max() for track in tracks)
    assessor = Assessor(config)
    for rows, evidence, forecast in forecast_tracks(forecaster, tracks, look_ahead):
        keys = owners[rows].tolist()
        assessor.keep_only(keys)
        path = evidence.car_path.facing(forecast.belief.state[:, POSITION])
        risks = assessor.step(keys, evidence.time, evidence.measured, forecast.outlooks, path)
        yield rows, evidence, forecast, risks
