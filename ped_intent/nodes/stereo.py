"""The stereo node: the rig's own topics in; rectified images, disparity and the scene's geometry out."""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import scipy.spatial.transform  # noqa: F401 (else it loads with the first odometry, and makes two frames late)

from ..compute import kernels
from ..compute.process import usable_cores
from ..core.config import RuntimeConfig
from ..core.notices import Notices
from ..core.shedding import Shed
from ..core.types import Frame, StereoView
from ..health.fallback import searched_image
from ..health.faults import Fault
from ..health.telling import worth_telling
from ..messages.message_fields import ego_motion_fields, header, scene_fields, scene_health, schedule_fields
from ..messages.sensor_fields import disparity_fields, image_fields
from ..messages.topics import DISPARITY, EGO_MOTION, LEFT, RIGHT, RISKS, SCENE, SCENE_HEALTH, SCHEDULE
from ..sensors.facing import faces_away
from ..sensors.frame_builder import JUMP_BACK, FrameBuilder
from ..sensors.message_input import MessageInput
from ..sensors.pairing import stamp_ns
from ..stereo.road_check import RoadCheck
from ..stereo.stage import StereoStage
from .runtime import optional_packages
from .runtime.health import ERROR, SILENCE
from .runtime.scheduler import Scheduler
from .runtime.sensor_inputs import SensorInputs, remapped
from .runtime.shared_images import ImageSender
from .runtime.stage_node import BUSY_WAIT, REPORT_INTERVAL, StageNode

DISCOVERY_INTERVAL = 0.1, 1.0  # s, before and after frames flow
DISCOVERY_OVERDUE = 2.0  # s after which it is done even while an image waits
CALIBRATION_WAIT = 2.0  # s before a lone camera runs uncalibrated
PAIRING_PATIENCE = SILENCE + REPORT_INTERVAL  # s by which it is known whether a missing partner was lost on its way
STALL = 0.5  # s; an image that is taken after so long a pause of this node's may have waited throughout


