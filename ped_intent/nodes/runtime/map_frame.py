"""Where the odometry frame lies in `map`, by TF. Autoware's planner takes objects to be in `map`, whatever they say."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from rclpy.time import Time

from ...core.errors import InputError
from ...core.geometry import Scene
from ...ego_motion.mount import transform_matrix
from ...messages.foreign_fields import odom_in_base
from ...messages.topics import TF, TF_STATIC
from ...sensors.pairing import stamp_ns
from ...vehicle.car_path import mount_of
from .optional_packages import tf2_ros
from .qos import Request
from .stage_node import StageNode

MAP = "map"
OLDEST_POSE = 0.3  # s; the car's own motion bridges this much between its last pose on TF and the image
TF_DEPTH = 100  # messages, as tf2's own listener keeps


class MapFrame:
    def __init__(self, node: StageNode) -> None:
        self._config, self._last_ns = node.config, 0
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        if self._buffer:
            node.listen(TF, partial(self._add, self._buffer.set_transform), Request(False, False).qos(TF_DEPTH))
            for request in (Request(True, True), Request(False, False)):
                node.listen(TF_STATIC, partial(self._add, self._buffer.set_transform_static), request.qos(TF_DEPTH))

    @staticmethod
    def _add(store: Any, message: Any) -> None:
        for transform in message.transforms:
            store(transform, "ped_intent")

    def from_odom(self, scene: Scene, camera_frame: str) -> np.ndarray:
        """4 x 4, with the road at z = 0 in odom. By way of the car, so it holds whatever gave the odometry."""
        if self._buffer is None:
            raise InputError("tf2_ros is not installed: install the ROS package tf2_ros_py")
        if (
            scene.stamp_ns < self._last_ns
        ):  # tf2 ignores what is much older than its newest, as all is after a jump back
            self._buffer.clear()
        base, self._last_ns = self._config.mount.base_frame, scene.stamp_ns
        pose = self._lookup(MAP, base, scene.stamp_ns) or self._lookup(MAP, base, 0)
        if pose is None:
            raise InputError(f"TF does not join {MAP} to {base}: start the localisation, or set mount.base_frame")
        age = scene.seconds_since(stamp_ns(pose)) if stamp_ns(pose) else 0.0  # a static transform has no stamp
        if abs(age) > OLDEST_POSE:
            raise InputError(f"TF has no pose of {base} in {MAP} at the image's time: check localisation and clocks")
        mount, road = mount_of(scene.ego, self._config), self._road_height(scene, camera_frame)
        return transform_matrix(pose.transform) @ odom_in_base(scene.ego, mount, road, age)

    def _road_height(self, scene: Scene, camera_frame: str) -> float:
        """In the base frame, which on some cars lies at the axle."""
        camera = self._lookup(self._config.mount.base_frame, camera_frame, 0) if scene.ground.known else None
        return camera.transform.translation.z - scene.ground.height if camera else 0.0

    def _lookup(self, parent: str, child: str, nanoseconds: int) -> Any:
        """At 0, the latest."""
        assert self._buffer is not None
        try:
            return self._buffer.lookup_transform(parent.lstrip("/"), child.lstrip("/"), Time(nanoseconds=nanoseconds))
        except tf2_ros.TransformException:
            return None
