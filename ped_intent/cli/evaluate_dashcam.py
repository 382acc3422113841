"""ped-intent evaluate dashcam"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.config import Config
from ..evaluation.dashcam import CutClip, Tally, summarise, tally_clip
from ..recordings.jaad import Clip, read_clips
from .common import config_of, print_table
from .running import results_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="JAAD clips with their labels.csv")
    parser.add_argument("--clips", type=int, nargs="+", default=[], metavar="N", help="default: all")
    parser.add_argument("--yolox", type=Path, metavar="ONNX", help="also score this detector in place of ours")


def tally(clip: Clip, config: Config) -> Tally:
    cut = CutClip(clip, config)
    return tally_clip(clip, ((cut.sources[number], cut.scale, result) for number, result in results_of(cut)), config)


def main(arguments: argparse.Namespace) -> None:
    clips, configs = read_clips(arguments.folder, arguments.clips), {"ours": config_of(arguments)}
    if arguments.yolox:
        configs["with YOLOX"] = configs["ours"].updated({"detection.yolox_model": str(arguments.yolox)})
    columns = {name: summarise([tally(clip, config) for clip in clips]) for name, config in configs.items()}
    rows = {figure: {name: column[figure] for name, column in columns.items()} for figure in columns["ours"]}
    print_table(f"{len(clips)} clips (90% interval)", rows)
