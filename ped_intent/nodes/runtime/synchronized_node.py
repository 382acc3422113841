"""A node that works on the messages of one image at a time, and how it reads them."""

from __future__ import annotations

import time
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...core.geometry import Scene
from ...core.shedding import Shed
from ...core.sweeps import SweepClock
from ...core.types import StereoView, Track
from ...messages.message_fields import read_health, read_scene, read_shed, read_tracks
from ...messages.topics import (
    ANSWER_HEALTH,
    DISPARITY,
    EGO_MOTION,
    LEFT,
    RIGHT,
    SCENE,
    SCENE_HEALTH,
    SCHEDULE,
    TRACK_STATUS,
    TRACKS,
    Topic,
)
from ...sensors.pairing import stamp_ns
from .inbox import Bundle, Inbox
from .serialized import SerializedMessage
from .shared_images import IMAGES, ImageReceiver
from .stage_node import StageNode

COMPANION_WAIT = 0.2  # s


class SynchronizedNode(StageNode):
    """A node whose inputs share the image's stamp. The first of them leads."""

    sheddable: tuple[Shed, ...] = ()  # its own work
    share_needed = 0.0  # of the deadline, for all the work from this node to the answer

    def __init__(self, name: str, config_file: Path | None) -> None:
        super().__init__(name, config_file)
        self.inbox = Inbox(self.spec.subscribes[0])
        self._prepared = 0.0  # s spent in `prepare`, which count as work on the next frame
        self._sweeps = SweepClock(self.config.detection)
        self.images = ImageReceiver(self, self._arrived)
        self._followers: dict[Topic, Any] = {}  # subscriptions to small messages that are of no use without the lead
        for topic in self.spec.subscribes:
            if topic in IMAGES:
                self.images.subscribe(topic)
            else:
                self._followers[topic] = self.listen(topic, partial(self._arrived, topic), serialized=True)
            self.health.heard(self.name_of(topic))
        del self._followers[self.spec.subscribes[0]]
        self._expected = set(self.spec.companions)  # until one fails to come, and again once it does
        for topic in self.spec.companions:
            self._followers[topic] = self.listen(topic, partial(self._companion_arrived, topic), serialized=True)

    def overhear(self, topic: Topic) -> None:
        """Its message is used if it is there, and never waited for."""
        self._followers[topic] = self.listen(topic, partial(self.inbox.add, topic), serialized=True)

    def quiet_subscriptions(self) -> Collection[Any]:
        return () if self.inbox.waiting else (*self._followers.values(), self.images.announcements)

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
        if topic in self.spec.subscribes:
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

    def shed_for(self, messages: dict[Topic, SerializedMessage]) -> Shed:
        """What the stereo node planned; or all that it can, for a frame that has fallen behind since."""
        shed = Shed.named(self.config.runtime.shed)
        if schedule := opened(messages, SCHEDULE):
            left = (schedule.due_ns - time.time_ns()) * 1e-9
            behind = schedule.due_ns and left < self.share_needed * self.config.runtime.deadline
            shed = max(shed, read_shed(schedule), *(self.sheddable if behind else ()))
        self.health.sheds(*(each for each in self.sheddable if each <= shed))
        return shed

    def view_of(self, messages: dict[Topic, SerializedMessage], shed: Shed) -> StereoView:
        """No message tells which frames are sweeps. Nodes that see the same frames find the same ones."""
        view = read_view(messages[SCENE].message, messages, shed)
        return replace(view, scene=replace(view.scene, sweep=self._sweeps.is_due(view.scene)))

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        raise NotImplementedError

    def prepare(self, messages: dict[Topic, SerializedMessage]) -> None:
        """A chance to begin on a frame that is still incomplete."""

    def work(self) -> None:
        self.images.collect()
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
    read = read_scene(scene, status.ego_motion if status else opened(messages, EGO_MOTION))
    if not (health := opened(messages, ANSWER_HEALTH) or opened(messages, SCENE_HEALTH)):
        return read
    state = read_health(health)
    return replace(read, raised=frozenset(state.faults), range=state.range)


def tracks_of(messages: dict[Topic, SerializedMessage]) -> tuple[Track, ...]:
    return read_tracks(messages[TRACKS].message, opened(messages, TRACK_STATUS))


def read_view(scene: Any, messages: dict[Topic, SerializedMessage], shed: Shed = Shed.NOTHING) -> StereoView:
    right, disparity = (messages[topic].pixels() if topic in messages else None for topic in (RIGHT, DISPARITY))
    return StereoView(replace(scene_of(scene, messages), shed=shed), messages[LEFT].pixels(), right, disparity)
