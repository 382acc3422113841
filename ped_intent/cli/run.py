"""ped-intent run"""

from __future__ import annotations

import argparse
import sys
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path

from ..compute.process import starting_up
from ..core.config import Config
from ..core.errors import InputError
from .common import add_config_options, config_of
from .worker import HALVES, Channel, can_have_worker, worker

_RUNNING = f"{__package__}.running"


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


def _run_many(arguments: argparse.Namespace, config: Config) -> int:
    from ..health.tally import coverage
    from ..output.wording import counted
    from .fleet import run_fleet
    from .running import RunOptions

    if arguments.detections:
        raise InputError("--detections belongs to one recording: run them one at a time")
    out, options = arguments.out, RunOptions(not arguments.no_report, arguments.video)
    entries = run_fleet(arguments.recordings, out, config, options, arguments.overwrite, arguments.scheduler)
    failed = sum("error" in entry for entry in entries)
    timed = [entry for entry in entries if "watched" in entry]
    total = {name: sum(entry[name] for entry in timed) for name in ("watched", "duration")}
    watched = f"; {coverage(total)}" * bool(timed)
    if timed and (untimed := len(entries) - failed - len(timed)):
        watched += f", not counting {untimed} that an earlier release ran"
    print(f"{counted(len(entries) - failed, 'recording')} done, {failed} failed{watched}: {out / 'index.html'}")
    return int(failed > 0)


def _run_one(arguments: argparse.Namespace, config: Config, started: Channel | None) -> None:
    from ..output.run_folder import refuse_to_overwrite
    from ..output.wording import outcome
    from ..recordings.formats import open_recording
    from .running import RunOptions, run_recording

    out, options = arguments.out, RunOptions(not arguments.no_report, arguments.video, arguments.detections)
    if not arguments.overwrite:
        refuse_to_overwrite(out)
    summary = run_recording(open_recording(arguments.recordings[0], config), out, options, started)
    print(f"{outcome(summary)}: {out / ('report.html' if options.report else 'frames.jsonl')}")


def main(arguments: argparse.Namespace) -> int:
    config = config_of(arguments)
    if len(arguments.recordings) > 1 or arguments.scheduler or arguments.fleet:
        return _run_many(arguments, config)
    # Both processes have much to import, and may as well do it at the same time.
    loading = _RUNNING not in sys.modules
    with worker(HALVES) if loading and can_have_worker() else nullcontext() as started:
        if loading:
            with starting_up():
                import_module(_RUNNING)
        _run_one(arguments, config, started)
    return 0