class StereoNode(StageNode):
    def __init__(self, config_file: Path | None) -> None:
        super().__init__("stereo", config_file)
        self.config = replace(self.config, input=remapped(self.config.input, self))
        self._stage, self._notices, self._transforms = (
            StereoStage(self.config),
            Notices(),
            optional_packages.make_transforms(),
        )
        self._scheduler = Scheduler(self.config.runtime.deadline, usable_cores())
        self._answers_expected = False
        self.listen(RISKS, lambda risks: self._scheduler.answered(stamp_ns(risks), time.monotonic()), serialized=True)
        self._inputs = SensorInputs(self, self._arrived)
        self._images = ImageSender(self)
        self._message_input: MessageInput | None = None
        self._road = RoadCheck(self._notices)
        self._looked = self._chosen = self._paired = 0.0
        self._unpaired, self._noticed = 0, self._notices.counts.copy()
        self._unpaired_since: float | None = None
        self._arrived_ns = self._attended_ns = 0  # system times: of the waiting image, and of the last look for one
        self._faults: tuple[Fault, ...] = ()
        kernels.warn_if_missing()
        FrameBuilder(self.config, self._notices)  # fails now, and not at the first image, on a bad calibration file

    def run(self, stop: threading.Event) -> None:
        if self.shares_process:  # and with it Python's lock
            self._scheduler = Scheduler(self.config.runtime.deadline, cores=1)
        super().run(stop)

    def _discover(self) -> None:
        if time.monotonic() - self._looked < DISCOVERY_INTERVAL[self.health.processed > 0]:
            return
        self._looked = time.monotonic()
        self._answers_expected = self.count_publishers(self.name_of(RISKS)) > 0
        earlier = self._message_input
        known = bool(earlier and earlier.mount_from_tf), bool(earlier and earlier.odometry.wants_tf)
        if not self._inputs.refresh(*known) or not (topics := self._inputs.topics):
            return
        self._message_input = MessageInput(
            topics,
            self.config,
            self._notices,
            optional_packages.make_pairer,
            optional_packages.unpack_image,
            self._transforms,
        )
        self._chosen, self._unpaired = self._looked, 0
        self.get_logger().info("using " + ", ".join(f"{role} {topic}" for role, topic in topics.roles().items()))
        # From the clock, so that the other nodes also start afresh when this one is restarted.
        self._message_input.builder.epoch = time.monotonic_ns() // 10**6 % 2**31
        self._message_input.builder.gaps = None
        for message in self._inputs.static_transforms.values():
            self.guarded(partial(self._message_input.add_transforms, message), "/tf_static: ")
        if earlier:
            for topic in earlier.topics.roles().values():
                self.health.excuse(topic)
        for role, topic in topics.roles().items():
            if role != "depth_info":  # which the depth can do without
                self.health.heard(topic)
            if topic in self._inputs.calibrations:
                self.guarded(partial(self._arrived, role, self._inputs.calibrations[topic]), f"{topic}: ")

    def _arrived(self, role: str, message: Any) -> None:
        assert self._message_input is not None
        pairs = self._message_input.pairs
        if not role.startswith("tf"):
            (self.health.excuse if role.endswith("info") else self.health.heard)(
                self._message_input.topics.roles()[role]
            )
        elif f"/{role}" == self._message_input.topics.odometry:
            self.health.heard(self._message_input.topics.odometry)
        before = len(pairs)
        self._message_input.add(role, message, self.get_clock().now().nanoseconds)
        if len(pairs) > before:
            self._scheduler.image_arrived(time.monotonic())
            now_ns = time.time_ns()
            self._arrived_ns = self._attended_ns if (now_ns - self._attended_ns) * 1e-9 > STALL else now_ns
        if len(pairs) > before == 0:
            self._paired = time.monotonic()
        if len(pairs) > 1:
            newest = (
                max(pairs, key=lambda pair: stamp_ns(pair[0]))
                if abs(stamp_ns(pairs[0][0]) - stamp_ns(pairs[-1][0])) * 1e-9 < JUMP_BACK
                else pairs[-1]
            )
            self.health.drop(len(pairs) - 1)
            pairs[:] = [newest]

    def _has_pair(self) -> bool:
        return bool(self._message_input and self._message_input.pairs)

    def receive_timeout(self) -> float:
        return BUSY_WAIT if self._has_pair() else super().receive_timeout()

    def work(self) -> None:
        self._attended_ns = time.time_ns()
        # Between frames, where there is a between.
        if not self._has_pair() or time.monotonic() - self._looked > DISCOVERY_OVERDUE:
            self._discover()
        message_input, started = self._message_input, time.monotonic()
        if not message_input or not message_input.pairs:
            return
        if (missing := message_input.missing_calibrations()) and (
            message_input.topics.right or started - self._chosen < CALIBRATION_WAIT
        ):
            if started - self._paired > CALIBRATION_WAIT:  # from the first image: a driver may advertise long before
                self.complain(
                    f"no usable CameraInfo on {', '.join(missing)}: "
                    "publish it (latched, if only once), or give input.left_calibration and input.right_calibration",
                    ERROR,
                )
            return
        left, partner = message_input.pairs[0]
        if (
            message_input.awaits_odometry(left)
            and message_input.topics.odometry not in self.health.silent()
            and started - self._paired < self.config.runtime.odometry_wait
        ):
            return
        if self._answers_expected and not self._scheduler.admits(started):
            return
        message_input.pairs.clear()
        frame = message_input.frame(left, partner)
        if (
            message_input.topics.guessed
            and message_input.mount_from_tf
            and faces_away(self.instance.prefix, message_input.builder.mount.yaw)
        ):
            self._pass_over(message_input)
        elif frame:
            frame = self._scheduled(frame, started, left.header.frame_id)
            self._answer(frame, message_input.builder.ego.frame or self._own_odom_frame(), left.header.frame_id)
            self.frame_done(frame.stamp_ns, started)
            for state in message_input.builder.shortcomings:
                self.health.problem(state)

    def _pass_over(self, message_input: MessageInput) -> None:
        self._inputs.pass_over()
        self._message_input = None
        for topic in message_input.topics.roles().values():
            self.health.excuse(topic)

    def _scheduled(self, frame: Frame, started: float, camera_frame: str) -> Frame:
        scheduler = self._scheduler
        if self._answers_expected:
            scheduler.started(frame.stamp_ns, started)
        shed, due = max(scheduler.shed, Shed.named(self.config.runtime.shed)), scheduler.due
        due_ns = time.time_ns() + round((due - time.monotonic()) * 1e9) if due else 0
        self.publish(SCHEDULE, schedule_fields(frame.stamp_ns, camera_frame, shed, due_ns))
        self.health.sheds(*shed.work)
        return replace(frame, shed=shed)

    def _own_odom_frame(self) -> str:
        """Where no odometry names a frame, each instance has an origin of its own."""
        name = self.config.runtime.odom_frame
        return self.instance.own_frame(name) if name == RuntimeConfig().odom_frame else name

    def _answer(self, frame: Frame, odom_frame: str, camera_frame: str) -> None:
        """Each part goes out as soon as it is known: the detector needs only the left image and the scene."""

        def announce(view: StereoView) -> None:
            images = view.right is not None, view.disparity is not None
            self.publish(EGO_MOTION, ego_motion_fields(view.scene, odom_frame))
            self.publish(SCENE_HEALTH, scene_health(view.scene, odom_frame, self._arrived_ns))
            self.publish(SCENE, scene_fields(view.scene, odom_frame, camera_frame, *images))

        head = header(frame.stamp_ns, camera_frame)
        left = searched_image(frame, frame.inspection.faults if frame.inspection else ())
        if not self._images.shares(LEFT, frame.stamp_ns, left):
            self.publish(LEFT, image_fields(left, head))
        view = self._stage.step(frame, announce)
        scene = view.scene
        if view.right is not None and not self._images.shares(RIGHT, frame.stamp_ns, view.right):
            self.publish(RIGHT, image_fields(view.right, head))
        if view.disparity is not None and not self._images.shares(DISPARITY, frame.stamp_ns, view.disparity):
            self.publish(DISPARITY, disparity_fields(view.disparity, scene.camera, head))
        self._images.announce()
        self._road.see(frame.ground, view)
        for fault in worth_telling(scene.faults, self._faults):
            self.health.fault(fault)
        self._faults = scene.faults

    def housekeep(self) -> None:
        if not self.health.processed:
            self._images.announce()
        for text in self._notices.counts - self._noticed:
            self.health.problem(text)
        self._noticed = self._notices.counts.copy()
        for name in map(self.name_of, (SCENE, LEFT)):
            if self.count_publishers(name) > 1:
                self.complain(
                    f"another node publishes {name} too, and the results are mixed: "
                    "give each instance a namespace of its own, and choose a camera by remapping left/image"
                )
        for fault in (lost := self._inputs.transport_faults()):
            self.complain(fault)
        if self._message_input:
            self._judge_pairing(self._message_input, bool(lost))

    def _judge_pairing(self, message_input: MessageInput, lost: bool) -> None:
        """An image whose partner was lost or never sent says nothing of the cameras' timing."""
        now = time.monotonic()
        if message_input.unpaired > self._unpaired + 2:  # one or two may simply be on their way
            self.health.drop(message_input.unpaired - self._unpaired)
            self._unpaired, self._unpaired_since = message_input.unpaired, self._unpaired_since or now
        if lost or (message_input.topics.right or message_input.topics.depth) in self.health.silent():
            self._unpaired_since = None
        elif self._unpaired_since and now - self._unpaired_since > PAIRING_PATIENCE:
            self._unpaired_since = None
            self.complain(message_input.pairing_fault())


def create(config_file: Path | None) -> StageNode:
    return StereoNode(config_file)
