"""What the two launch files share. Only `ros2 launch` imports this."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import Node

from ...core.config import load_config
from ..graph import GRAPH
from .environment import dds_environment


def is_set(context: Any, name: str) -> bool:
    return context.launch_configurations[name].lower() in ("true", "1")


def _nodes(context: Any) -> list[Any]:
    settings, sim_time = context.launch_configurations, {"use_sim_time": is_set(context, "use_sim_time")}
    config_file = os.path.abspath(os.path.expanduser(settings["params_file"]))
    load_config(config_file)  # one message here, and not six from nodes that respawn for ever
    overrides = sim_time | (
        {"input.camera_namespace": settings["camera_namespace"]} if settings["camera_namespace"] else {}
    )
    groups = [list(GRAPH)] if is_set(context, "single_process") else [[name] for name in GRAPH]
    actions = [
        Node(
            package="ped_intent",
            executable="node",
            exec_name=group[0] if len(group) == 1 else "ped_intent",
            arguments=[*group, "--config", config_file],
            parameters=[overrides],
            output="screen",
            respawn=is_set(context, "respawn"),
            respawn_delay=1.0,
        )
        for group in groups
    ]
    if is_set(context, "rviz"):
        view = Path(get_package_share_directory("ped_intent"), "config", "ped_intent.rviz")
        actions.append(Node(package="rviz2", executable="rviz2", arguments=["-d", str(view)], parameters=[sim_time]))
    return actions


def graph_actions(replay: bool) -> list[Any]:
    share = Path(get_package_share_directory("ped_intent"))
    return [
        DeclareLaunchArgument(
            "camera_namespace", default_value="", description="Look for the camera only under this prefix"
        ),
        DeclareLaunchArgument(
            "params_file", default_value=str(share / "config" / "ped_intent.yaml"), description="Parameter file"
        ),
        DeclareLaunchArgument(
            "use_sim_time", default_value=str(replay).lower(), description="Take the time from /clock"
        ),
        DeclareLaunchArgument("rviz", default_value="false", description="Open RViz"),
        DeclareLaunchArgument(
            "single_process", default_value="false", description="Run all nodes in one process, which saves memory"
        ),
        DeclareLaunchArgument("respawn", default_value=str(not replay).lower(), description="Restart a node that dies"),
        *(SetEnvironmentVariable(name, value) for name, value in dds_environment().items()),
        OpaqueFunction(function=_nodes),
    ]
