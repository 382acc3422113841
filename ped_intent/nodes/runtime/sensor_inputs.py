"""Finds the rig's topics in the live graph, and subscribes to each with a QoS its publishers can serve."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ...core.errors import InputError
from ...messages.topics import Topic
from ...sensors.topics import OWN_PREFIX, TF_TOPICS, Topics, find_topics
from .health import ERROR
from .stage_node import StageNode

SETTLING = 0.25  # s a choice must stand, since topics are discovered one by one
TF_SEARCH_FRAMES = 100
DEPTHS = {"odometry": 50, "tf": 50}


class SensorInputs:
    def __init__(self, node: StageNode, on_message: Callable[[str, Any], None]) -> None:
        self._node, self._on_message = node, on_message
        self._types: dict[str, str] = {}  # never forgotten: a camera that dies is silent, not absent
        self._subscriptions: dict[str, tuple[Any, QoSProfile]] = {}
        self._proposal: tuple[Topics | None, float] = None, 0.0
        self._born = time.monotonic()
        self.topics: Topics | None = None
        self.calibrations: dict[str, Any] = {}  # the last CameraInfo of each topic; it may be sent only once
        self.static_transforms: deque[Any] = deque(maxlen=DEPTHS["tf"])  # likewise

    def refresh(self, mount_known: bool, odometry_from_tf: bool) -> bool:
        """True when the choice of topics has changed."""
        node = self._node
        for name, kinds in node.get_topic_names_and_types():
            if name not in self._types and not name.startswith(OWN_PREFIX) and node.count_publishers(name):
                self._types[name] = kinds[0]
        changed = self._choose()
        wanted = {topic: role for role, topic in self.topics.roles().items()} if self.topics else {}
        wanted |= {
            name: "info"
            for name, kind in self._types.items()
            if kind.endswith("/CameraInfo") and (name in wanted or name not in self.calibrations)
        }
        if self.topics and (node.config.mount.use_tf or odometry_from_tf):
            # /tf is busy, so unless it is the odometry, it is read only at first and only until the mount is found.
            searching = odometry_from_tf or (not mount_known and node.health.processed < TF_SEARCH_FRAMES)
            wanted |= {name: "tf" for name in TF_TOPICS[: 1 + searching] if name in self._types}
        for name, (subscription, qos) in list(self._subscriptions.items()):
            if name not in wanted or (node.count_publishers(name) and qos != self._qos(name, wanted[name])):
                node.destroy_subscription(subscription)
                del self._subscriptions[name]
        for name in wanted.keys() - self._subscriptions.keys():
            qos = self._qos(name, wanted[name])
            try:
                self._subscriptions[name] = (
                    node.listen(Topic(name, self._types[name]), partial(self._arrived, name), qos),
                    qos,
                )
            except ModuleNotFoundError as error:
                node.complain(
                    f"{name} cannot be read without {error.name}: "
                    "install it, or set the mount parameters and mount.use_tf to false"
                )
        return changed

    def _choose(self) -> bool:
        try:
            found = find_topics(self._types, self._node.config.input)
        except InputError as error:
            if self.topics is None and time.monotonic() - self._born > 1:
                self._node.complain(str(error), ERROR)
            return False
        if found != self._proposal[0]:
            self._proposal = found, time.monotonic()
        # Once a camera is in use, another that appears later does not displace it.
        keeps_camera = (
            self.topics is None
            or found.left == self.topics.left
            or not self._node.health.processed
            or (bool(found.right) and not self.topics.right)
        )
        if found == self.topics or not keeps_camera or time.monotonic() - self._proposal[1] < SETTLING:
            return False
        self.topics = found
        return True

    def _qos(self, name: str, role: str) -> QoSProfile:
        offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(name)]
        reliable = bool(offers) and all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
        latched = (
            role in ("info", "tf")
            and bool(offers)
            and all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        )
        return QoSProfile(
            depth=DEPTHS.get(role, 3),
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )

    def _arrived(self, name: str, message: Any) -> None:
        if self._types[name].endswith("/CameraInfo"):
            self.calibrations[name] = message
        if name == TF_TOPICS[0]:
            self.static_transforms.append(message)
        if self.topics:
            roles = {topic: role for role, topic in self.topics.roles().items()}
            roles |= {topic: topic.lstrip("/") for topic in TF_TOPICS}
            if name in roles:
                self._on_message(roles[name], message)
