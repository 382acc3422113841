"""ped-intent fit"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..evaluation.kitti_labels import kitti_tracks
from ..prediction.parameters import DbnParameters, save_parameters
from ..recordings.tracks_csv import read_tracks
from ..training.dbn_fit import Flags, fit_dbn
from ..training.jaad import read_looks
from ..training.track_labels import LabelledTrack, label_tracks
from .common import positive


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tracks", nargs="+", type=Path, metavar="TRACKS", help="tracks CSV files, or a KITTI tracking folder"
    )
    parser.add_argument("--paper", action="store_true", help="the lateral two-mode form")
    parser.add_argument(
        "--looks", type=Path, metavar="DIR", help="JAAD's annotations, for how often and how long people look"
    )
    parser.add_argument(
        "--correction",
        type=positive,
        nargs="?",
        const=4000,
        metavar="STEPS",
        help="also train the learned correction (needs PyTorch)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fitting_options(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="JSON")


def read_sets(paths: Sequence[Path]) -> dict[str, list[LabelledTrack]]:
    names = [path.stem if [each.stem for each in paths].count(path.stem) == 1 else str(path) for path in paths]
    return {
        name: label_tracks(kitti_tracks(path) if path.is_dir() else read_tracks(path))
        for name, path in zip(names, paths, strict=True)
    }


def looks_of(arguments: argparse.Namespace) -> Flags:
    return read_looks(arguments.looks) if arguments.looks else ()


def fit_sets(sets: Sequence[Sequence[LabelledTrack]], looks: Flags, arguments: argparse.Namespace) -> DbnParameters:
    if arguments.paper and arguments.correction:
        raise InputError("the paper's form has no learned correction: drop --paper or --correction")
    parameters = fit_dbn([track for tracks in sets for track in tracks], arguments.paper, looks)
    if arguments.correction:
        from ..training.correction_fit import with_correction

        parameters = with_correction(parameters, sets, arguments.correction)
    return parameters


def main(arguments: argparse.Namespace) -> None:
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    sets = list(read_sets(arguments.tracks).values())
    save_parameters(fit_sets(sets, looks_of(arguments), arguments), arguments.out)
    print(f"Fitted to {sum(map(len, sets))} tracks: set prediction.parameters to {arguments.out}")
