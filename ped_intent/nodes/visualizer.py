"""The visualizer node. It draws only what someone subscribes to, and never leaves an old picture standing."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Ego
from ..core.shedding import Shed
from ..core.types import FrameResult, StereoView
from ..health.age import LATE, OTHER_CLOCK
from ..health.faults import Fault
from ..health.supervision import NODES
from ..messages import live_view
from ..messages.marker_sheet import LIFETIME, MarkerSheet
from ..messages.markers import result_sheet
from ..messages.message_fields import (
    header,
    read_curbs,
    read_health,
    read_orientations,
    read_predictions,
    read_risks,
    read_vehicle_body,
)
from ..messages.sensor_fields import cloud_points, image_fields
from ..messages.topics import (
    CURBS,
    DISPARITY,
    HEALTH,
    LEFT,
    MARKERS,
    ORIENTATIONS,
    OVERLAY,
    POINTS,
    PREDICTIONS,
    RISKS,
    TRACKS,
    VEHICLE_BODY,
    Topic,
)
from ..output.overlay import draw_overlay, draw_silence
from ..vehicle.car_path import mount_of
from .runtime.inbox import Bundle
from .runtime.optional_packages import cloud_message
from .runtime.serialized import SerializedMessage
from .runtime.stage_node import LATCHED, REPORT_INTERVAL, StageNode
from .runtime.synchronized_node import SynchronizedNode, opened, read_view, scene_of, tracks_of
from .runtime.view_frame import ViewFrame

STOPPED_CLOCK = 1.5  # s of wall time without a result; sim time stands still when a replay ends
SHED_INTERVAL = 0.2  # s between pictures when time is short; with a frame or two more, still within their LIFETIME
UNWATCHED_INTERVAL = 1.0  # s between looks at the camera's mount, which is all that is needed while nobody watches
NICENESS = 10  # about a tenth of another node's share of a busy core
FIRST_OVERLAY_SHAPE = 540, 960  # px, until the camera's is known
NO_POINTS = np.zeros((0, 4), np.float32)


class VisualizerNode(SynchronizedNode):
    sheddable = (Shed.DRAWING,)

    def __init__(self, config_file: Path | None) -> None:
        super().__init__("visualizer", config_file)
        self._ego, self._odom_frame, self._camera_frame = Ego(), self.config.runtime.odom_frame, ""
        self._overlay_shape: tuple[int, int] = FIRST_OVERLAY_SHAPE
        self._shown: dict[Topic, tuple[float, int]] = {}  # when each output last held a result, by wall and ROS time
        self._blanked: dict[Topic, float] = {}
        self._drawn = -np.inf
        self._alarms: tuple[bool, list[int]] | None = None  # of the last result: whether valid, and who is warned of
        self._view_frame = ViewFrame(self)
        self._view_frame.place(mount_of(self._ego, self.config))
        self.listen(VEHICLE_BODY, self._resize_car, LATCHED)
        self._down: list[Fault] = []
        self._supervised = self.listen(HEALTH, self._note_dead_nodes)

    def run(self, stop: threading.Event) -> None:
        # Pictures can wait; predictions cannot. But a thread that waits with Python's lock would stall other nodes.
        with suppress(OSError):
            if not self.shares_process:
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), NICENESS)
        super().run(stop)
        for topic in filter(self._watched, self.spec.publishes):
            self.guarded(partial(self._blank, topic, "ped_intent was stopped"))

    def quiet_subscriptions(self) -> Collection[Any]:
        return (*super().quiet_subscriptions(), self._supervised)

    def _note_dead_nodes(self, health: Any) -> None:
        others = {fault for name, fault in NODES.items() if name != self.spec.name}
        self._down = [fault for fault in read_health(health).faults if fault in others]

    def _resize_car(self, body: Any) -> None:
        self.config = replace(self.config, vehicle=read_vehicle_body(body))

    def _watched(self, topic: Topic) -> bool:
        return self.outputs[topic].get_subscription_count() > 0

    def housekeep(self) -> None:
        for topic, wanted in (
            (LEFT, self._watched(OVERLAY) or self._watched(POINTS)),
            (DISPARITY, self._watched(POINTS)),
        ):
            (self.images.subscribe if wanted else self.images.unsubscribe)(topic)

    def ready(self, bundle: Bundle) -> bool:
        return TRACKS in bundle.messages  # the rest was published before the predictions, or is late

    def work(self) -> None:
        self.guarded(super().work)  # results that cannot be drawn are as stale as none
        for topic in filter(self._watched, self.spec.publishes):
            # Again and again, for a viewer that opens later.
            if self._stale(topic) and time.monotonic() - self._blanked.get(topic, -np.inf) > REPORT_INTERVAL:
                self._blanked[topic] = time.monotonic()
                self._blank(topic, self._why_blank())

    def _stale(self, topic: Topic) -> bool:
        wall, ros = self._shown.get(topic, (-np.inf, 0))
        return time.monotonic() - wall > STOPPED_CLOCK or self.age_of(ros) > LIFETIME

    def _why_blank(self) -> str:
        if not self.health.processed:  # a silent node may still be starting
            silent = [name for name, fault in NODES.items() if fault.disabling and fault in self._down]
            return f"Waiting for the {silent[0]} node" if silent else "Waiting for the camera"
        if fault := next((fault for fault in self._down if fault.disabling), None):
            return fault.cause.capitalize()
        return "The camera or a node has stopped" if self._stale(MARKERS) else "The image does not arrive"

    def _blank(self, topic: Topic, why: str) -> None:
        now, in_odom = self.get_clock().now().nanoseconds, self.config.runtime.marker_frame == "odom"
        frame = self._odom_frame if in_odom else self.instance.view_frame
        if topic == MARKERS:
            sheet = MarkerSheet(0, frame, self._ego, in_odom)  # a stamp of 0 takes the latest TF, which may be old too
            live_view.draw_silence(sheet, self.config, why)
            self.publish(MARKERS, {"markers": sheet.markers})
        elif topic == OVERLAY:
            picture = draw_silence(self._overlay_shape, live_view.NO_DATA, why)
            self.publish(OVERLAY, image_fields(picture, header(now, self._camera_frame or frame)))
        else:
            self.outputs[POINTS].publish(cloud_message(NO_POINTS, header(0, frame)))

    def _worth_drawing(self, messages: dict[Topic, SerializedMessage]) -> bool:
        """A change in the warnings, or in whether they can be trusted, is never held back."""
        since = time.monotonic() - self._drawn
        if not any(map(self._watched, self.spec.publishes)):
            self._alarms = None
            return since > UNWATCHED_INTERVAL
        risks = opened(messages, RISKS)
        alarms = risks and (risks.valid, [each.track_id for each in risks.risks if each.warning])
        changed, self._alarms = not risks or alarms != self._alarms, alarms
        # A fast replay's clock runs ahead of the wall's, and pictures go stale by either.
        since = max(since, self.age_of(self._shown[MARKERS][1]) if MARKERS in self._shown else 0)
        return not self.shed_for(messages) or since > SHED_INTERVAL or changed

    def process(self, messages: dict[Topic, SerializedMessage]) -> None:
        if not self._worth_drawing(messages):
            return
        self._drawn = time.monotonic()
        tracks = messages[TRACKS].message
        scene = scene_of(tracks.scene, messages)
        self._ego, self._odom_frame, self._camera_frame = scene.ego, tracks.header.frame_id, tracks.scene.camera_frame
        self._view_frame.place(mount_of(scene.ego, self.config))
        if not any(map(self._watched, self.spec.publishes)):
            return
        view = (
            read_view(tracks.scene, messages) if LEFT in messages else StereoView(scene, np.zeros((0, 0)), None, None)
        )
        # With stamps of another clock only the predictor knows the age. It is shown apart from the other faults.
        unexplained = RISKS in messages and not messages[RISKS].message.valid and scene.valid
        too_old = unexplained or Fault.ANSWER_LATE in scene.raised
        shown = scene.raised - {Fault.ANSWER_LATE} | {fault for fault in self._down if not fault.disabling}
        result = FrameResult(
            replace(view, scene=replace(scene, raised=shown)),
            tracks_of(messages),
            read_orientations(messages[ORIENTATIONS].message) if ORIENTATIONS in messages else (),
            read_curbs(messages[CURBS].message) if CURBS in messages else (),
            read_predictions(messages[PREDICTIONS].message),
            read_risks(messages[RISKS].message) if RISKS in messages else (),
        )
        age = self.age_of(scene.stamp_ns)
        self._draw(result, f"{age:.0f} s LATE" if LATE < age < OTHER_CLOCK else "LATE" if too_old else "")

    def _draw(self, result: FrameResult, caveat: str) -> None:
        view, stamp = result.view, result.view.scene.stamp_ns
        # A viewer counts lifetimes by the wall clock, and a replay may be slow.
        lifetime = STOPPED_CLOCK + LIFETIME if self.on_sim_time else LIFETIME
        sheet = result_sheet(result, self.config, self._odom_frame, self.instance.view_frame, caveat, lifetime)
        if self._watched(MARKERS):
            live_view.draw_car(sheet, self.config)
            live_view.draw_legend(sheet)
            if not sheet.in_odom:  # among the user's own displays, a ground would hide their map
                live_view.draw_watchdog(sheet)
            self.publish(MARKERS, {"markers": sheet.markers})
        self._mark_fresh(MARKERS)
        if self._watched(OVERLAY) and view.left.size:
            self._overlay_shape = view.left.shape[0], view.left.shape[1]
            overlay = draw_overlay(result, self.config, caveat)
            self.publish(OVERLAY, image_fields(overlay, header(stamp, self._camera_frame)))
            self._mark_fresh(OVERLAY)
        if self._watched(POINTS) and view.disparity is not None:
            points = cloud_points(view, view.disparity, sheet.in_odom)
            self.outputs[POINTS].publish(cloud_message(points, header(stamp, sheet.frame)))
            self._mark_fresh(POINTS)

    def _mark_fresh(self, topic: Topic) -> None:
        self._shown[topic] = time.monotonic(), self.get_clock().now().nanoseconds
        self._blanked.pop(topic, None)


def create(config_file: Path | None) -> StageNode:
    return VisualizerNode(config_file)
