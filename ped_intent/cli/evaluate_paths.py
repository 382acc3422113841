"""ped-intent evaluate paths"""

from __future__ import annotations

import argparse
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.config import VARIANTS
from ..evaluation.kitti_labels import kitti_tracks
from ..evaluation.paths import PathScores, score_dbn, score_reference, tune_reference
from ..evaluation.references import IMM_GRID, KALMAN_GRID
from ..prediction.cyclists import for_cyclists
from ..prediction.parameters import DbnParameters, load_parameters
from ..training.predictor.track_labels import LabelledTrack, label_tracks
from .common import config_of, print_table, write_csv
from .fit import read_sets
from .folds import add_fold_options, held_out

Scores = dict[str, dict[str, list[PathScores]]]  # by set, then by method


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fold_options(parser)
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
    scored: dict[str, list[LabelledTrack]] = defaultdict(list)
    for parameters, fold in held_out(sets, arguments):
        for name, tracks in fold.items():
            scored[name] += tracks
            for method, result in _score(parameters, tracks, arguments.variants).items():
                scores[name][method].append(result)
    # The reference filters are tuned on the very tracks they are scored on, which can only flatter them.
    for name, tracks in () if arguments.paper else scored.items():
        for method, grid in (("Kalman", KALMAN_GRID), ("IMM", IMM_GRID)):
            scores[name][method].append(score_reference(tune_reference(grid, tracks), tracks))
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


def score_cyclists(arguments: argparse.Namespace) -> None:
    chosen = [
        track
        for track in kitti_tracks(arguments.labels, "Cyclist")
        if not arguments.sequences or track.name.split("_")[0] in arguments.sequences
    ]
    tracks, walkers = label_tracks(chosen), load_parameters(config_of(arguments).prediction.parameters)
    scores = {"as cyclists": score_dbn(for_cyclists(walkers), tracks), "as walkers": score_dbn(walkers, tracks)}
    scores["Kalman"] = score_reference(tune_reference(KALMAN_GRID, tracks), tracks)
    print_table(f"{len(tracks)} cyclists", {method: each.summary() for method, each in scores.items()})


def main(arguments: argparse.Namespace) -> None:
    sets = read_sets(arguments.tracks)
    for name, parts in _cross_validate(sets, arguments).items():
        methods = {method: PathScores.joined(each) for method, each in parts.items()}
        name += " (simulation)" if sets[name][0].track.name.startswith("simulated") else ""
        print_table(name, {method: scores.summary() for method, scores in methods.items()})
        ours = {method: scores for method, scores in methods.items() if np.isfinite(scores.log_likelihood).any()}
        if arguments.variants:
            _by_scenario(name, ours)
        if arguments.out and ours:
            _write_plots(arguments.out, name, ours)
