"""message_filters, cv_bridge, tf2_ros and sensor_msgs_py where they work; otherwise what `run` uses anyway."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from ...ego_motion.mount import StaticTransforms, Transforms, transform_matrix
from ...messages.message_fields import Fields
from ...messages.sensor_fields import cloud_fields, image_fields
from ...messages.topics import LEFT, POINTS
from ...sensors.frame_builder import JUMP_BACK
from ...sensors.image_decoding import unpack
from ...sensors.pairing import QUEUE, OnPair, Pairer, StampPairer, stamp_ns
from .conversion import fill, message_class

_BRIDGED = {"mono8": 1, "bgr8": 3, "rgb8": 3, "bgra8": 4, "rgba8": 4}


def _optional(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except Exception:  # a build for another NumPy fails with more than ImportError
        return None


def _working_bridge() -> Any:
    """cv_bridge imports without its compiled half, as under a NumPy that it was not built for, and fails on use."""
    try:
        bridge = importlib.import_module("cv_bridge").CvBridge()
        bridge.imgmsg_to_cv2(fill(message_class(LEFT.type)(), image_fields(np.zeros((2, 2, 3), np.uint8), {})))
    except Exception:
        return None
    return bridge


message_filters, tf2_ros, point_cloud2 = map(_optional, ("message_filters", "tf2_ros", "sensor_msgs_py.point_cloud2"))
_bridge = _working_bridge()


class _FilterPairer:
    def __init__(self, on_pair: OnPair) -> None:
        self._on_pair, self._newest = on_pair, [0, 0]
        self._inputs = message_filters.SimpleFilter(), message_filters.SimpleFilter()
        self._synchronizer = message_filters.ApproximateTimeSynchronizer(self._inputs, QUEUE, 0.0)
        self._synchronizer.registerCallback(on_pair)

    def add(self, side: int, message: Any, skew: float) -> None:
        from rclpy.duration import Duration

        # The synchronizer evicts the smallest stamp, which after a jump back is always the newest message.
        if (self._newest[side] - stamp_ns(message)) * 1e-9 > JUMP_BACK:
            self._synchronizer.queues[side].clear()
        self._newest[side] = stamp_ns(message)
        self._synchronizer.slop = Duration(nanoseconds=round(skew * 1e9))
        self._inputs[side].signalMessage(message)


def make_pairer(on_pair: OnPair) -> Pairer:
    return _FilterPairer(on_pair) if message_filters else StampPairer(on_pair)


def unpack_image(message: Any) -> np.ndarray:
    """cv_bridge's releases differ on padded rows and rarer encodings, so it gets only the plain cases."""
    plain = (
        message.step == message.width * _BRIDGED.get(message.encoding, -1)
        and len(message.data) == message.step * message.height
    )
    return _bridge.imgmsg_to_cv2(message) if _bridge and plain else unpack(message)


def cloud_message(points: np.ndarray, head: Fields) -> Any:
    """`points` are those of `cloud_points`."""
    if not point_cloud2:
        return fill(message_class(POINTS.type)(), cloud_fields(points, head))
    empty = fill(message_class(POINTS.type)(), cloud_fields(points[:0], head))
    return point_cloud2.create_cloud(empty.header, empty.fields, points) if len(points) else empty


class _Tf2Transforms:
    def __init__(self) -> None:
        self._buffer = tf2_ros.Buffer()

    def add(self, message: Any) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "tf_static")

    def lookup(self, parent: str, child: str) -> np.ndarray | None:
        from rclpy.time import Time

        try:
            return (
                transform_matrix(self._buffer.lookup_transform(parent.lstrip("/"), child.lstrip("/"), Time()).transform)
                if parent != child
                else None
            )
        except tf2_ros.TransformException:
            return None


def make_transforms() -> Transforms:
    return _Tf2Transforms() if tf2_ros else StaticTransforms()
