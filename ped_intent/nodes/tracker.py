"""The detection and tracking node."""

from __future__ import annotations

from pathlib import Path

from ..detection.stage import DetectionStage
from ..output.message_fields import track_array
from ..output.topics import SCENE, TRACKS, Topic
from ..tracking.stage import TrackingStage
from .base import JoiningNode, StageNode, read_view
from .sealed import Sealed


class TrackerNode(JoiningNode):
    def __init__(self, config_file: Path | None) -> None:
        super().__init__("tracker", config_file)
        self._detection, self._tracking = DetectionStage(self.config), TrackingStage(self.config)

    def process(self, messages: dict[Topic, Sealed]) -> None:
        scene = messages[SCENE].message
        view = read_view(scene, messages)
        tracks = self._tracking.step(view, self._detection.step(view))
        images = scene.camera_frame, scene.has_right, scene.has_disparity
        self.publish(TRACKS, track_array(view.scene, scene.header.frame_id, tracks, *images))


def create(config_file: Path | None) -> StageNode:
    return TrackerNode(config_file)
