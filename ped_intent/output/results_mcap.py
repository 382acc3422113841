"""results.mcap: outputs, markers and overlay with their schemas, as `ros2 bag play` and Foxglove read them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from mcap.writer import Writer

from ..core.config import Config
from ..core.types import FrameResult
from ..messages import message_fields, topics
from ..messages.cdr import serialise, typestore
from ..messages.markers import FOLLOW_FRAME, marker_array
from ..messages.sensor_fields import camera_info_fields, jpeg_fields, scene_transforms

FORMAT_VERSION = 1
CAMERA_FRAME = "left_optical"
TOPICS = (
    topics.TF,  # first, so that a viewer can place what follows
    *(topics.TRACK_STATUS, topics.TRACKS, topics.ORIENTATIONS, topics.CURBS, topics.RISKS, topics.PREDICTIONS),
    *(topics.MARKERS, topics.OVERLAY_INFO, topics.OVERLAY_JPEG, topics.HEALTH),
)


class ResultsMcap:
    def __init__(self, path: Path, config: Config) -> None:
        self._config, self._file = config, path.open("wb")
        self._writer = Writer(self._file)
        self._writer.start("ros2", "ped_intent")
        self._writer.add_metadata("ped_intent", {"format_version": str(FORMAT_VERSION)})
        self._channels = []
        for topic in TOPICS:
            schema = self._writer.register_schema(
                topic.type, "ros2msg", typestore().generate_msgdef(topic.type, ros_version=2)[0].encode()
            )
            self._channels.append(
                self._writer.register_channel(topic.name, "cdr", schema, {"offered_qos_profiles": ""})
            )
        self._last_ns = self._shift_ns = 0

    def write(self, result: FrameResult, overlay: np.ndarray) -> None:
        scene, frame = result.view.scene, self._config.runtime.odom_frame
        if scene.stamp_ns + self._shift_ns < self._last_ns:  # a recording that loops must still play forward
            self._shift_ns = self._last_ns + 10**8 - scene.stamp_ns
        self._last_ns = scene.stamp_ns + self._shift_ns
        camera = message_fields.header(scene.stamp_ns, CAMERA_FRAME)
        messages = (
            scene_transforms(scene, frame, FOLLOW_FRAME, CAMERA_FRAME),
            message_fields.track_status_array(scene, frame, result.tracks),
            message_fields.track_array(scene, frame, result.tracks),
            message_fields.orientation_array(scene, frame, result.orientations),
            message_fields.curb_array(scene, frame, result.curbs),
            message_fields.risk_array(scene, frame, result.tracks, result.risks),
            message_fields.prediction_array(scene, frame, result.predictions),
            marker_array(result, self._config, frame),
            camera_info_fields(scene.camera, camera),
            jpeg_fields(overlay, camera),
            message_fields.scene_health(scene, frame),
        )
        for topic, channel, values in zip(TOPICS, self._channels, messages, strict=True):
            self._writer.add_message(channel, self._last_ns, serialise(topic.type, values), self._last_ns)

    def close(self) -> None:
        with self._file:
            self._writer.finish()
