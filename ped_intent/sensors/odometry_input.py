"""Takes the car's motion from its topic, or else from the link on /tf that joins the car to the world."""

from __future__ import annotations

from typing import Any

from ..core.config import Config
from ..ego_motion.car_frames import is_car, world_rank
from ..ego_motion.mount import StaticTransforms
from ..ego_motion.odometry.axes import AxesFinder
from ..ego_motion.odometry.samples import sample_of
from ..ego_motion.odometry.steering import angle_of
from .frame_builder import FrameBuilder
from .pairing import stamp_ns


class OdometryInput:
    def __init__(self, topic: str, is_pose: bool, config: Config, builder: FrameBuilder) -> None:
        self._config, self._builder = config, builder
        self.axes = AxesFinder(builder.ego)
        self.link: tuple[str, str] | None = None  # parent and child on /tf
        self.camera_frame = ""
        self._tree = StaticTransforms()
        chosen = config.input.odometry_topic
        # A pose that nobody chose yields to TF: it does not say whose it is, and may come seldom.
        self.wants_tf = f"/{topic}".endswith("/tf") if chosen else not topic or is_pose

    def add(self, message: Any, arrival_ns: int | None) -> None:
        if hasattr(message, "transforms"):
            self.add_tf(message, arrival_ns)
        elif not self.link:
            self._take(message, arrival_ns)

    def add_steering(self, message: Any) -> None:
        stamp = stamp_ns(message) if hasattr(message, "header") else message.stamp.sec * 10**9 + message.stamp.nanosec
        self._builder.steering.add(stamp, angle_of(message))

    def note_tree(self, message: Any) -> None:
        self._tree.add(message)

    def choose_link(self, message: Any) -> None:
        """Of a message from /tf."""
        carriers = [self.camera_frame.lstrip("/"), *self._tree.ancestors(self.camera_frame)]
        for each in message.transforms if self.wants_tf else ():
            link = each.header.frame_id, each.child_frame_id
            if self._rank(link[0]) is None or not is_car(link[1], carriers, self._config.mount):
                continue
            if self.link is None or (self._rank(link[0]) or 0) < (self._rank(self.link[0]) or 0):
                self.link = link
                self._builder.ego.clear()
                self.axes = AxesFinder(self._builder.ego)

    def add_tf(self, message: Any, arrival_ns: int | None) -> None:
        self.choose_link(message)
        for each in message.transforms:
            if (each.header.frame_id, each.child_frame_id) == self.link:
                self._take(each, arrival_ns)

    def _rank(self, frame: str) -> int | None:
        return -1 if frame.lstrip("/") == self._config.runtime.odom_frame else world_rank(frame)

    def _take(self, message: Any, arrival_ns: int | None) -> None:
        self.axes.add(sample_of(stamp_ns(message), message, self._builder.steering))
        if arrival_ns is not None:
            self._builder.motion.clocks.heard_odometry(stamp_ns(message), arrival_ns)
