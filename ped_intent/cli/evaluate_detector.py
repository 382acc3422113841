"""ped-intent evaluate photographs, cut-off and unknown"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.errors import InputError
from ..evaluation.cut_off import people_in_plain_sight, score_cut_off
from ..evaluation.photographs import score_photographs
from ..evaluation.unknown_things import score_unknown
from ..files.text_files import read_text
from ..recordings.formats import open_recording
from ..recordings.jaad import read_clips
from ..training.detector import sources
from .common import config_of, positive, print_table

SHOWN_SHARES = 0.85, 0.7, 0.55, 0.42  # of a person's height


def add_photograph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--labels", type=Path, required=True, metavar="DIR", help="KITTI or YOLO text, or VOC XML")
    parser.add_argument("--names", nargs="+", default=[], metavar="CLASS", help="the classes of YOLO text, in order")
    parser.add_argument("--only", type=Path, metavar="TXT", help="names of photographs, as in set_aside.txt")
    parser.add_argument("--yolox", type=Path, metavar="ONNX", help="also score this detector in place of ours")


def photographs(arguments: argparse.Namespace) -> None:
    only = set(read_text(arguments.only).splitlines()) if arguments.only else None
    configs, columns = {"ours": config_of(arguments)}, {}
    if arguments.yolox:
        configs["YOLOX"] = configs["ours"].updated({"detection.yolox_model": str(arguments.yolox)})
    for name, config in configs.items():
        named = sources.photographs(arguments.folder, arguments.labels, arguments.names, only=only)
        columns[name] = score_photographs((street for _, street in named), config)
    if not columns["ours"]:
        raise InputError(f"{arguments.only} names no photograph of {arguments.folder}: list them without their endings")
    print_table("", {figure: {name: each[figure] for name, each in columns.items()} for figure in columns["ours"]})


def add_cut_off_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clips", type=int, nargs="+", default=[], metavar="N", help="default: all")


def cut_off(arguments: argparse.Namespace) -> None:
    config, rows = config_of(arguments), dict[str, dict[str, str]]()
    if not (cases := list(people_in_plain_sight(read_clips(arguments.folder, arguments.clips)))):
        raise InputError("these clips have nobody large and in plain sight: give other --clips")
    for shown in SHOWN_SHARES:
        row = rows[f"{shown:.0%} of {len(cases)} people"] = {}
        for name, bonnet in ("edge", False), ("bonnet", True):
            found, height = score_cut_off(cases, shown, bonnet, config)
            row |= {f"{name}: found": f"{found:.2f}", f"{name}: height": f"{height:.2f}"}
    print_table("shown", rows)


def add_unknown_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", type=Path, nargs="+", metavar="RECORDING", help="with left and right images")
    parser.add_argument("--every", type=positive, default=5, help="set things into one frame in so many; default: 5")


def unknown(arguments: argparse.Namespace) -> None:
    config = config_of(arguments)
    recordings = ((frame for _, frame in open_recording(path, config).frames()) for path in arguments.recordings)
    if not (figures := score_unknown(recordings, config, arguments.every)):
        raise InputError("no frame has a right image: give a stereo recording")
    print_table("", {name: {"found": figure} for name, figure in figures.items()})
