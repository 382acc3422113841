"""ped-intent play"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from ..core.errors import InputError
from ..nodes.runtime.environment import prepare_ros
from ..nodes.runtime.processes import running_graph
from ..output.sensor_bag import sensor_messages, sensor_rows
from ..recordings.bags.recording import Bag
from ..recordings.bags.salvage import Row
from ..recordings.formats import open_recording
from ..recordings.recording import Recording
from ..sensors.topics import TF_TOPICS
from .common import add_config_options, config_of, node_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("--rate", type=float, default=1.0, help="times real time")
    parser.add_argument("--loop", action="store_true")
    parser.add_argument(
        "--lockstep", action="store_true", help="send each frame when the last is predicted, so that none is dropped"
    )
    parser.add_argument(
        "--wait", type=float, default=30.0, metavar="S", help="how long to wait for a subscriber before playing anyway"
    )
    parser.add_argument("--with-nodes", action="store_true", help="start the nodes too, where there is no ros2 launch")
    add_config_options(parser, recording=True)


def _types(recording: Recording) -> tuple[dict[str, str], list[str]]:
    """The topics to play with their types, and those that carry a frame's images."""
    if isinstance(recording, Bag):
        topics = recording.topics
        types = {
            name: kind for name, kind in recording.files.types.items() if name in (*topics.roles().values(), *TF_TOPICS)
        }
        return types, [name for name in (topics.left, topics.right, topics.depth) if name]
    types = {
        topic: kind
        for topic, kind, _, _ in sensor_messages(frame for _, frame in itertools.islice(recording.frames(), 1))
    }
    return types, [topic for topic, kind in types.items() if kind.endswith("Image")]


def _rows(recording: Recording, types: dict[str, str]) -> Iterator[Row]:
    if isinstance(recording, Bag):
        return (
            (topic, kind, time, recording.files.as_cdr(kind, data))
            for topic, kind, time, data in recording.files.rows(types)
        )
    return sensor_rows(frame for _, frame in recording.frames())


def main(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.rate < 1000:
        raise InputError(f"--rate is {arguments.rate}: give a number above 0, such as 0.5 for half speed")
    prepare_ros()
    from ..nodes.runtime.player import Player, ros_node

    recording = open_recording(arguments.recording, config_of(arguments))
    recording.for_replay = True
    types, images = _types(recording)
    with ExitStack() as stack:
        if arguments.with_nodes:
            stack.enter_context(running_graph(node_arguments(arguments, "use_sim_time=true")))
        player = Player(
            stack.enter_context(ros_node("ped_intent_player")),
            types,
            images,
            arguments.lockstep or arguments.with_nodes,
        )
        if not player.wait_for_graph(arguments.wait) and arguments.wait:
            recording.notices.say("nothing subscribes to the images, or some nodes are missing: playing anyway")
        while True:
            player.play(_rows(recording, types), arguments.rate, arguments.lockstep)
            if not arguments.loop:
                break
        player.finish()
    print(
        f"Played {player.frames} frames"
        + (f"; {player.answers} predictions came back." if arguments.with_nodes else ".")
    )
    return int(arguments.with_nodes and not player.answers)
