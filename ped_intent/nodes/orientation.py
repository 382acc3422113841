"""The head and body orientation node."""

from __future__ import annotations

from pathlib import Path

from ..compute.threads import spare_thread
from ..core.shedding import Shed
from ..messages.message_fields import orientation_array
from ..messages.topics import ORIENTATIONS, TRACKS, Topic
from ..orientation.stage import OrientationStage
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import StageNode
from .runtime.synchronized_node import SynchronizedNode, tracks_of


class OrientationNode(SynchronizedNode):
    sheddable, share_needed = (Shed.ORIENTATION,), 0.35

    def __init__(self, config_file: Path | None) -> None:
        super().__init__("orientation", config_file)
        self._stage = OrientationStage(self.config, spare_thread())

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        view, tracks = self.view_of(messages, self.shed_for(messages)), messages[TRACKS].message
        self.publish(
            ORIENTATIONS,
            orientation_array(view.scene, tracks.header.frame_id, self._stage.step(view, tracks_of(messages))),
        )


def create(config_file: Path | None) -> StageNode:
    return OrientationNode(config_file)
