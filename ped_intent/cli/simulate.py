"""ped-intent simulate"""

from __future__ import annotations

import argparse
from pathlib import Path

from tqdm import tqdm

from ..core.errors import InputError
from ..core.parameters import did_you_mean
from ..output.sensor_bag import sensor_rows, write_bag
from ..simulation.scenario_tracks import write_scenario_tracks
from ..simulation.scenarios import CROSSINGS, DRIVES
from .common import positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenarios", nargs="*", metavar="SCENARIO", help=f"any of {', '.join(DRIVES)}; default: all crossings"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="gets a bag for each scenario, with truth.jsonl inside"
    )
    parser.add_argument("--seed", type=lambda text: abs(int(text)), default=0)
    parser.add_argument(
        "--tracks",
        type=positive,
        metavar="N",
        help="render nothing; write DIR/tracks.csv with N tracks of each of the five scenarios",
    )
    parser.add_argument(
        "--anomalous", type=int, metavar="N", help="another number for those who see the danger and still cross"
    )


def main(arguments: argparse.Namespace) -> None:
    out = arguments.out
    for name in arguments.scenarios:
        if name not in DRIVES:
            raise InputError(f"there is no scenario '{name}': use {', '.join(DRIVES)}{did_you_mean(name, DRIVES)}")
    if arguments.tracks:
        if (out / "tracks.csv").exists():
            raise InputError(f"{out / 'tracks.csv'} exists already: remove it, or choose another --out")
        out.mkdir(parents=True, exist_ok=True)
        write_scenario_tracks(out / "tracks.csv", arguments.tracks, arguments.seed, arguments.anomalous)
        print(f"Wrote {out / 'tracks.csv'}")
        return
    for name in arguments.scenarios or CROSSINGS:
        drive = DRIVES[name](arguments.seed)
        write_bag(out / name, sensor_rows(map(drive.frame, tqdm(range(drive.count), name, unit="frame", disable=None))))
        drive.write_truth(out / name / "truth.jsonl")
        print(f"Wrote {out / name}")
