"""The shipped files and settings that a ROS process needs before rclpy starts."""

from __future__ import annotations

import os
from pathlib import Path

from ...core.errors import InputError

PROFILE = Path(__file__).parent.with_name("fastdds.xml")
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")


def dds_environment() -> dict[str, str]:
    """Our Fast DDS profile, unless the user has one."""
    return {} if any(name in os.environ for name in _PROFILE_VARIABLES) else {_PROFILE_VARIABLES[0]: str(PROFILE)}


def prepare_ros() -> None:
    os.environ.update(dds_environment())
    try:
        import rclpy  # noqa: F401

        import ped_intent.msg  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 and the built package ({error}): "
            "source your workspace, or run 'make ros' and put 'tools/with-ros' before the command"
        ) from error
