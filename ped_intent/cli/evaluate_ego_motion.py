"""ped-intent evaluate ego-motion"""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from ..evaluation.ego_motion import plot_motion, score_motion, trace_motion
from ..recordings.formats import open_recording
from .common import add_config_options, config_of, positive, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING", help="one with odometry, which is the truth")
    parser.add_argument("--skip", type=positive, metavar="N", help="leave out the first N frames")
    parser.add_argument("--frames", type=positive, metavar="N", help="stop after N frames")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw speed and yaw rate over time")
    add_config_options(parser, recording=True)


def main(arguments: argparse.Namespace) -> None:
    frames = (frame for _, frame in open_recording(arguments.recording, config_of(arguments)).frames())
    traces = trace_motion(itertools.islice(itertools.islice(frames, arguments.skip, None), arguments.frames))
    print_table(arguments.recording.name, {name: score_motion(trace) for name, trace in traces.items()})
    if arguments.plot:
        plot_motion(traces, arguments.plot)
