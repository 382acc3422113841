"""Finds the rig's topics in the live graph, and subscribes to each with a QoS its publishers can serve."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from ...core.config import InputConfig
from ...core.errors import InputError
from ...messages.topics import DISPARITY, LEFT, OVERLAY, RIGHT, TF_STATIC, Topic
from ...sensors.topics import TF_TOPICS, Topics, find_topics, is_own_output
from .environment import profile_setting
from .health import ERROR, SILENCE, WINDOW
from .qos import Request, requests_for
from .stage_node import StageNode

SETTLING = 0.25  # s a choice must stand, since topics are discovered one by one
DISCOVERY_TIME = 1.0  # s after the start before a missing camera is an error
TF_SEARCH_FRAMES = 100
DEPTHS = {"odometry": 50, "steering": 50, "tf": 50}  # messages
USUAL_DEPTH = 3  # of images only the newest matter
GUID_PREFIX = 12  # bytes of an endpoint's id that name its process
IMAGE_ROLES = ("left", "right", "depth")
# Remapping one of these names does what setting its parameter does.
REMAPPABLE = {
    "left_topic": "left/image",
    "right_topic": "right/image",
    "left_info_topic": "left/camera_info",
    "right_info_topic": "right/camera_info",
    "depth_topic": "depth/image",
    "odometry_topic": "odom",
    "steering_topic": "steering",
}


def remapped(config: InputConfig, node: StageNode) -> InputConfig:
    chosen: dict[str, Any] = {}
    for parameter, name in REMAPPABLE.items():
        if (target := node.resolve_topic_name(name)) != node.resolve_topic_name(name, only_expand=True):
            chosen[parameter] = target
    return replace(config, **chosen)


class SensorInputs:
    def __init__(self, node: StageNode, on_message: Callable[[str, Any], None]) -> None:
        self._node, self._on_message = node, on_message
        self._outputs = {node.name_of(topic) for topic in (LEFT, RIGHT, DISPARITY, OVERLAY)}  # also where remapped
        self._types: dict[str, str] = {}  # never forgotten: a camera that dies is silent, not absent
        self._subscriptions: dict[tuple[str, Request], Any] = {}
        self._proposal: tuple[Topics | None, float] = None, 0.0
        self._born = time.monotonic()
        self._heard: dict[str, float] = {}
        self._lost: dict[str, float] = {}  # when DDS last reported a lost message
        self._passed_over: set[str] = set()  # cameras that TF has shown to be another instance's
        self.topics: Topics | None = None
        self.calibrations: dict[str, Any] = {}  # the last CameraInfo of each topic; it may be sent only once
        self.static_transforms: dict[frozenset[str], Any] = {}  # likewise, by the frames that each message places

    def refresh(self, mount_known: bool, odometry_from_tf: bool) -> bool:
        """True when the choice of topics has changed."""
        self._look_around()
        changed = self._choose()
        wanted = {topic: role for role, topic in self.topics.roles().items()} if self.topics else {}
        wanted |= {
            name: "info"
            for name, kind in self._types.items()
            if kind.endswith("/CameraInfo") and (name in wanted or name not in self.calibrations)
        }
        if self.topics and (self._node.config.mount.use_tf or odometry_from_tf):
            # /tf is busy, so unless it is the odometry, it is read only at first and only until the mount is found.
            searching = odometry_from_tf or (not mount_known and self._node.health.processed < TF_SEARCH_FRAMES)
            wanted |= {name: "tf" for name in TF_TOPICS[: 1 + searching] if name in self._types}
        self._subscribe(wanted)
        return changed

    def pass_over(self) -> None:
        """Gives up the camera in use, for good."""
        assert self.topics
        self._passed_over.add(self.topics.left)
        self.topics = None

    def transport_faults(self) -> list[str]:
        return self._lost_images() + self._lost_odometry()

    def _lost_odometry(self) -> list[str]:
        """Large images push a process's other messages out of its shared memory."""
        topics, silent = self.topics, self._node.health.silent()
        if not topics or topics.odometry not in silent or topics.left in silent:
            return []
        senders = (
            {bytes(each.endpoint_gid[:GUID_PREFIX]) for each in self._node.get_publishers_info_by_topic(name)}
            for name in (topics.odometry, topics.left)
        )
        text = f"DDS may be losing {topics.odometry} among its driver's images: start that with {profile_setting()}"
        return [text] if set.intersection(*senders) else []

    def _lost_images(self) -> list[str]:
        """Of the best-effort images that are being sent and do not arrive."""
        roles, now, silent = self.topics.roles() if self.topics else {}, time.monotonic(), self._node.health.silent()
        best_effort = {name for name, request in self._subscriptions if not request.reliable}

        def losing(role: str, name: str) -> bool:
            # DDS counts a loss only between two arrivals.
            driver_runs = now - self._heard.get(roles.get(f"{role}_info", roles.get("left_info", "")), -inf) < SILENCE
            return now - self._lost.get(name, -inf) < WINDOW or (driver_runs and name in silent)

        return [
            f"DDS loses the best-effort images on {name} on their way here: make the driver publish them reliably, "
            f"or start it with {profile_setting()}"
            for role, name in roles.items()
            if role in IMAGE_ROLES and name in best_effort and losing(role, name)
        ]

    def _look_around(self) -> None:
        node = self._node
        for name, kinds in node.get_topic_names_and_types():
            foreign = not is_own_output(name) and name not in self._outputs and name not in TF_TOPICS
            if name not in self._types and foreign and node.count_publishers(name):
                self._types[name] = kinds[0]
        for name in TF_TOPICS:  # under these names, wherever they are remapped to
            if name not in self._types and node.get_publishers_info_by_topic(name):
                self._types[name] = TF_STATIC.type

    def _has_images(self, below: str) -> bool:
        return any(name.startswith(below) and kind.endswith("Image") for name, kind in self._types.items())

    def _find(self) -> Topics:
        """An instance in /front takes a camera in /front before any other."""
        config, prefix = self._node.config.input, self._node.instance.prefix
        if self._has_images(f"/{prefix}/") and not config.camera_namespace:
            config = replace(config, camera_namespace=prefix)
        return find_topics(self._types, config, prefix, self._passed_over)

    def _choose(self) -> bool:
        try:
            found = self._find()
        except InputError as error:
            if not self._node.get_clock().now().nanoseconds and not self._has_images("/"):
                self._node.health.problem("waiting for a replay: there is no camera and no /clock", ERROR)
            elif (self.topics is None or self.topics.guessed) and time.monotonic() - self._born > DISCOVERY_TIME:
                self._node.complain(str(error), ERROR)
            return False
        if found != self._proposal[0]:
            self._proposal = found, time.monotonic()
        # Once a camera is in use, another that appears later does not displace it, unless the first was a guess.
        keeps_camera = (
            self.topics is None
            or found.left == self.topics.left
            or not self._node.health.processed
            or (bool(found.right) and not self.topics.right)
            or (self.topics.guessed and not found.guessed)
        )
        if found == self.topics or not keeps_camera or time.monotonic() - self._proposal[1] < SETTLING:
            return False
        self.topics = found
        return True

    def _subscribe(self, roles: dict[str, str]) -> None:
        node, wanted = self._node, set()
        for name, role in roles.items():
            offers = [each.qos_profile for each in node.get_publishers_info_by_topic(name)]
            present = {request for topic, request in self._subscriptions if topic == name}
            wanted |= {(name, request) for request in requests_for(offers, role in ("info", "tf")) or present}
        for key in self._subscriptions.keys() - wanted:
            node.destroy_subscription(self._subscriptions.pop(key))
        for name, request in wanted - self._subscriptions.keys():
            may_lose = roles[name] in IMAGE_ROLES and not request.reliable
            try:
                self._subscriptions[name, request] = node.listen(
                    Topic(name, self._types[name]),
                    partial(self._arrived, name),
                    request.qos(DEPTHS.get(roles[name], USUAL_DEPTH)),
                    on_lost=partial(self._note_loss, name) if may_lose else None,
                )
            except ModuleNotFoundError as error:
                instead = "set the mount parameters and mount.use_tf to false"
                instead = instead if roles[name] == "tf" else f"choose another input.{roles[name]}_topic"
                node.complain(f"{name} cannot be read without {error.name}: install it, or {instead}")

    def _note_loss(self, name: str, _: Any) -> None:
        self._lost[name] = time.monotonic()

    def _arrived(self, name: str, message: Any) -> None:
        self._heard[name] = time.monotonic()
        if self._types[name].endswith("/CameraInfo"):
            self.calibrations[name] = message
        if name == TF_STATIC.name:
            self.static_transforms[frozenset(each.child_frame_id for each in message.transforms)] = message
        if self.topics:
            roles = {topic: role for role, topic in self.topics.roles().items()}
            roles |= {topic: topic.lstrip("/") for topic in TF_TOPICS}
            if name in roles:
                self._on_message(roles[name], message)
