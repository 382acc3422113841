"""The curb node."""

from __future__ import annotations

from pathlib import Path

from ..curb.stage import CurbStage
from ..messages.message_fields import curb_array
from ..messages.topics import CURBS, SCENE, Topic
from ..recordings.side_files import read_curb_map
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import StageNode
from .runtime.synchronized_node import SynchronizedNode, read_view


class CurbNode(SynchronizedNode):
    def __init__(self, config_file: Path | None) -> None:
        super().__init__("curb", config_file)
        self._stage = CurbStage(self.config, read_curb_map(self.config.curb.map))

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        view = read_view(messages[SCENE].message, messages)
        self.publish(CURBS, curb_array(view.scene, messages[SCENE].message.header.frame_id, self._stage.step(view)))


def create(config_file: Path | None) -> StageNode:
    return CurbNode(config_file)
