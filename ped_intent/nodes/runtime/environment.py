"""The shipped files and settings that a ROS process needs before rclpy starts."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from pathlib import Path

from ...core.errors import InputError
from ..graph import IMAGE_SENDER_SHARE

PROFILE = Path(__file__).parent.with_name("fastdds.xml")
SHARED_MEMORY = Path("/dev/shm")
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_OWN_PROFILE = "PED_INTENT_DDS_PROFILE"  # tells a child process that the profile it inherits is not the user's
_SIZES = re.compile(r"(?<=<segment_size>)\d+|(?<=<maxMessageSize>)\d+")


def limited_profile(segment_bytes: int) -> str:
    """The shipped profile, with a shared-memory segment of at most this size."""
    return _SIZES.sub(lambda size: str(min(int(size[0]), segment_bytes)), PROFILE.read_text())


def _profile_path(share: float) -> str:
    if not SHARED_MEMORY.is_dir():
        return str(PROFILE)
    text = limited_profile(segment := int(share * shutil.disk_usage(SHARED_MEMORY).total))
    if text == PROFILE.read_text():
        return str(PROFILE)
    # Fast DDS resolves the path, so it must be a real file's. One for each size serves all later runs.
    descriptor, written = tempfile.mkstemp(prefix="ped_intent_", suffix=".xml")
    with os.fdopen(descriptor, "w") as file:
        file.write(text)
    lasting = Path(written).with_name(f"ped_intent_{os.getuid()}_fastdds_{segment}.xml")
    try:
        return str(Path(written).replace(lasting))
    except PermissionError:  # another user has taken that name
        return written


def profile_variable() -> str:
    """Fast DDS 3, which came with Kilted, renamed both its library and this variable."""
    prefixes = map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    renamed = any(
        any(prefix.glob(f"{folder}/libfastdds.so*")) for prefix in prefixes for folder in ("lib", "lib/*-gnu")
    )
    return _PROFILE_VARIABLES[renamed]


def profile_setting() -> str:
    """What gives a driver our profile."""
    return f"{profile_variable()}={PROFILE}"


def dds_environment(share: float = IMAGE_SENDER_SHARE) -> dict[str, str]:
    """Our Fast DDS profile, cut to this share of the machine's shared memory, unless the user has one."""
    if any(name in os.environ and os.environ[name] != os.environ.get(_OWN_PROFILE) for name in _PROFILE_VARIABLES):
        return {}
    return dict.fromkeys((profile_variable(), _OWN_PROFILE), _profile_path(share))


def prepare_ros(shared_memory_share: float = IMAGE_SENDER_SHARE) -> None:
    os.environ.update(dds_environment(shared_memory_share))
    try:
        import rclpy  # noqa: F401

        import ped_intent.msg  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 and the built package ({error}): "
            "source your workspace, or run 'make ros' and put 'tools/with-ros' before the command"
        ) from error
