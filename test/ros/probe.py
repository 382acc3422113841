"""A real node that stands in for the rig, and listens to the graph."""

import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
from rclpy.executors import SingleThreadedExecutor
from support import small_frames

from ped_intent.messages.topics import DIAGNOSTICS, PREDICTIONS
from ped_intent.nodes.graph import GRAPH
from ped_intent.nodes.runtime.conversion import fill, message_class
from ped_intent.output.sensor_bag import sensor_messages
from ped_intent.sensors.pairing import stamp_ns

SIGN = np.s_[28:60, :64]
PATIENCE = 300  # s; on a quarter of a core, the nodes take a minute to start


class Probe:
    def __init__(self, node):
        self.node, self.heard, self.publishers, self.sent = node, defaultdict(list), {}, 0
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self.listen(PREDICTIONS, DIAGNOSTICS)

    def listen(self, *topics):
        for topic in topics:
            self.node.create_subscription(message_class(topic.type), topic.name, self.heard[topic].append, 200)

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(0.01)

    def until(self, condition, action=None, timeout=PATIENCE):
        """Generous, since nothing here measures speed."""
        end = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < end, {name: self.status(name) for name in GRAPH}
            if action:
                action()
            self.spin(0.08)

    def publish(self, topic, kind, values, qos=10):
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(message_class(kind), topic, qos)
        self.publishers[topic].publish(fill(message_class(kind)(), values))

    def next_frame(self, **changes):
        """The small drive, back and forth, under stamps that keep rising. A sign flickers, or it would be a loop."""
        self.sent += 1
        frame = small_frames()[abs((self.sent + 7) % 14 - 7)]
        left, right = frame.left.copy(), frame.right.copy()
        right[SIGN] = np.random.default_rng(self.sent).integers(256, size=(4, 8)).repeat(8, 0).repeat(8, 1)
        left[SIGN] = right[SIGN][..., None]
        frame = replace(frame, stamp_ns=small_frames()[0].stamp_ns + self.sent * 62_500_000, left=left, right=right)
        return replace(frame, **changes)

    def send(self, frame=None, skip="none", qos=10):
        frame = frame or self.next_frame()
        for topic, kind, _, values in sensor_messages([frame]):
            if skip not in topic:
                self.publish(topic, kind, values, qos)
        return frame.stamp_ns

    @property
    def latest(self):
        return self.heard[PREDICTIONS][-1] if self.heard[PREDICTIONS] else None

    def answered(self, stamp):
        return any(stamp_ns(message) == stamp for message in self.heard[PREDICTIONS])

    def flowing(self, action=None):
        """Until a fresh prediction has a pedestrian and every cue."""
        self.heard[PREDICTIONS].clear()
        self.until(
            lambda: self.latest and self.latest.predictions and not self.latest.missing_cues, action or self.send
        )

    def status(self, name):
        found = [
            status for message in self.heard[DIAGNOSTICS] for status in message.status if status.name.endswith(name)
        ]
        return (
            {"message": found[-1].message, "level": found[-1].level}
            | {each.key: each.value for each in found[-1].values}
            if found
            else {"message": ""}
        )
