"""Foxglove's messages and video packets, turned into the standard ROS messages that the rest of the code knows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.notices import Notices
from .schemas import ENCODINGS, Schema
from .video_stream import VideoStream, codec_of

IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
TF = "tf2_msgs/msg/TFMessage"
_STANDARD_TYPES = {
    "RawImage": IMAGE,
    "CompressedImage": COMPRESSED_IMAGE,
    "CompressedVideo": IMAGE,
    "FFMPEGPacket": IMAGE,
    "CameraCalibration": CAMERA_INFO,
    "FrameTransform": TF,
    "FrameTransforms": TF,
}
Timed = tuple[int, Any]  # the log time, and a standard message


def standard_type(schema: Schema) -> str:
    """What a topic of this schema is presented as; '' where it is not translated."""
    foreign = schema.name.startswith(("foxglove", "ffmpeg_image_transport")) and schema.encoding in ENCODINGS
    return _STANDARD_TYPES.get(schema.leaf, "") if foreign else ""


def _field(message: Any, *names: str, default: Any = 0) -> Any:
    """Each encoding has its own spelling, and protobuf and JSON may leave a field out."""
    return next((getattr(message, name) for name in names if hasattr(message, name)), default)


def declared_format(message: Any) -> str:
    return str(_field(message, "format", "encoding", default=""))


class Translator:
    """One topic's, for one pass through the bag."""

    def __init__(self, topic: str, kind: str, decode: Callable[[bytes], Any], store: Any, notices: Notices) -> None:
        self._topic, self._kind, self._decode, self._types, self._notices = topic, kind, decode, store.types, notices
        self._video: VideoStream[Timed] | None = None

    def _new(self, kind: str, *values: Any) -> Any:
        return self._types[kind.replace("/", "/msg/")](*values)

    def _header(self, message: Any, log_time: int) -> Any:
        head = _field(message, "header", default=message)
        time = _field(head, "timestamp", "stamp")
        stamp = int(_field(time, "sec", "seconds")) * 10**9 + int(_field(time, "nanosec", "nanos", "nsec"))
        when = self._new("builtin_interfaces/Time", *divmod(stamp or log_time, 10**9))
        return self._new("std_msgs/Header", when, _field(head, "frame_id", "parent_frame_id", default=""))

    def _camera_info(self, message: Any, header: Any) -> Any:
        d, k, r, p = (np.array(list(_field(message, name, name.upper(), default=())), float) for name in "dkrp")
        k, r, p = (each.reshape(size) if each.size else np.zeros(size) for each, size in ((k, 9), (r, 9), (p, 12)))
        size, model = (
            (_field(message, "height"), _field(message, "width")),
            _field(message, "distortion_model", default=""),
        )
        whole = self._new("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        return self._new("sensor_msgs/CameraInfo", header, *size, model, d, k, r, p, 0, 0, whole)

    def _transform(self, message: Any, log_time: int) -> Any:
        place = self._new("geometry_msgs/Vector3", *(float(_field(message.translation, axis)) for axis in "xyz"))
        turn = self._new("geometry_msgs/Quaternion", *(float(_field(message.rotation, axis)) for axis in "xyzw"))
        move = self._new("geometry_msgs/Transform", place, turn)
        return self._new(
            "geometry_msgs/TransformStamped", self._header(message, log_time), message.child_frame_id, move
        )

    def _pictures(self, pictures: Iterator[tuple[Timed, np.ndarray]]) -> Iterator[Timed]:
        for (log_time, header), picture in pictures:
            height, width = picture.shape[:2]
            yield log_time, self._new("sensor_msgs/Image", header, height, width, "bgr8", 0, 3 * width, picture.ravel())

    def _translate(self, message: Any, log_time: int) -> Iterator[Timed]:
        if self._kind == TF:
            links = [self._transform(each, log_time) for each in _field(message, "transforms", default=[message])]
            yield log_time, self._new("tf2_msgs/TFMessage", links)
            return
        header = self._header(message, log_time)
        if self._kind == CAMERA_INFO:
            yield log_time, self._camera_info(message, header)
            return
        data, declared = np.frombuffer(message.data, np.uint8), declared_format(message)
        if self._kind == COMPRESSED_IMAGE:
            yield log_time, self._new("sensor_msgs/CompressedImage", header, declared, data)
        elif hasattr(message, "format") or codec_of(declared) or hasattr(message, "pts"):
            self._video = self._video or VideoStream(self._topic, declared, self._notices)
            yield from self._pictures(self._video.add(data.tobytes(), (log_time, header)))
        else:
            layout = message.height, message.width, declared, 0, _field(message, "step")
            yield log_time, self._new("sensor_msgs/Image", header, *layout, data)

    def add(self, log_time: int, data: bytes) -> list[Timed]:
        """A video packet may give no image yet, or several."""
        try:
            return list(self._translate(self._decode(data), log_time))
        except InputError:
            raise
        except Exception:  # garbage fails anywhere in the generated decoders
            self._notices.say(f"{self._topic}: a damaged message was skipped")
            return []

    def finish(self) -> list[Timed]:
        return list(self._pictures(self._video.finish())) if self._video else []
