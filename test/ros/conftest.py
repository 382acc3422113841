"""These tests run under tools/with-ros, on real rclpy and Fast DDS. A missing ROS fails them."""

import os
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent.parent))  # for support.py
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 70)


@pytest.fixture
def probe():
    from ped_intent.nodes.runtime.environment import prepare_ros

    prepare_ros()
    from probe import Probe

    from ped_intent.nodes.runtime.player import ros_node

    with ros_node("probe") as node:
        yield Probe(node)
