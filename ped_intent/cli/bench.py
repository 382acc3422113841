"""ped-intent bench"""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core import kernels
from ..evaluation import speed
from ..nodes.runtime.environment import prepare_ros
from ..output.sensor_bag import sensor_rows
from ..recordings.formats import open_recording
from ..simulation.scenarios import DRIVES
from .common import add_config_options, config_of, node_arguments, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, nargs="?", metavar="RECORDING", help="without one, only simulated crowds are timed"
    )
    parser.add_argument("--yolox", type=Path, metavar="ONNX", help="also compare with SGBM plus this YOLOX")
    parser.add_argument("--graph", action="store_true", help="time the ROS graph on a simulated crowd instead")
    add_config_options(parser)


def _graph(arguments: argparse.Namespace) -> None:
    prepare_ros()
    from ..nodes.runtime.latency import measure_graph

    drive = DRIVES["crowd"](0)
    rows = list(sensor_rows(map(drive.frame, range(drive.count))))
    print_table(
        "graph, simulated 1176x640 at 16 Hz",
        {
            name: measure_graph(rows, node_arguments(arguments), single)
            for name, single in (("six processes", False), ("one process", True))
        },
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
        stock = speed.time_stock(recording, arguments.yolox)
        if not any("HOG" in name for name in stock):
            print("This OpenCV has no HOG, so that baseline is left out: install OpenCV 4 to have it.\n")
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
