"""ros2 launch ped_intent replay.launch.py bag:=PATH [rate:=0.5] [loop:=true] [rviz:=true]"""

from importlib.util import find_spec
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.substitutions import ExecutableInPackage

from ped_intent.nodes.runtime.launching import graph_actions, is_set


def _player(context: Any) -> list[ExecuteProcess]:
    settings = context.launch_configurations
    options = [settings["bag"], "--rate", settings["rate"], *["--loop"] * is_set(context, "loop")]
    if all(map(find_spec, ("rosbags", "mcap"))):
        namespace = ["--set", f"input.camera_namespace={settings['camera_namespace']}"] * bool(
            settings["camera_namespace"]
        )
        command = [
            ExecutableInPackage("ped-intent", "ped_intent"),
            "play",
            *options,
            "--config",
            settings["params_file"],
            *namespace,
        ]
    else:
        command = ["ros2", "bag", "play", *options, "--clock", "--delay", "5"]
    # With RViz open, the graph stays up to be looked at.
    return [
        ExecuteProcess(
            cmd=command, name="player", output="screen", on_exit=[] if is_set(context, "rviz") else [Shutdown()]
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times real time"),
            DeclareLaunchArgument("loop", default_value="false", description="Play it again and again"),
            *graph_actions(replay=True),
            OpaqueFunction(function=_player),
        ]
    )
