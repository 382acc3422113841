"""The detection and tracking node."""

from __future__ import annotations

from pathlib import Path

from ..attention.motion import MotionWatch
from ..compute.threads import spare_thread
from ..core.geometry import Camera
from ..core.shedding import Shed
from ..core.types import NOBODY, RawDetections, Track
from ..detection.stage import DetectionStage
from ..messages.message_fields import track_array, track_status_array
from ..messages.topics import LEFT, SCENE, TRACK_STATUS, TRACKS, Topic
from ..tracking.stage import TrackingStage
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import StageNode
from .runtime.synchronized_node import SynchronizedNode


class TrackerNode(SynchronizedNode):
    sheddable, share_needed = (Shed.APPEARANCE, Shed.FAR_BANDS, Shed.SWEEPS), 0.55

    def __init__(self, config_file: Path | None) -> None:
        super().__init__("tracker", config_file)
        self._detection, self._tracking = DetectionStage(self.config, spare_thread()), TrackingStage(self.config)
        self._searched: SerializedMessage | None = None  # the scene that `_found` belongs to
        self._found: tuple[Camera, RawDetections] | None = None
        self._shed = Shed.NOTHING
        self._motion = MotionWatch()

    def prepare(self, messages: dict[Topic, SerializedMessage]) -> None:
        """Runs the detector while the stereo node is still busy with the disparity."""
        if LEFT in messages and messages[SCENE] is not self._searched and self._detection.due:
            self._searched, self._found, self._shed = messages[SCENE], None, self.shed_for(messages)
            view = self._motion.step(self.view_of(messages, self._shed))
            self._found = view.scene.camera, self._detection.find(view, self._tracking.sought_in(view.scene))

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        scene = messages[SCENE].message
        prepared = messages[SCENE] is self._searched
        view, boxes = self.view_of(messages, self._shed if prepared else self.shed_for(messages)), None
        # The lens comes in a message of its own, which may have been behind the image.
        if prepared and self._found and self._found[0] == view.scene.camera:
            boxes = self._found[1]
        else:
            view = self._motion.step(view)
        boxes = NOBODY if view.scene.stale else boxes
        images = scene.camera_frame, scene.has_right, scene.has_disparity

        def announce(tracks: tuple[Track, ...]) -> None:
            self.publish(TRACK_STATUS, track_status_array(view.scene, scene.header.frame_id, tracks))
            self.publish(TRACKS, track_array(view.scene, scene.header.frame_id, tracks, *images))

        self._tracking.step(view, self._detection.step(view, boxes, self._tracking.sought_in(view.scene)), announce)


def create(config_file: Path | None) -> StageNode:
    return TrackerNode(config_file)
