"""What replay.launch.py runs: waits until the graph and RViz listen, then becomes the player.

It runs in the package's own Python, which may have bag readers that `ros2 launch`'s Python lacks.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from ...core.errors import InputError
from ...messages.topics import MARKERS
from ..graph import GRAPH, NAMESPACE
from .environment import prepare_ros
from .names import Instance

LONGEST_WAIT = 60.0  # s; RViz can take half of this to start without a GPU
POLL = 0.1  # s
BAG_PLAY_DELAY = 3  # s between advertising the topics and the first message, for the stereo node to choose among them


def _wait_for_listeners(instance: Instance, rviz: bool) -> None:
    from .player import ros_node

    outputs = [instance.name_of(spec.publishes[0]) for spec in GRAPH.values()]
    with ros_node("replay_gate") as node:
        end = time.monotonic() + LONGEST_WAIT
        while time.monotonic() < end:
            viewing = not rviz or node.count_subscribers(instance.name_of(MARKERS))
            if viewing and all(map(node.count_publishers, outputs)):
                return
            time.sleep(POLL)
    print(f"warning: a node or RViz is not up after {LONGEST_WAIT:.0f} s: playing anyway", file=sys.stderr)


def _player(arguments: argparse.Namespace) -> list[str]:
    options = [str(arguments.bag), "--rate", arguments.rate, *(["--loop"] if arguments.loop else [])]
    if all(map(find_spec, ("rosbags", "mcap"))):
        inputs = {name: getattr(arguments, name) for name in ("camera_namespace", "odometry_topic")}
        chosen = [f"--set=input.{name}={value}" for name, value in inputs.items() if value]
        # Beside this script, and not by -m, which would prefer a checkout in the working folder.
        return [str(Path(sys.argv[0]).with_name("ped-intent")), "play", *options, "--config", arguments.config, *chosen]
    recorded_results = f".*/{NAMESPACE}/.*"  # they would mix with the new ones
    return ["ros2", "bag", "play", *options, "--clock", "--delay", str(BAG_PLAY_DELAY), "-x", recorded_results]


def main() -> int:
    parser = argparse.ArgumentParser("replay", description="The player of replay.launch.py.")
    parser.add_argument("bag", type=Path)
    for name in ("--rate", "--config", "--namespace", "--camera-namespace"):
        parser.add_argument(name, required=True)
    parser.add_argument("--odometry-topic")
    for name in ("--loop", "--rviz"):
        parser.add_argument(name, action="store_true")
    arguments = parser.parse_args()
    try:
        prepare_ros()
        _wait_for_listeners(Instance(arguments.namespace), arguments.rviz)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0
    command = _player(arguments)
    os.execvp(command[0], command)
