"""ped-intent fit"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..evaluation.kitti_labels import kitti_tracks
from ..prediction.parameters import DbnParameters, save_parameters
from ..recordings.tracks.tracks_csv import RecordedTrack, read_tracks
from ..training.predictor.dbn_fit import fit_dbn
from ..training.predictor.dut import dut_tracks, is_dut
from ..training.predictor.jaad import Behaviour, look_effect, read_behaviours, with_look_effect
from ..training.predictor.track_labels import LabelledTrack, label_tracks
from .common import positive, print_table, refuse_to_replace


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tracks",
        nargs="+",
        type=Path,
        metavar="TRACKS",
        help="tracks CSV files, a KITTI tracking folder, or DUT's data folder",
    )
    parser.add_argument("--paper", action="store_true", help="the lateral two-mode form")
    parser.add_argument(
        "--looks", type=Path, metavar="DIR", help="JAAD's annotations, for how people look and what they do then"
    )
    parser.add_argument(
        "--nets-only", nargs="+", default=[], metavar="SET", help="sets, by file stem, that only the nets learn from"
    )
    parser.add_argument(
        "--heads", type=Path, metavar="CSV", help="tracks from which only the head readings' distributions are fitted"
    )
    parser.add_argument(
        "--correction",
        type=positive,
        nargs="?",
        const=9000,
        metavar="STEPS",
        help="also train the two correction nets (needs PyTorch)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_fitting_options(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="JSON")


@dataclass(frozen=True)
class SideData:
    """What is fitted from other data than the tracks."""

    behaviours: Sequence[Behaviour]
    heads: Sequence[LabelledTrack]


def _read(path: Path) -> list[RecordedTrack]:
    return dut_tracks(path) if is_dut(path) else kitti_tracks(path) if path.is_dir() else read_tracks(path)


def read_sets(paths: Sequence[Path]) -> dict[str, list[LabelledTrack]]:
    names = [path.stem if [each.stem for each in paths].count(path.stem) == 1 else str(path) for path in paths]
    return {name: label_tracks(_read(path)) for name, path in zip(names, paths, strict=True)}


def side_data_of(arguments: argparse.Namespace) -> SideData:
    return SideData(
        read_behaviours(arguments.looks) if arguments.looks else (),
        label_tracks(read_tracks(arguments.heads)) if arguments.heads else (),
    )


def _fits_look_effect(side: SideData, arguments: argparse.Namespace) -> bool:
    """The paper's form takes the effect from the tracks, as the paper does."""
    return not arguments.paper and any(np.isfinite(person.car_yields).any() for person in side.behaviours)


def _print_look_effect(side: SideData) -> None:
    rows = {
        car: {
            switch: "{:.2f} ({:.2f} to {:.2f})".format(*ratios)
            for switch, ratios in zip(("stops", "starts"), by_switch, strict=True)
        }
        for car, by_switch in zip(
            ("car drives on", "car slows or stands"), look_effect(side.behaviours).transpose(1, 2, 0), strict=True
        )
    }
    print_table("times as often after a look (95% interval)", rows)


def fit_sets(
    sets: Mapping[str, Sequence[LabelledTrack]], side: SideData, arguments: argparse.Namespace
) -> DbnParameters:
    if arguments.paper and arguments.correction:
        raise InputError("the paper's form has no learned correction: drop --paper or --correction")
    looks = [(person.time, person.looking) for person in side.behaviours]
    pooled = [track for name, tracks in sets.items() if name not in arguments.nets_only for track in tracks]
    if not pooled:
        raise InputError("--nets-only leaves no track to fit the DBN on: name fewer sets")
    parameters = fit_dbn(pooled, arguments.paper, looks)
    if side.heads:
        parameters = replace(parameters, head_classes=fit_dbn(side.heads).head_classes)
    if _fits_look_effect(side, arguments):
        parameters = with_look_effect(parameters, look_effect(side.behaviours)[0])
    if arguments.correction:
        from ..training.predictor.correction_fit import with_correction

        parameters = with_correction(parameters, list(sets.values()), arguments.correction)
    return parameters


def main(arguments: argparse.Namespace) -> None:
    refuse_to_replace(arguments.out, arguments.tracks, "one of the tracks files")
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    sets = read_sets(arguments.tracks)
    side = side_data_of(arguments)
    save_parameters(fit_sets(sets, side, arguments), arguments.out)
    if _fits_look_effect(side, arguments):
        _print_look_effect(side)
    print(f"Fitted to {sum(map(len, sets.values()))} tracks: set prediction.parameters to {arguments.out}")
