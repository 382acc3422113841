"""ros2 launch ped_intent replay.launch.py bag:=PATH [rate:=0.5] [loop:=true] [rviz:=true]"""

import os
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.substitutions import ExecutableInPackage

from ped_intent.core.errors import InputError
from ped_intent.nodes.runtime.launching import graph_actions, instance_of, is_set, path_of


def _check_bag(context: Any) -> None:
    if not os.path.exists(path := path_of(context, "bag")):
        raise InputError(f"{path} does not exist: give bag:= the path of a recording")


def _played(event: Any, context: Any) -> list[Any]:
    if context.is_shutdown:
        return []
    if event.returncode:
        raise InputError("the recording could not be played: see the player's message above")
    if is_set(context, "rviz"):
        return [LogInfo(msg="The recording has ended. Close RViz, or press Ctrl-C.")]
    return [Shutdown(reason="the recording has ended")]


def _player(context: Any) -> list[ExecuteProcess]:
    settings = context.launch_configurations
    command = [
        ExecutableInPackage("replay", "ped_intent"),
        path_of(context, "bag"),
        f"--rate={settings['rate']}",
        f"--config={path_of(context, 'params_file')}",
        f"--namespace={instance_of(context).namespace}",
        f"--camera-namespace={settings['camera_namespace']}",
        f"--odometry-topic={settings['odometry_topic']}",
        *(f"--{name}" for name in ("loop", "rviz") if is_set(context, name)),
    ]
    return [ExecuteProcess(cmd=command, name="player", output="screen", on_exit=_played)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times real time"),
            DeclareLaunchArgument("loop", default_value="false", description="Play it again and again"),
            OpaqueFunction(function=_check_bag),
            *graph_actions(replay=True),
            OpaqueFunction(function=_player),
        ]
    )
