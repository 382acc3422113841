"""A ROS bag as a recording."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..core.config import Config
from ..core.errors import InputError
from ..sensors.framer import JUMP_BACK
from ..sensors.intake import Intake
from ..sensors.pairing import stamp_ns
from ..sensors.topics import TF_TOPICS, find_topics
from .bag_files import BagFiles
from .recording import LazyFrame, Recording

TF_MESSAGES = 1000  # read from each TF topic
REORDER, LONGEST_WAIT = 3, 15  # frames held back: to sort them, and for late odometry


class Bag(Recording):
    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        self.files = BagFiles(path, self.notices)
        self.topics = find_topics(self.files.types, config.input)
        self.kind, self.count = f"{self.files.storage} bag", self.files.counts[self.topics.left]
        self.facts = {
            role.replace("_", " "): f"{topic} ({self.files.counts[topic]} messages)"
            for role, topic in self.topics.roles().items()
        }
        if self.topics.left == self.topics.right:
            raise InputError("input.left_topic and input.right_topic name the same topic: give the two cameras' own")

    def _feed(self, intake: Intake, role: str, kind: str, data: bytes) -> InputError | None:
        try:
            intake.add(role, self.files.message(kind, data))
        except InputError as error:
            return InputError(f"{intake.topics.roles().get(role, '/tf_static')}: {error}")
        return None

    def _read_ahead(self, intake: Intake) -> None:
        """Calibration and mount may be sent once, and late; a bag lets us fetch them first."""
        for name in TF_TOPICS[::-1]:
            topics = [topic for topic in self.files.types if f"/{topic}".endswith(name)]
            for _, kind, _, data in itertools.islice(self.files.rows(topics), TF_MESSAGES):
                self._feed(intake, "tf", kind, data)
        for role in ("left_info", "right_info"):
            topic, error = getattr(self.topics, role), None
            if topic in intake.missing_calibrations():
                for _, kind, _, data in self.files.rows([topic]):
                    if not (error := self._feed(intake, role, kind, data)):
                        break
            if error and (self.topics.right or "not calibrated" not in str(error)):
                raise error

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        intake = Intake(self.topics, self.config, self.notices)
        self._read_ahead(intake)
        roles, pairs, made = {topic: role for role, topic in self.topics.roles().items()}, intake.pairs, 0
        for topic, kind, _, data in self.files.rows(roles):
            if error := self._feed(intake, roles[topic], kind, data):
                self.notices.say(str(error))
            while len(pairs) > LONGEST_WAIT or (len(pairs) > REORDER and not intake.awaits_odometry(pairs[0][0])):
                made += 1
                yield self._oldest(intake)
        if intake.unpaired and not made and not pairs:
            raise InputError(f"all {intake.pairing_fault()}")
        while pairs:
            yield self._oldest(intake)
        if intake.unpaired:
            self.notices.say(f"{intake.unpaired} {intake.pairing_fault()}")

    @staticmethod
    def _oldest(intake: Intake) -> LazyFrame:
        """The earliest stamp among those near the first to arrive; one further back belongs after a jump."""
        stamps = [stamp_ns(left) for left, _ in intake.pairs]
        near = [
            index for index, stamp in enumerate(stamps[: REORDER + 1]) if 0 <= (stamps[0] - stamp) * 1e-9 <= JUMP_BACK
        ]
        return partial(intake.frame, *intake.pairs.pop(min(near, key=stamps.__getitem__)))
