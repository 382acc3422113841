"""A ROS bag as a recording."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ...core.config import Config
from ...core.errors import InputError
from ...sensors.frame_builder import JUMP_BACK
from ...sensors.message_input import STAMPED, MessageInput
from ...sensors.pairing import stamp_ns
from ...sensors.topics import TF_TOPICS, find_topics
from ..recording import LazyFrame, Recording
from .files import BagFiles

TF_MESSAGES = 1000  # read ahead from each such topic
INFO_MESSAGES = 4  # read ahead from each such topic
REORDER = 3  # frames held back to sort them
LONGEST_WAIT = 15  # frames held back for late odometry


class Bag(Recording):
    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        self.files = BagFiles(path, self.notices)
        self.topics = find_topics(self.files.types, config.input)
        self.kind, self.count = f"{self.files.storage} bag", self.files.counts[self.topics.left]
        self.span = self.files.span
        self.facts = {
            role.replace("_", " "): f"{topic} ({self.files.counts[topic]} messages)"
            for role, topic in self.topics.roles().items()
        }
        if self.topics.left == self.topics.right:
            raise InputError("input.left_topic and input.right_topic name the same topic: give the two cameras' own")

    def _feed(self, topic: str, action: Callable[[Any], None], kind: str, data: bytes) -> InputError | None:
        try:
            action(self.files.message(kind, data))
        except InputError as error:
            return InputError(f"{topic}: {error}")
        return None

    def _first(self, topics: list[str], count: int, action: Callable[[Any], None]) -> None:
        """What is wrong with these messages is said when they are read in their turn."""
        for topic, kind, _, data in itertools.islice(self.files.rows(topics), count):
            self._feed(topic, action, kind, data)

    def _named(self, name: str) -> list[str]:
        return [topic for topic in self.files.types if f"/{topic}".endswith(name)]

    def _read_ahead(self, inputs: MessageInput) -> None:
        """Calibration and mount may be sent once, and late; a bag lets us fetch them first."""
        for role, topic in self.topics.roles().items():
            if role in STAMPED and not self.files.types[topic].endswith("TFMessage"):
                self._peek(inputs, role, topic)
        for name in TF_TOPICS[::-1]:
            self._first(self._named(name), TF_MESSAGES, inputs.add_transforms)
        if inputs.odometry.wants_tf:
            self._first(self._named("/tf"), TF_MESSAGES, inputs.odometry.choose_link)
            if link := inputs.odometry.link:
                self.facts["odometry"] = "/tf ({} to {})".format(*link)
        missing = inputs.missing_calibrations()
        for role, topic in self.topics.roles().items():
            if topic in missing or role == "depth_info":
                error = self._read_calibration(inputs, role, topic)
                if error and role != "depth_info" and (self.topics.right or "not calibrated" not in str(error)):
                    raise error

    def _peek(self, inputs: MessageInput, role: str, topic: str) -> None:
        """Whether a topic is stamped at all, so that even its first message can get its log time."""
        messages: list[Any] = []
        for _, kind, _, data in itertools.islice(self.files.rows([topic]), 2):
            self._feed(topic, messages.append, kind, data)
            if messages and stamp_ns(messages[-1]):
                break
        inputs.zero_stamps[role] = int(len(messages) > 1 and not stamp_ns(messages[-1]))
        if messages and role == "left":
            inputs.odometry.camera_frame = messages[0].header.frame_id

    def _read_calibration(self, inputs: MessageInput, role: str, topic: str) -> InputError | None:
        """Several messages, since several cameras may share the topic. The error is returned if none is usable."""
        usable, error = 0, None
        for _, kind, _, data in self.files.rows([topic]):
            error = self._feed(topic, partial(inputs.add, role), kind, data)
            if (usable := usable + (error is None)) >= INFO_MESSAGES:
                break
        return None if usable else error

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        inputs = MessageInput(self.topics, self.config, self.notices)
        self._read_ahead(inputs)
        roles, pairs, made = {topic: role for role, topic in self.topics.roles().items()}, inputs.pairs, 0
        roles |= dict.fromkeys(self._named("/tf") if inputs.odometry.link else (), "odometry")
        for topic, kind, time, data in self.files.rows(roles):
            if error := self._feed(topic, partial(inputs.add, roles[topic], arrival_ns=time), kind, data):
                self.notices.say(str(error))
            while len(pairs) > LONGEST_WAIT or (len(pairs) > REORDER and not inputs.awaits_odometry(pairs[0][0])):
                made += 1
                yield self._oldest(inputs)
        if inputs.unpaired and not made and not pairs:
            raise InputError(f"all {inputs.pairing_fault()}")
        while pairs:
            yield self._oldest(inputs)
        if inputs.unpaired:
            self.notices.say(f"{inputs.unpaired} {inputs.pairing_fault()}")

    @staticmethod
    def _oldest(inputs: MessageInput) -> LazyFrame:
        """The earliest stamp among those near the first to arrive; one further back belongs after a jump."""
        stamps = [stamp_ns(left) for left, _ in inputs.pairs]
        near = [
            index for index, stamp in enumerate(stamps[: REORDER + 1]) if 0 <= (stamps[0] - stamp) * 1e-9 <= JUMP_BACK
        ]
        return partial(inputs.frame, *inputs.pairs.pop(min(near, key=stamps.__getitem__)))
