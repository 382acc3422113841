"""ped-intent run"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.errors import InputError
from ..output.run_folder import refuse_to_overwrite
from ..recordings.formats import open_recording
from .common import add_config_options, config_of
from .fleet import run_fleet
from .running import RunOptions, run_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="+",
        type=Path,
        metavar="RECORDING",
        help="a bag, a video, a folder of images, or a KITTI, EuRoC or MOTChallenge sequence",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--no-report", action="store_true", help="write no report.html and no results.mcap")
    parser.add_argument("--video", action="store_true", help="also write video.mp4")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR; other files stay")
    parser.add_argument("--detections", type=Path, metavar="TXT", help="take boxes from a MOTChallenge file")
    parser.add_argument("--fleet", action="store_true", help="lay out DIR as for many recordings, even with one")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the recordings over this Dask cluster")
    add_config_options(parser, recording=True)


def main(arguments: argparse.Namespace) -> int:
    config, out = config_of(arguments), arguments.out
    options = RunOptions(not arguments.no_report, arguments.video, arguments.detections)
    if len(arguments.recordings) > 1 or arguments.scheduler or arguments.fleet:
        if arguments.detections:
            raise InputError("--detections belongs to one recording: run them one at a time")
        entries = run_fleet(arguments.recordings, out, config, options, arguments.overwrite, arguments.scheduler)
        failed = sum("error" in entry for entry in entries)
        print(f"{len(entries) - failed} recordings done, {failed} failed: {out / 'index.html'}")
        return int(failed > 0)
    if not arguments.overwrite:
        refuse_to_overwrite(out)
    summary = run_recording(open_recording(arguments.recordings[0], config), out, options)
    print(
        f"{summary['frames']} frames, {summary['pedestrians']} pedestrians, {len(summary['moments'])} critical "
        f"moments: {out / ('report.html' if options.report else 'frames.jsonl')}"
    )
    return 0
