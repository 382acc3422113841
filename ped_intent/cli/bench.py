"""ped-intent bench"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..compute import kernels
from ..compute.process import keep_to_one_core
from ..core.types import Frame
from ..evaluation import speed
from ..nodes.runtime.environment import prepare_ros
from ..output.sensor_bag import sensor_rows
from ..recordings.formats import open_recording
from ..recordings.recording import Recording
from ..simulation.scenarios import DRIVES
from .common import add_config_options, config_of, node_arguments, positive, print_table

DRIFT_PARTS = 6  # rows that a long run is told in
NO_HOG = "This OpenCV has no HOG, so that baseline is left out: install OpenCV 4 to have it.\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, nargs="?", metavar="RECORDING", help="without one, only simulated crowds are timed"
    )
    parser.add_argument("--yolox", type=Path, metavar="ONNX", help="also compare with this YOLOX, and on stereo SGBM")
    parser.add_argument(
        "--graph", action="store_true", help="time the ROS graph on a simulated crowd; RECORDING then only gives S"
    )
    parser.add_argument(
        "--one-core", action="store_true", help="with --graph: give it one core, after S was timed on all of them"
    )
    parser.add_argument("--runs", type=positive, default=1, metavar="N", help="with --graph: start it this many times")
    parser.add_argument(
        "--minutes",
        type=positive,
        metavar="M",
        help="with --graph: loop this long in separate processes, to show drift",
    )
    add_config_options(parser)


def _frames(recording: Recording) -> Iterator[Frame]:
    return (frame for _, frame in recording.frames())


def _stock_time(arguments: argparse.Namespace, simulated: list[Frame]) -> float:
    if arguments.recording:
        frames, source = _frames(open_recording(arguments.recording, config_of(arguments))), arguments.recording.name
    else:
        frames, source = (
            speed.as_on_kitti(simulated),
            "simulated frames of KITTI's size (give the drive for the real S)",
        )
    stock = next(iter(speed.time_stock(frames).values()), np.nan)
    print(f"S, the stock front half on {source}: {stock:.1f} ms a frame.\n" if stock > 0 else NO_HOG)
    return stock


def _graph(arguments: argparse.Namespace) -> None:
    prepare_ros()
    from ..nodes.runtime.latency import figures_of, measure_graph, play_laps

    if arguments.recording:
        open_recording(arguments.recording, config_of(arguments))  # fails now, and not after the rendering
    drive = DRIVES["crowd"](0)
    frames = [*map(drive.frame, range(drive.count))]
    rows, settings, stock = list(sensor_rows(frames)), node_arguments(arguments), _stock_time(arguments, frames)
    if arguments.one_core:
        keep_to_one_core()
    if arguments.minutes:
        laps = play_laps(rows, settings, False, 60 * arguments.minutes)
        parts = np.array_split(np.arange(len(laps)), min(DRIFT_PARTS, len(laps)))
        table = {f"laps {part[0] + 1} to {part[-1] + 1}": figures_of(laps[part[0] : part[-1] + 1]) for part in parts}
    else:
        table = {
            f"{name}, run {run + 1}" if arguments.runs > 1 else name: measure_graph(rows, settings, single)
            for name, single in (("separate processes", False), ("one process", True))
            for run in range(arguments.runs)
        }
    print_table(
        "graph, simulated 1176x640 at 16 Hz",
        {name: figures | {"p95 / S": figures["p95 (ms)"] / stock} for name, figures in table.items()},
    )


def main(arguments: argparse.Namespace) -> None:
    config = config_of(arguments)
    print(f"Compiled kernels: {'in use' if kernels.library else 'not in use'}.\n")
    if arguments.graph:
        return _graph(arguments)
    if arguments.recording:
        recording = open_recording(arguments.recording, config)
        options = [
            *(["--config", str(arguments.config)] if arguments.config else []),
            *(f"--set={each}" for each in arguments.set),
        ]
        seconds, megabytes = speed.time_whole_process([str(arguments.recording), *options])
        ours = 1e3 * seconds / recording.count
        if arguments.yolox and recording.kind == "video" and arguments.recording.is_file():
            stock = {"decoding + YOLOX at 1280 px": speed.time_yolox_on_video(arguments.recording, arguments.yolox)}
        else:
            stock = speed.time_stock(_frames(recording), arguments.yolox)
            if not any("HOG" in name for name in stock):
                print(NO_HOG)
        print_table("stage", speed.time_stages(recording))
        rows = {
            "ped-intent run --no-report, whole process": {
                "ms a frame": ours,
                "ours is faster by": 1.0,
                "peak memory (MB)": megabytes,
            }
        }
        print_table(
            "system",
            rows | {name: {"ms a frame": each, "ours is faster by": each / ours} for name, each in stock.items()},
        )
    print_table("simulated pedestrians", speed.time_crowds(config))
