"""ped-intent convert"""

from __future__ import annotations

import argparse
from pathlib import Path

from tqdm import tqdm

from ..output.sensor_bag import sensor_rows, write_bag
from ..recordings.formats import open_recording
from .common import add_config_options, config_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("--out", type=Path, required=True, metavar="BAG", help="the bag folder to make")
    add_config_options(parser, recording=True)


def main(arguments: argparse.Namespace) -> None:
    recording = open_recording(arguments.recording, config_of(arguments))
    recording.for_replay = True
    write_bag(
        arguments.out,
        sensor_rows(frame for _, frame in tqdm(recording.frames(), total=recording.count, unit="frame", disable=None)),
    )
    print(f"Wrote {arguments.out}")
