"""ros2 launch ped_intent vehicle.launch.py [camera_namespace:=/zed] [namespace:=front] [rviz:=true]"""

from launch import LaunchDescription

from ped_intent.nodes.runtime.launching import graph_actions


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(graph_actions(replay=False))
