"""ped-intent predict"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ..core.config import VARIANTS, PredictionConfig
from ..core.corridor import Corridor
from ..core.errors import InputError
from ..output.frame_record import covariance_triples
from ..prediction.batch import forecast_tracks
from ..prediction.evidence import Evidence
from ..prediction.forecaster import Forecast, Forecaster
from ..prediction.risk import enter_corridor, stop_before_curb
from ..recordings.tracks_csv import read_tracks
from .common import add_config_options, config_of, write_csv

COLUMNS = (
    *("x", "y", "p_standing", "cov_xx", "cov_xy", "cov_yy", "p_standing_now"),
    *("p_sees_vehicle", "p_has_seen_vehicle", "p_critical", "p_at_curb"),
    *("p_stop_before_curb", "p_enter_corridor", "time_to_corridor", "anomaly"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", type=Path, metavar="TRACKS.csv")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV")
    parser.add_argument("--horizon", type=float, default=1.0, metavar="S", help="default: 1")
    parser.add_argument("--variant", choices=VARIANTS)
    parser.add_argument("--parameters", metavar="JSON", help="a file from 'ped-intent fit', or 'paper'")
    add_config_options(parser)


def _columns(forecaster: Forecaster, evidence: Evidence, forecast: Forecast, config: PredictionConfig) -> np.ndarray:
    modes, future, belief, vehicle = forecaster.parameters.modes, forecast.future, forecast.belief, evidence.vehicle
    standing, (mean, covariance) = np.isin(modes, "stand"), future[:, -1].moments()
    corridor = Corridor.ahead(
        vehicle[:, :2], vehicle[:, 2:], np.full(len(vehicle), np.nan), np.zeros(len(vehicle)), config
    )
    risks = (
        stop_before_curb(future, modes, belief.state[:, :2], evidence.curb),
        *enter_corridor(future, forecaster.times, corridor),
    )
    return np.column_stack(
        [
            mean,
            future.weights[:, -1] @ standing,
            covariance_triples(covariance),
            belief.modes @ standing,
            belief.context,
            *risks,
            forecast.anomaly,
        ]
    )


def main(arguments: argparse.Namespace) -> None:
    config = config_of(arguments).prediction
    if arguments.out.resolve() == arguments.tracks.resolve():
        raise InputError("--out is the tracks file itself: choose another name")
    tracks, forecaster = read_tracks(arguments.tracks), Forecaster(config)
    keys = [(track.name, time) for track in tracks for time in track.evidence.time.tolist()]
    table = np.full((len(keys), len(COLUMNS)), np.nan)
    for rows, evidence, forecast in forecast_tracks(forecaster, [track.evidence for track in tracks]) if tracks else ():
        table[rows] = _columns(forecaster, evidence, forecast, config)
    cells = (table.round(6) + 0.0).tolist()
    file_order = np.argsort([row for track in tracks for row in track.rows])
    write_csv(
        arguments.out,
        ("track_id", "t", *COLUMNS),
        ([*keys[row], *("" if value != value else value for value in cells[row])] for row in file_order),
    )
