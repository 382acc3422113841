"""ped-intent demo"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..output.moments import describe
from ..output.run_folder import TRUTH, refuse_foreign_files, refuse_to_overwrite
from ..output.wording import outcome
from ..simulation.drive import RenderedDrive
from ..simulation.scenarios import DRIVES
from .common import add_config_options, config_of
from .running import RunOptions, run_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    add_config_options(parser)


def main(arguments: argparse.Namespace) -> None:
    out, drive = arguments.out, DRIVES["demo"](0)
    if not arguments.overwrite:
        refuse_to_overwrite(out)
    refuse_foreign_files(out, [TRUTH])
    summary = run_recording(
        RenderedDrive("Simulated demo drive", drive, config_of(arguments)), out, RunOptions(video=True)
    )
    drive.write_truth(out / TRUTH)
    print(f"Simulated drive: {outcome(summary)}.")
    for moment in summary["moments"]:
        print(f"  {moment['start']:.1f} s: {describe(moment)}")
    print(f"Open {out / 'report.html'} or {out / 'video.mp4'}.")
