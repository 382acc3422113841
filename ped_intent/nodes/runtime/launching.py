"""What the two launch files share. Only `ros2 launch` imports this."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.utilities import prefix_namespace

from ...core.config import load_config
from ...core.errors import InputError
from ...messages.topics import AUTOWARE_OBJECTS
from ..graph import BAD_SETUP, GRAPH, RESPAWN_DELAY, process_groups
from .names import Instance

INPUTS = ("camera_namespace", "odometry_topic")  # the arguments that set a parameter of the same name


def is_set(context: Any, name: str) -> bool:
    return context.launch_configurations[name].lower() in ("true", "1")


def path_of(context: Any, name: str) -> str:
    return os.path.abspath(os.path.expanduser(context.launch_configurations[name]))


def instance_of(context: Any) -> Instance:
    """Also below a namespace that an including launch file has pushed."""
    settings = context.launch_configurations
    return Instance(prefix_namespace(settings.get("ros_namespace"), settings["namespace"] or None) or "")


def _stop_if_set_up_wrongly(event: Any, context: Any) -> None:
    """The node has said what is wrong. Respawning would only bury that."""
    if event.returncode == BAD_SETUP and not context.is_shutdown:
        raise InputError("a node cannot start as it is set up: see its message above")


def _rviz(instance: Instance, sim_time: bool, ends_launch: bool) -> Node:
    view = Path(get_package_share_directory("ped_intent"), "config", "ped_intent.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=instance.namespace,
        arguments=["-d", str(view), "-f", instance.view_frame],
        parameters=[{"use_sim_time": sim_time}],
        remappings=[(topic.name, instance.name_of(topic)) for topic in GRAPH["visualizer"].publishes],
        on_exit=[Shutdown(reason="RViz was closed")] if ends_launch else None,
    )


def _nodes(context: Any, replay: bool) -> list[Any]:
    settings, sim_time = context.launch_configurations, {"use_sim_time": is_set(context, "use_sim_time")}
    config_file, instance = path_of(context, "params_file"), instance_of(context)
    config = load_config(config_file)  # one message here, and not one from each node
    chosen: dict[str, Any] = {f"input.{name}": settings[name] for name in INPUTS if settings[name]}
    objects = [(instance.name_of(AUTOWARE_OBJECTS), settings["objects_topic"])] if settings["objects_topic"] else []
    chosen |= {"runtime.autoware_objects": True} if objects else {}
    groups = process_groups(is_set(context, "single_process")).values()
    # Without a restart, a node that hangs may as well come round again.
    hanging = {} if is_set(context, "respawn") else {"runtime.hang_limit": 0.0}
    nodes = [
        Node(
            package="ped_intent",
            executable="node",
            exec_name=group[0] if len(group) == 1 else "ped_intent",
            namespace=instance.namespace,
            arguments=[*group, "--config", config_file],
            parameters=[sim_time | chosen | hanging],
            remappings=objects,
            output="screen",
            respawn=is_set(context, "respawn"),
            respawn_delay=RESPAWN_DELAY,
            on_exit=_stop_if_set_up_wrongly,
        )
        for group in groups
    ]
    if not is_set(context, "rviz"):
        return nodes
    # While its clock stands still, RViz keeps old points and markers. It needs sim time only to follow odom on TF.
    follows_tf = is_set(context, "use_sim_time") and config.runtime.marker_frame == "odom"
    return [*nodes, _rviz(instance, follows_tf, ends_launch=replay)]  # on the vehicle, warnings outlive their picture


def graph_actions(replay: bool) -> list[Any]:
    parameters = Path(get_package_share_directory("ped_intent"), "config", "ped_intent.yaml")
    arguments = {
        "namespace": ("", "Of this instance: with front, it publishes below /front/ped_intent"),
        "camera_namespace": ("", "Look for the camera only under this prefix"),
        "odometry_topic": ("", "The topic that tells how the car moves"),
        "objects_topic": ("", "Publish Autoware's PredictedObjects on this topic"),
        "params_file": (str(parameters), "Parameter file"),
        "use_sim_time": (str(replay).lower(), "Take the time from /clock"),
        "rviz": ("false", "Open RViz"),
        "single_process": ("false", "Run all nodes but the supervisor in one process, which saves memory"),
        "respawn": (str(not replay).lower(), "Restart a node that dies or hangs"),
    }
    return [
        *(
            DeclareLaunchArgument(name, default_value=value, description=text)
            for name, (value, text) in arguments.items()
        ),
        OpaqueFunction(function=_nodes, args=[replay]),
    ]
