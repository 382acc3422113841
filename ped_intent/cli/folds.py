"""Cross-validation for the commands that score the predictor."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from tqdm import tqdm

from ..core.errors import InputError
from ..evaluation.paths import fold_numbers
from ..prediction.parameters import DbnParameters, load_parameters, save_parameters
from ..simulation.scenario_tracks import ANOMALOUS
from ..training.predictor.track_labels import LabelledTrack
from .common import positive
from .fit import add_fitting_options, fit_sets, side_data_of

Sets = dict[str, list[LabelledTrack]]


def add_fold_options(parser: argparse.ArgumentParser) -> None:
    add_fitting_options(parser)
    parser.add_argument("--folds", type=positive, help="cross-validate in this many folds; default: leave one out")
    parser.add_argument("--only-folds", type=int, nargs="+", metavar="N", help="score only these folds, counted from 0")
    parser.add_argument("--parameters", metavar="JSON", help="fit nothing, and score this file ('' is the shipped set)")
    parser.add_argument(
        "--fitted", type=Path, metavar="DIR", help="keep each fold's fit here, and use those that are here already"
    )


def held_out(sets: Sets, arguments: argparse.Namespace) -> Iterator[tuple[DbnParameters, Sets]]:
    """For each fold, parameters and the tracks that they were not fitted on."""
    if arguments.parameters is not None:
        yield load_parameters(arguments.parameters), sets
        return
    side_data = cache(lambda: side_data_of(arguments))
    folds = {name: fold_numbers(tracks, arguments.folds or 0) for name, tracks in sets.items()}

    def part(fold: int, inside: bool) -> Sets:
        parts = {
            name: [track for track, number in zip(tracks, folds[name], strict=True) if (number == fold) == inside]
            for name, tracks in sets.items()
        }
        return {name: tracks for name, tracks in parts.items() if tracks}

    def fitted(fold: int) -> DbnParameters:
        learn = {
            name: usual
            for name, tracks in part(fold, inside=False).items()
            if (usual := [track for track in tracks if not (arguments.paper and track.track.kind == ANOMALOUS)])
        }
        if not learn:
            raise InputError(
                "nothing is left to fit on: "
                "give at least two separately recorded tracks, or score a file with --parameters"
            )
        return fit_sets(learn, side_data(), arguments)

    every_fold = range(max(each.max() for each in folds.values()) + 1)
    for fold in tqdm(arguments.only_folds or every_fold, unit="fold", disable=None):
        kept = arguments.fitted and arguments.fitted / f"fold_{fold}.json"
        if kept and not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            save_parameters(fitted(fold), kept)
        yield load_parameters(kept) if kept else fitted(fold), part(fold, inside=True)
