"""Frames as the standard messages of a stereo camera with odometry, and a ROS 2 bag of them."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer

from ..core.errors import InputError
from ..core.geometry import Ground, Placement
from ..core.rig_config import BELOW_CAMERA
from ..core.types import Frame
from ..messages import sensor_fields
from ..messages.cdr import serialise, typestore
from ..messages.message_fields import Fields, header
from ..recordings.bags.salvage import Row

EARLIEST_NS = 10**9  # ROS reads a stamp of zero as "no stamp"
_NEVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)


def sensor_messages(frames: Iterable[Frame]) -> Iterator[tuple[str, str, int, Fields]]:
    """Topic, type, stamp and fields. Estimated or held motion is left out: it would pass for odometry."""
    shift, child = None, "base_link"
    for frame in frames:
        if first := shift is None:
            shift = EARLIEST_NS * (frame.stamp_ns < EARLIEST_NS)
        stamp, camera, mount = frame.stamp_ns + (shift or 0), frame.camera, frame.ego.mount or Placement()
        if first and (frame.ground != Ground() or mount != Placement()):
            fields = sensor_fields.mount_fields(frame.ground, stamp, "left_optical", mount)
            yield "/tf_static", "tf2_msgs/msg/TFMessage", stamp, fields
        elif first:
            child = BELOW_CAMERA
        if frame.ego.source == "odometry":
            yield "/odom", "nav_msgs/msg/Odometry", stamp, sensor_fields.odometry_fields(frame.ego, stamp, child)
        head = header(stamp, "left_optical")
        sides = [
            (side, image, offset)
            for side, image, offset in (("left", frame.left, 0.0), ("right", frame.right, camera.baseline))
            if image is not None
        ]
        for side, _, offset in sides:
            yield (
                f"/stereo/{side}/camera_info",
                "sensor_msgs/msg/CameraInfo",
                stamp,
                sensor_fields.camera_info_fields(camera, head, offset),
            )
        if frame.disparity is not None:
            yield (
                "/stereo/disparity",
                "stereo_msgs/msg/DisparityImage",
                stamp,
                sensor_fields.disparity_fields(frame.disparity, camera, head),
            )
        for side, image, _ in sides:
            topic = f"/stereo/{side}/{'image_raw' if camera.wide else 'image_rect'}"
            yield topic, "sensor_msgs/msg/Image", stamp, sensor_fields.image_fields(image, head)


def sensor_rows(frames: Iterable[Frame]) -> Iterator[Row]:
    return ((topic, kind, stamp, serialise(kind, values)) for topic, kind, stamp, values in sensor_messages(frames))


def write_bag(path: Path, rows: Iterable[Row]) -> None:
    """Leaves nothing behind if it fails."""
    if path.exists():
        raise InputError(f"{path} exists already: remove it, or choose another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {}
            for topic, kind, stamp, data in rows:
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic,
                        kind,
                        typestore=typestore(),
                        offered_qos_profiles=[_LATCHED] if topic == "/tf_static" else [],
                    )
                writer.write(connections[topic], stamp, data)
    except BaseException:
        shutil.rmtree(path, ignore_errors=True)
        raise
