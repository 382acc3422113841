"""ped-intent predict"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ..core.config import VARIANTS, Config
from ..output.frame_record import covariance_triples
from ..prediction.evidence import Evidence
from ..prediction.predictor import PredictionBatch, Predictor
from ..prediction.stopping import stop_before_curb
from ..recordings.tracks.tracks_csv import read_tracks
from ..risk.assessor import Assessment
from ..risk.batch import assess_tracks
from ..vehicle.corridor import Corridor
from .common import add_config_options, config_of, refuse_to_replace, write_csv

COLUMNS = (
    *("x", "y", "p_standing", "cov_xx", "cov_xy", "cov_yy", "p_standing_now"),
    *("p_sees_vehicle", "p_has_seen_vehicle", "p_critical", "p_at_curb"),
    *("p_stop_before_curb", "p_enter_corridor", "time_to_corridor", "anomaly"),
    *("p_conflict", "time_to_conflict", "warning"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tracks", type=Path, metavar="TRACKS.csv")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV")
    parser.add_argument("--horizon", type=float, default=1.0, metavar="S", help="default: 1")
    parser.add_argument("--variant", choices=VARIANTS)
    parser.add_argument("--parameters", metavar="JSON", help="a file from 'ped-intent fit', or 'paper'")
    add_config_options(parser)


def _columns(
    predictor: Predictor, evidence: Evidence, predicted: PredictionBatch, risks: Assessment, config: Config
) -> np.ndarray:
    modes, calibrated, belief = predictor.parameters.modes, predicted.calibrated, predicted.belief
    standing, (mean, covariance) = np.isin(modes, "stand"), predicted.future[:, -1].moments()
    return np.column_stack(
        [
            mean,
            calibrated.weights[:, -1] @ standing,
            covariance_triples(covariance),
            belief.modes @ standing,
            belief.context,
            stop_before_curb(calibrated, modes, belief.state[:, :2], evidence.curb),
            *Corridor.along(evidence.car_path, config).entered(calibrated, predictor.times),
            predicted.anomaly,
            risks.p_conflict,
            risks.time_to_conflict,
            risks.warning,
        ]
    )


def _cells(values: list[float]) -> list[float | str]:
    *numbers, warning = values
    return [*("" if value != value else value for value in numbers), "" if warning != warning else int(warning)]


def main(arguments: argparse.Namespace) -> None:
    config = config_of(arguments)
    refuse_to_replace(arguments.out, [arguments.tracks], "the tracks file itself")
    tracks, predictor = read_tracks(arguments.tracks), Predictor(config.prediction)
    keys = [(track.name, time) for track in tracks for time in track.evidence.time.tolist()]
    table = np.full((len(keys), len(COLUMNS)), np.nan)
    assessed = assess_tracks(predictor, [track.evidence for track in tracks], config) if tracks else ()
    for rows, evidence, predicted, risks in assessed:
        table[rows] = _columns(predictor, evidence, predicted, risks, config)
    cells = (table.round(6) + 0.0).tolist()
    file_order = np.argsort([row for track in tracks for row in track.rows])
    write_csv(
        arguments.out,
        ("track_id", "t", *COLUMNS),
        ([*keys[row], *_cells(cells[row])] for row in file_order),
    )
