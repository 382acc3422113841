"""ped-intent evaluate paths"""

from __future__ import annotations

import argparse
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..core.config import VARIANTS
from ..core.errors import InputError
from ..evaluation.paths import PathScores, fold_numbers, score_dbn, score_peer, tune_peer
from ..evaluation.peers import IMM_GRID, KALMAN_GRID
from ..prediction.parameters import DbnParameters, load_parameters
from ..simulation.scenario_tracks import ANOMALOUS
from ..training.track_labels import LabelledTrack
from .common import positive, print_table, write_csv
from .fit import add_fitting_options, fit_sets, read_sets, side_data_of

Scores = dict[str, dict[str, list[PathScores]]]  # by set, then by method


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fitting_options(parser)
    parser.add_argument("--folds", type=positive, help="cross-validate in this many folds; default: leave one out")
    parser.add_argument("--only-folds", type=int, nargs="+", metavar="N", help="score only these folds, counted from 0")
    parser.add_argument("--parameters", metavar="JSON", help="fit nothing, and score this file ('' is the shipped set)")
    parser.add_argument("--variants", action="store_true", help="score all six variants, and list them by scenario")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write plots and a table by time to event")


def _score(parameters: DbnParameters, tracks: list[LabelledTrack], variants: bool) -> dict[str, PathScores]:
    scores = {"with correction": score_dbn(parameters, tracks)} if parameters.correction else {}
    if scores and variants:
        scores["with correction, no head"] = score_dbn(
            replace(parameters, cue_rates=parameters.cue_rates * [0, 1, 1]), tracks
        )
    return scores | {
        variant: score_dbn(parameters, tracks, variant, corrected=False)
        for variant in (VARIANTS if variants else VARIANTS[:1])
    }


def _cross_validate(sets: dict[str, list[LabelledTrack]], arguments: argparse.Namespace) -> Scores:
    scores: Scores = defaultdict(lambda: defaultdict(list))
    fixed, side = arguments.parameters is not None, side_data_of(arguments)
    folds = {name: fold_numbers(tracks, 1 if fixed else arguments.folds or 0) for name, tracks in sets.items()}
    scored: dict[str, list[LabelledTrack]] = defaultdict(list)
    for fold in tqdm(
        arguments.only_folds or range(max(each.max() for each in folds.values()) + 1), unit="fold", disable=None
    ):
        learn = [
            [
                track
                for track, number in zip(tracks, folds[name], strict=True)
                if number != fold and not (arguments.paper and track.track.kind == ANOMALOUS)
            ]
            for name, tracks in sets.items()
        ]
        if not fixed and not any(learn):
            raise InputError(
                "nothing is left to fit on: "
                "give at least two separately recorded tracks, or score a file with --parameters"
            )
        parameters = (
            load_parameters(arguments.parameters)
            if fixed
            else fit_sets([each for each in learn if each], side, arguments)
        )
        for name, tracks in sets.items():
            if held_out := [track for track, number in zip(tracks, folds[name], strict=True) if number == fold]:
                scored[name] += held_out
                for method, result in _score(parameters, held_out, arguments.variants).items():
                    scores[name][method].append(result)
    # The peers are tuned on the very tracks they are scored on, which can only flatter them.
    for name, tracks in () if arguments.paper else scored.items():
        for method, grid in (("Kalman", KALMAN_GRID), ("IMM", IMM_GRID)):
            scores[name][method].append(score_peer(tune_peer(grid, tracks), tracks))
    return scores


def _by_scenario(name: str, methods: dict[str, PathScores]) -> None:
    for quantity, title in (("log_likelihood", "log likelihood"), ("error", "error (m)")):
        rows: dict[str, dict[str, float]] = defaultdict(dict)
        for method, scores in methods.items():
            near = (scores.time_to_event > -1) & (scores.time_to_event <= 0)
            for kind in sorted(set(scores.kind[near])):
                rows[kind][method] = float(getattr(scores, quantity)[near & (scores.kind == kind)].mean())
        if rows:
            print_table(f"{name}: {title}, last second before the event", rows)


def _write_plots(out: Path, name: str, methods: dict[str, PathScores]) -> None:
    from ..evaluation.path_plots import by_time_to_event, plot_scenarios

    stem = re.sub(r"\W", "_", name)
    rows = [
        [kind, method, *error.round(4), round(likelihood[1], 4)]
        for method, scores in methods.items()
        for kind in sorted(set(scores.kind))
        for error, likelihood in zip(
            by_time_to_event(scores, kind, scores.error),
            by_time_to_event(scores, kind, scores.log_likelihood),
            strict=True,
        )
    ]
    write_csv(
        out / f"{stem}.csv", ("scenario", "method", "time_to_event", "error", "error_sigma", "log_likelihood"), rows
    )
    plot_scenarios(methods, name, out / f"{stem}.png")


def main(arguments: argparse.Namespace) -> None:
    sets = read_sets(arguments.tracks)
    for name, parts in _cross_validate(sets, arguments).items():
        methods = {method: PathScores.joined(each) for method, each in parts.items()}
        name += " (simulation)" * sets[name][0].track.name.startswith("simulated")
        print_table(name, {method: scores.summary() for method, scores in methods.items()})
        ours = {method: scores for method, scores in methods.items() if np.isfinite(scores.log_likelihood).any()}
        if arguments.variants:
            _by_scenario(name, ours)
        if arguments.out and ours:
            _write_plots(arguments.out, name, ours)
