"""The predictor's results in the messages of Autoware and vision_msgs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.errors import InputError
from ...core.geometry import Scene
from ...core.types import Risk
from ...messages.foreign_fields import Pedestrians, autoware_objects, vision_detections
from ...messages.topics import AUTOWARE_OBJECTS, VISION_DETECTIONS
from ...risk.warned_path import WarnedPath, warned_path
from ...vehicle.car_path import CarPath
from .health import ERROR
from .stage_node import StageNode


class ForeignOutputs:
    def __init__(self, node: StageNode) -> None:
        self._node, self._missing, self._was_in_map = node, [], False
        runtime = node.config.runtime
        wanted = {AUTOWARE_OBJECTS: runtime.autoware_objects, VISION_DETECTIONS: runtime.vision_detections}
        for topic in filter(wanted.get, wanted):
            try:
                node.outputs[topic] = node.advertise(topic)
            except ModuleNotFoundError as error:
                self._missing.append(f"{node.name_of(topic)} is not published: install the ROS package {error.name}")
        if AUTOWARE_OBJECTS in node.outputs:
            from .map_frame import MapFrame  # only now, since tf2 takes a while to load

            self._map = MapFrame(node)

    def report(self) -> None:
        for text in self._missing:
            self._node.complain(text, ERROR)

    def publish(
        self, scene: Scene, odom_frame: str, camera_frame: str, pedestrians: Pedestrians, risks: Sequence[Risk]
    ) -> None:
        if VISION_DETECTIONS in self._node.outputs:
            self._node.publish(VISION_DETECTIONS, vision_detections(scene, odom_frame, pedestrians))
        if AUTOWARE_OBJECTS in self._node.outputs:
            config = self._node.config
            warned = {
                risk.track_id: warned_path(hypotheses, risk.p_conflict, CarPath.of(scene.ego, config), config.vehicle)
                for risk, (_, _, prediction) in zip(risks, pedestrians, strict=True)
                if risk.warning and (hypotheses := prediction.outlook)
            }
            self._publish_objects(scene, odom_frame, camera_frame, pedestrians, warned)

    def _publish_objects(
        self,
        scene: Scene,
        odom_frame: str,
        camera_frame: str,
        pedestrians: Pedestrians,
        warned: Mapping[int, WarnedPath],
    ) -> None:
        from .map_frame import MAP

        node, name = self._node, self._node.name_of(AUTOWARE_OBJECTS)
        try:
            objects = autoware_objects(scene, MAP, pedestrians, self._map.from_odom(scene, camera_frame), warned)
            self._was_in_map = True
        except InputError as error:
            if self._was_in_map:  # a planner would take odom's numbers for the map's
                node.complain(f"{name} pauses, because {error}", ERROR)
                return
            node.complain(f"{name} is in {odom_frame} at height 0, not on the road in {MAP}, because {error}")
            objects = autoware_objects(scene, odom_frame, pedestrians, warned=warned)
        node.publish(AUTOWARE_OBJECTS, objects)
