"""Publishes serialised messages at their recorded pace, with /clock."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from ...messages.message_fields import time_fields
from ...messages.topics import PREDICTIONS
from ..graph import GRAPH
from .conversion import fill, message_class
from .receiver import make_receiver
from .teardown import exit_if_stuck

if TYPE_CHECKING:  # the replay's gate uses this module where no bag reader is installed
    from ...recordings.bags.salvage import Row

log = logging.getLogger("ped_intent")
CLOCK_STEP = 0.025  # s
LONGEST_PAUSE = 2.0  # s
ANSWER_WAIT = 10.0  # s
POLL = 0.1  # s between looks
MATCHING = 1.5  # s for DDS to join all nodes up
DELIVERY = 0.7  # s for the last messages
CATCH_UP = 0.2  # s; a longer delay is not made up for


@contextmanager
def ros_node(name: str) -> Iterator[Any]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(name)
    with ExitStack() as limit:
        try:
            yield node
        except KeyboardInterrupt:
            limit.enter_context(exit_if_stuck(130))
            raise
        finally:
            node.destroy_node()
            rclpy.shutdown()


class Player:
    def __init__(self, node: Any, types: Mapping[str, str], images: Iterable[str], count_answers: bool) -> None:
        """A frame is complete when each topic of `images` has spoken."""
        self._node, self._images, self._publishers = node, list(images), {}
        self._receiver = make_receiver(node)
        for topic, kind in types.items():
            latched = kind.endswith(("CameraInfo", "TFMessage"))
            try:
                self._publishers[topic] = node.create_publisher(
                    message_class(kind),
                    topic,
                    QoSProfile(
                        depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
                    ),
                )
            except ModuleNotFoundError as error:
                cure = "give the nodes the mount as parameters" if kind.endswith("TFMessage") else "install it"
                log.warning("%s is not played, since %s is not installed: %s", topic, error.name, cure)
        self._clock, self._clock_ns = node.create_publisher(message_class("rosgraph_msgs/msg/Clock"), "/clock", 1), 0
        self.frames = self.answers = 0
        if count_answers:
            node.create_subscription(message_class(PREDICTIONS.type), PREDICTIONS.name, self._answered, 10, raw=True)

    def _answered(self, _: bytes) -> None:
        self.answers += 1

    def _wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._receiver.receive(left)

    def wait_for_graph(self, seconds: float) -> bool:
        """Until the images have a subscriber, and any of our nodes that are starting have joined up."""
        node, end = self._node, time.monotonic() + seconds
        while time.monotonic() < end:
            ours = all(node.count_publishers(topic.name) for spec in GRAPH.values() for topic in spec.publishes)
            if all(self._publishers[topic].get_subscription_count() for topic in self._images) and (
                ours or not node.count_publishers(GRAPH["stereo"].publishes[0].name)
            ):
                self._wait(MATCHING)
                return True
            self._wait(POLL)
        return False

    def _tick(self, nanoseconds: int) -> None:
        if abs(nanoseconds - self._clock_ns) >= CLOCK_STEP * 0.9e9:
            self._clock_ns = nanoseconds
            self._clock.publish(fill(self._clock.msg_type(), {"clock": time_fields(nanoseconds)}))

    def play(self, rows: Iterable[Row], rate: float, lockstep: bool) -> None:
        """In lockstep, each frame waits for the prediction of the one before, and nothing else sets the pace."""
        due, previous, spoken = time.monotonic(), None, set()
        for topic, _, stamp, data in rows:
            step = 0.0 if previous is None or lockstep else min(max((stamp - previous) * 1e-9, 0), LONGEST_PAUSE) / rate
            # The clock starts with the first row, or the time taken to open the recording would be made up in a burst.
            due, previous = max(due + step, time.monotonic() - CATCH_UP * (previous is not None)), stamp
            while (early := due - time.monotonic()) > 0:
                self._tick(stamp - round(early * rate * 1e9))
                self._wait(min(early, CLOCK_STEP))
            self._tick(stamp)
            if topic in self._publishers:
                self._publishers[topic].publish(bytes(data))
            spoken.add(topic)
            if spoken.issuperset(self._images):
                self.frames, spoken, before = self.frames + 1, set(), self.answers
                end = time.monotonic() + ANSWER_WAIT
                while lockstep and self.answers == before and time.monotonic() < end:
                    self._receiver.receive(POLL)

    def finish(self) -> None:
        self._wait(DELIVERY)
