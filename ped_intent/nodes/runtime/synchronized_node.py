"""A node that works on the messages of one image at a time, and how it reads them."""

from __future__ import annotations

import time
from functools import partial
from pathlib import Path
from typing import Any

from ...core.geometry import Scene
from ...core.types import StereoView, Track
from ...messages.message_fields import read_scene, read_tracks
from ...messages.topics import DISPARITY, EGO_MOTION, LEFT, RIGHT, SCENE, TRACK_STATUS, TRACKS, Topic
from ...sensors.pairing import stamp_ns
from .inbox import Bundle, Inbox
from .serialized import SerializedMessage
from .stage_node import StageNode

COMPANION_WAIT = 0.2  # s


class SynchronizedNode(StageNode):
    """A node whose inputs share the image's stamp. The first of them leads."""

    def __init__(self, name: str, config_file: Path | None) -> None:
        super().__init__(name, config_file)
        self.inbox = Inbox(self.spec.subscribes[0])
        self._prepared = 0.0  # s spent in `prepare`, which count as work on the next frame
        for topic in self.spec.subscribes:
            self.listen(topic, partial(self._arrived, topic), serialized=True)
            self.health.heard(self.name_of(topic))
        self._expected = set(self.spec.companions)  # until one fails to come, and again once it does
        for topic in self.spec.companions:
            self.listen(topic, partial(self._companion_arrived, topic), serialized=True)

    def _companion_arrived(self, topic: Topic, message: SerializedMessage) -> None:
        self._expected.add(topic)
        self.inbox.add(topic, message)

    def _accompanied(self, bundle: Bundle) -> bool:
        """Companions are sent first, so the wait for one is normally nil."""
        absent = self._expected - bundle.messages.keys()
        if absent and time.monotonic() - bundle.arrived[self.spec.subscribes[0]] > COMPANION_WAIT:
            self._expected -= absent
            return True
        return not absent

    def _arrived(self, topic: Topic, message: SerializedMessage) -> None:
        self.health.heard(self.name_of(topic))
        self.inbox.add(topic, message)
        if topic == SCENE:
            for absent in {RIGHT, DISPARITY} - _images_of(message.message):
                self.health.excuse(self.name_of(absent))

    def ready(self, bundle: Bundle) -> bool:
        needed = set(self.spec.subscribes)
        if SCENE in bundle.messages:
            needed -= {RIGHT, DISPARITY} - _images_of(bundle.messages[SCENE].message)
        return needed <= bundle.messages.keys()

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        raise NotImplementedError

    def prepare(self, messages: dict[Topic, SerializedMessage]) -> None:
        """A chance to begin on a frame that is still incomplete."""

    def work(self) -> None:
        bundle, skipped = self.inbox.take(lambda each: self.ready(each) and self._accompanied(each))
        self.health.drop(skipped)
        started = time.monotonic() - self._prepared
        if bundle:
            self._prepared = 0.0
            self.process(bundle.messages)
            self.frame_done(stamp_ns(bundle.messages[self.spec.subscribes[0]]), started)
        elif incomplete := self.inbox.waiting:
            self.prepare(incomplete.messages)
            self._prepared = time.monotonic() - started


def _images_of(scene: Any) -> set[Topic]:
    return {topic for topic, sent in ((LEFT, True), (RIGHT, scene.has_right), (DISPARITY, scene.has_disparity)) if sent}


def opened(messages: dict[Topic, SerializedMessage], topic: Topic) -> Any:
    return messages[topic].message if topic in messages else None


def scene_of(scene: Any, messages: dict[Topic, SerializedMessage]) -> Scene:
    """With what its companions add."""
    status = opened(messages, TRACK_STATUS)
    return read_scene(scene, status.ego_motion if status else opened(messages, EGO_MOTION))


def tracks_of(messages: dict[Topic, SerializedMessage]) -> tuple[Track, ...]:
    return read_tracks(messages[TRACKS].message, opened(messages, TRACK_STATUS))


def read_view(scene: Any, messages: dict[Topic, SerializedMessage]) -> StereoView:
    right, disparity = (messages[topic].pixels() if topic in messages else None for topic in (RIGHT, DISPARITY))
    return StereoView(scene_of(scene, messages), messages[LEFT].pixels(), right, disparity)
