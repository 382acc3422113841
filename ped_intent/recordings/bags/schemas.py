"""Decodes messages by the schema that a bag carries: those that are not standard ROS messages in ROS's encoding."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from mcap import records
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from .salvage import decompress_message

ENCODINGS = ("cdr", "ros1", "protobuf", "json")
# For bags that carry no definitions: SQLite before Iron, and files cut short.
_STAMPED = "builtin_interfaces/Time timestamp\nstring frame_id\n"
_DEFINITIONS = {
    "CompressedImage": _STAMPED + "uint8[] data\nstring format",
    "CompressedVideo": _STAMPED + "uint8[] data\nstring format",
    "RawImage": _STAMPED + "uint32 width\nuint32 height\nstring encoding\nuint32 step\nuint8[] data",
    "CameraCalibration": _STAMPED
    + "uint32 width\nuint32 height\nstring distortion_model\nfloat64[] d\nfloat64[9] k\nfloat64[9] r\nfloat64[12] p",
    "FrameTransform": "builtin_interfaces/Time timestamp\nstring parent_frame_id\nstring child_frame_id\n"
    "geometry_msgs/Vector3 translation\ngeometry_msgs/Quaternion rotation",
    "FrameTransforms": "foxglove_msgs/FrameTransform[] transforms",
    "FFMPEGPacket": "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags\n"
    "bool is_bigendian\nuint8[] data",
}
_REPORTS = {
    "VelocityReport": "std_msgs/Header header\nfloat32 longitudinal_velocity\nfloat32 lateral_velocity\n"
    "float32 heading_rate",
    "SteeringReport": "builtin_interfaces/Time stamp\nfloat32 steering_tire_angle",
}
# The ROS messages that are read, and that a distribution's core may lack.
FOREIGN_TYPES = {
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed\n"
    "float32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nackermann_msgs/AckermannDrive drive",
    **{
        f"{package}/msg/{name}": fields
        for package in ("autoware_vehicle_msgs", "autoware_auto_vehicle_msgs")
        for name, fields in _REPORTS.items()
    },
}


@dataclass(frozen=True)
class Schema:
    name: str
    encoding: str  # of the messages
    definition: bytes = b""

    @property
    def leaf(self) -> str:
        """foxglove.RawImage, foxglove::RawImage and foxglove_msgs/msg/RawImage are one type."""
        return self.name.replace(".", "/").replace(":", "/").rpartition("/")[2]


def mcap_schemas(path: Path) -> dict[str, Schema]:
    """Of each topic; of those before the break, in a damaged file."""
    schemas: dict[int, records.Schema] = {}
    channels: dict[int, records.Channel] = {}
    with path.open("rb") as file:
        try:
            if summary := SeekingReader(file).get_summary():
                schemas, channels = summary.schemas, summary.channels
        except Exception:  # a damaged file fails in the reader's own way, and is then read from the front
            channels = {}
        try:
            file.seek(0)
            for record in () if channels else StreamReader(file).records:
                if isinstance(record, records.Schema):
                    schemas[record.id] = record
                elif isinstance(record, records.Channel):
                    channels[record.id] = record
        except Exception:  # reported when the messages are read
            pass
    found = {}
    for channel in channels.values():
        schema = schemas.get(channel.schema_id)
        usable = schema.data if schema and "idl" not in schema.encoding else b""
        found[channel.topic] = Schema(schema.name if schema else "", channel.message_encoding, usable)
    return found


def _protobuf_decoder(schema: Schema) -> Callable[[bytes], Any]:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2

    files = {file.name: file for file in descriptor_pb2.FileDescriptorSet.FromString(schema.definition).file}
    stamp = timestamp_pb2.DESCRIPTOR  # some writers leave Google's own types out
    files.setdefault(stamp.name, descriptor_pb2.FileDescriptorProto.FromString(stamp.serialized_pb))
    pool = descriptor_pool.DescriptorPool()

    def add(name: str) -> None:
        if file := files.pop(name, None):
            for dependency in file.dependency:
                add(dependency)
            pool.Add(file)

    for name in list(files):
        add(name)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(schema.name)).FromString


def _json_object(fields: dict[str, Any]) -> SimpleNamespace:
    if isinstance(fields.get("data"), str):
        fields["data"] = base64.b64decode(fields["data"])
    return SimpleNamespace(**fields)


def _ros_decoder(schema: Schema) -> Callable[[bytes], Any]:
    ros1 = schema.encoding == "ros1"
    store, name = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY), f"foxglove_msgs/msg/{schema.leaf}"
    types = get_types_from_msg(_DEFINITIONS["FrameTransform"], "foxglove_msgs/msg/FrameTransform")
    types |= get_types_from_msg(schema.definition.decode() or _DEFINITIONS[schema.leaf], name)
    store.register({key: value for key, value in types.items() if key not in store.types})
    if ros1:
        return lambda data: store.deserialize_ros1(data, name)
    return lambda data: store.deserialize_cdr(decompress_message(data), name)


def decoder(schema: Schema) -> Callable[[bytes], Any]:
    """Its results have the schema's fields as attributes."""
    if schema.encoding == "json":
        return lambda data: json.loads(bytes(data), object_hook=_json_object)
    return _protobuf_decoder(schema) if schema.encoding == "protobuf" else _ros_decoder(schema)
