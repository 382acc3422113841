"""ped-intent evaluate encounters, and evaluate uneventful"""

from __future__ import annotations

import argparse
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.errors import InputError
from ..evaluation import encounters
from ..evaluation.kitti_labels import PERIOD_NS, KittiSequence
from ..evaluation.references import IMM_GRID, KALMAN_GRID
from ..evaluation.track_risks import BIN_EDGES, TrackRisk, assess, chances_and_outcomes, count_warnings, reliability
from ..prediction.parameters import load_parameters
from ..training.predictor.encounters import Encounter, Staging
from ..training.predictor.track_labels import is_lateral
from ..vehicle.braking import braking_lead
from .common import config_of, positive, print_table
from .fit import read_sets
from .folds import add_fold_options, held_out

ON_FOOT_OR_BICYCLE = ("Pedestrian", "Person", "Cyclist")
STAGINGS = {
    f"{speed} km/h, {overlap}%": Staging(car_speed=speed / 3.6, impact=impact)
    for speed in (30, 50)
    for overlap, impact in ((25, -0.45), (50, 0.0), (75, 0.45))
}


def add_encounter_arguments(parser: argparse.ArgumentParser) -> None:
    add_fold_options(parser)
    parser.add_argument("--score", nargs="+", metavar="SET", help="stage only these sets, named without folder or .csv")
    parser.add_argument("--repeats", type=positive, default=4, help="encounters for each walker; default: 4")
    parser.add_argument(
        "--other-stagings", action="store_true", help="also at 30 and 50 km/h, and with impacts at 25, 50 and 75%%"
    )
    parser.add_argument("--out", type=Path, metavar="PNG", help="plot the leads and the reliability curve")


def _by_lead(staged: list[Encounter], risks: list[TrackRisk], config: Config) -> dict[str, np.ndarray]:
    crossers, stoppers = np.array(
        [encounters.our_shares(staged, risks, config.warning, each) for each in encounters.LEADS]
    ).T
    at_coverage = [
        encounters.our_stoppers_at_coverage(staged, risks, config.warning, each) for each in encounters.LEADS
    ]
    return {
        "crossers": crossers,
        "stoppers": stoppers,
        "stoppers at 95%: ours": np.array(at_coverage),
        "Kalman": encounters.reference_stoppers_at_coverage(staged, KALMAN_GRID),
        "IMM": encounters.reference_stoppers_at_coverage(staged, IMM_GRID),
    }


def _staging_row(staged: list[Encounter], risks: list[TrackRisk], speed: float, config: Config) -> dict[str, float]:
    lead = round(braking_lead(speed, config.warning), 1)
    crossers, stoppers = encounters.shares_warned(staged, [each.risks.warning > 0 for each in risks], lead)
    kalman = encounters.reference_stoppers_at_coverage(staged, KALMAN_GRID, np.array([lead]))[0]
    return {"lead (s)": lead, "crossers": crossers, "stoppers": stoppers, "Kalman's stoppers at 95%": kalman}


def _print_reliability(name: str, curve: np.ndarray) -> None:
    bins = (f"{low:g} to {min(high, 1):g}" for low, high in pairwise(BIN_EDGES))
    rows = {
        each: {"rows": int(row[0]), "said": row[1], "happened": row[2]} for each, row in zip(bins, curve, strict=True)
    }
    print_table(f"p_conflict, {name}", rows)


def score_encounters(arguments: argparse.Namespace) -> None:
    config, sets = config_of(arguments), read_sets(arguments.tracks)
    wanted = [name for name in arguments.score or sets if name in sets and not is_lateral(sets[name])]
    staged: list[Encounter] = []
    risks: list[TrackRisk] = []
    outcomes = defaultdict(list)
    others: dict[str, tuple[list[Encounter], list[TrackRisk]]] = defaultdict(lambda: ([], []))
    for seed, (parameters, fold) in enumerate(held_out(sets, arguments)):
        walkers = [walker for name in wanted for walker in fold.get(name, ())]
        timed, untimed = (encounters.stage_all(walkers, arguments.repeats, seed, each) for each in (True, False))
        staged += timed
        risks += assess([each.evidence for each in timed], parameters, config)
        for name, staging in STAGINGS.items() if arguments.other_stagings else ():
            again = encounters.stage_all(walkers, 1, seed, staging=staging)
            others[name][0].extend(again)
            others[name][1].extend(assess([each.evidence for each in again], parameters, config))
        beside_cars = [each for each in walkers if np.isfinite(each.track.evidence.vehicle).any()]
        for name, tracks, truths in (
            ("staged cars", [each.evidence for each in untimed], [each.truth for each in untimed]),
            ("recorded cars", [each.track.evidence for each in beside_cars], [each.truth for each in beside_cars]),
        ):
            for risk, truth in zip(assess(tracks, parameters, config), truths, strict=True):
                outcomes[name].append(chances_and_outcomes(risk, truth, config))
    stoppers = sum(each.stops for each in staged)
    if not 0 < stoppers < len(staged):
        raise InputError(
            f"the sets to score ({', '.join(wanted) or 'none'}) need walkers who halt and walkers who do not"
        )
    columns = _by_lead(staged, risks, config)
    print(f"{len(staged) - stoppers} encounters with crossers, {stoppers} with stoppers. Shares warned of:\n")
    print_table(
        "lead (s)",
        {
            f"{lead:.1f}": {name: each[row] for name, each in columns.items()}
            for row, lead in enumerate(encounters.LEADS)
        },
    )
    if others:
        rows = {name: _staging_row(*each, STAGINGS[name].car_speed, config) for name, each in others.items()}
        print_table("staging", rows)
    curves = {name: reliability(np.vstack(rows)) for name, rows in outcomes.items()}
    for name, curve in curves.items():
        _print_reliability(name, curve)
    if arguments.out:
        from ..evaluation.risk_plots import plot_risk

        plot_risk(encounters.LEADS, dict(list(columns.items())[2:]), curves, arguments.out)


def add_uneventful_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("labels", type=Path, help="KITTI tracking's calib, label_02 and oxts")
    parser.add_argument("--sequences", nargs="+", help="default: all")


def score_uneventful(arguments: argparse.Namespace) -> None:
    config, rows = config_of(arguments), {}
    names = arguments.sequences or sorted(path.stem for path in (arguments.labels / "label_02").glob("*.txt"))
    if not names:
        raise InputError(f"{arguments.labels} has no label_02/*.txt: give the folder of KITTI tracking's labels")
    parameters = load_parameters(config.prediction.parameters)
    for name in names:
        sequence = KittiSequence(arguments.labels, name)
        tracks = [track.evidence for track in sequence.tracks(ON_FOOT_OR_BICYCLE)]
        rows[name] = {
            "minutes": len(sequence.scenes) * PERIOD_NS / 60e9,
            "people": len(tracks),
            "warnings": count_warnings(assess(tracks, parameters, config)),
        }
    print_table("sequence", rows | {"all": {key: sum(row[key] for row in rows.values()) for key in rows[names[0]]}})
