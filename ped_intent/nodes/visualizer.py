"""The visualizer node. It draws only what someone subscribes to, and only then takes the images."""

from __future__ import annotations

import os
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.types import FrameResult, StereoView
from ..messages.markers import FOLLOW_FRAME, marker_array, marker_frame
from ..messages.message_fields import (
    header,
    read_curbs,
    read_orientations,
    read_predictions,
    read_risks,
)
from ..messages.sensor_fields import cloud_fields, image_fields
from ..messages.topics import (
    CURBS,
    DISPARITY,
    LEFT,
    MARKERS,
    ORIENTATIONS,
    OVERLAY,
    POINTS,
    PREDICTIONS,
    RISKS,
    TRACKS,
    Topic,
)
from ..output.overlay import draw_overlay
from .runtime.inbox import Bundle
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import StageNode
from .runtime.synchronized_node import SynchronizedNode, read_view, scene_of, tracks_of


class VisualizerNode(SynchronizedNode):
    def __init__(self, config_file: Path | None) -> None:
        super().__init__("visualizer", config_file)
        self._images: dict[Topic, Any] = {}

    def run(self, stop: threading.Event) -> None:
        with suppress(OSError):  # pictures can wait; predictions cannot
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)
        super().run(stop)

    def _watched(self, topic: Topic) -> bool:
        return self.outputs[topic].get_subscription_count() > 0

    def housekeep(self) -> None:
        for topic, wanted in (
            (LEFT, self._watched(OVERLAY) or self._watched(POINTS)),
            (DISPARITY, self._watched(POINTS)),
        ):
            if wanted and topic not in self._images:
                self._images[topic] = self.listen(topic, partial(self.inbox.add, topic), serialized=True)
            elif not wanted and topic in self._images:
                self.destroy_subscription(self._images.pop(topic))

    def ready(self, bundle: Bundle) -> bool:
        return TRACKS in bundle.messages  # the rest was published before the predictions, or is late

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        if not any(map(self._watched, self.spec.publishes)):
            return
        tracks, odom_frame = messages[TRACKS].message, messages[TRACKS].message.header.frame_id
        view = (
            read_view(tracks.scene, messages)
            if LEFT in messages
            else StereoView(scene_of(tracks.scene, messages), np.zeros((0, 0)), None, None)
        )
        orientations = read_orientations(messages[ORIENTATIONS].message) if ORIENTATIONS in messages else ()
        result = FrameResult(
            view,
            tracks_of(messages),
            orientations,
            read_curbs(messages[CURBS].message) if CURBS in messages else (),
            read_predictions(messages[PREDICTIONS].message),
            read_risks(messages[RISKS].message) if RISKS in messages else (),
        )
        if self._watched(MARKERS):
            self.publish(MARKERS, marker_array(result, self.config, odom_frame))
        if self._watched(OVERLAY) and view.left.size:
            self.publish(
                OVERLAY,
                image_fields(draw_overlay(result, self.config), header(view.scene.stamp_ns, tracks.scene.camera_frame)),
            )
        if self._watched(POINTS) and view.disparity is not None:
            frame = marker_frame(self.config, odom_frame)
            self.publish(POINTS, cloud_fields(view, view.disparity, frame, frame != FOLLOW_FRAME))


def create(config_file: Path | None) -> StageNode:
    return VisualizerNode(config_file)
