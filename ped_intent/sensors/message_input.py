"""From ROS messages to frames. The bag reader and the stereo node both use it, which is why they agree."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.config import Config
from ..core.notices import Notices
from ..core.rig_config import BELOW_CAMERA
from ..core.types import Frame
from ..ego_motion.car_frames import CarFrames, locate
from ..ego_motion.mount import StaticTransforms, Transforms
from .calibration import registration
from .calibration.camera import from_camera_info
from .calibration.camera_infos import CameraInfos
from .depth import DepthReader
from .frame_builder import FrameBuilder, RigError
from .image_decoding import ImageDecoder, unpack
from .odometry_input import OdometryInput
from .pairing import OnPair, Pairer, SkewLimit, StampPairer, stamp_ns
from .topics import Topics

STAMPED = ("left", "right", "depth", "odometry")  # the roles whose stamps matter


class MessageInput:
    def __init__(
        self,
        topics: Topics,
        config: Config,
        notices: Notices,
        pairer: Callable[[OnPair], Pairer] = StampPairer,
        unpacker: Callable[[Any], np.ndarray] = unpack,
        transforms: Transforms | None = None,
    ) -> None:
        self.topics, self._config, self._notices = topics, config, notices
        self.builder, self.transforms = FrameBuilder(config, notices), transforms or StaticTransforms()
        self.builder.raw, self.builder.side_by_side = not topics.rectified, topics.side_by_side or None
        self.builder.from_ros = True
        self.odometry = OdometryInput(topics.odometry, topics.odometry_is_pose, config, self.builder)
        self.pairs: list[tuple[Any, Any]] = []  # complete and waiting, oldest first
        self.unpaired, self.mount_from_tf = 0, False
        self.zero_stamps: Counter[str] = Counter()  # in a row, by role; one alone is a simulation's first instant
        self._infos: defaultdict[str, CameraInfos] = defaultdict(CameraInfos)  # by topic
        self._located: dict[tuple[str, str], CarFrames] = {}  # until TF or the frames' names change
        self._decoder, self._depth = ImageDecoder(config.input.bit_depth, unpacker), DepthReader(topics.depth)
        self._skew = SkewLimit(config.input.max_stamp_skew)
        self._pairer = pairer(self._paired)

    def _paired(self, left: Any, partner: Any) -> None:
        self.pairs.append((left, partner))
        self.unpaired -= 1

    def add(self, role: str, message: Any, arrival_ns: int | None = None) -> None:
        """`arrival_ns` is when it was logged or received. The roles are those of `Topics`, "tf_static" and "tf"."""
        if role in STAMPED and arrival_ns and hasattr(message, "header"):
            self._stamp(role, message, arrival_ns)
        if role == "left":
            self._add_left(message, arrival_ns)
        elif role in ("right", "depth"):
            self._pairer.add(1, message, self._skew.seconds)
        elif role == "odometry":
            self.odometry.add(message, arrival_ns)
        elif role == "steering":
            self.odometry.add_steering(message)
        elif role in ("tf", "tf_static"):
            self.add_transforms(message)
            if role == "tf":
                self.odometry.add_tf(message, arrival_ns)
        else:
            self._add_info(role, message)

    def add_transforms(self, message: Any) -> None:
        self.transforms.add(message)
        self.odometry.note_tree(message)
        self._located = {}

    def _stamp(self, role: str, message: Any, arrival_ns: int) -> None:
        self.zero_stamps[role] = 0 if stamp_ns(message) else self.zero_stamps[role] + 1
        if self.zero_stamps[role] > 1:
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(arrival_ns, 10**9)
            self._notices.say_once(
                f"the stamps on {self.topics.roles()[role]} are zero, so log times are used, which are late and "
                "uneven: make the driver stamp each message with its capture time"
            )

    def _add_left(self, message: Any, arrival_ns: int | None) -> None:
        self._skew.note(stamp_ns(message))
        self.odometry.camera_frame = message.header.frame_id
        if arrival_ns is not None:
            self.builder.motion.clocks.heard_image(stamp_ns(message), arrival_ns)
        self.unpaired += 1
        if self.topics.right or self.topics.depth:
            self._pairer.add(0, message, self._skew.seconds)
        else:
            self._paired(message, None)

    def _add_info(self, role: str, message: Any) -> None:
        self._infos[self.topics.roles()[role]].add(message.header.frame_id, from_camera_info(message))

    def missing_calibrations(self) -> list[str]:
        """CameraInfo topics that exist but have not spoken yet."""
        topics = self.topics.left_info, self.topics.right_info
        known = zip(topics, self.builder.calibrations, strict=True)
        return list(dict.fromkeys(topic for topic, given in known if topic and not given and not self._infos[topic]))

    def awaits_odometry(self, left: Any) -> bool:
        expected = bool(self.topics.odometry or self.odometry.link)
        return expected and not self.builder.ego.reaches(stamp_ns(left) + self.builder.motion.clocks.offset_ns)

    def pairing_fault(self) -> str:
        partner = self.topics.right or self.topics.depth
        return (
            f"images on {self.topics.left} had no partner on {partner} within {self._skew.seconds * 1e3:.0f} ms "
            "and were skipped: trigger the cameras together, or raise input.max_stamp_skew"
        )

    def frame(self, left: Any, partner: Any) -> Frame | None:
        """None for a frame that is out of order."""
        builder, camera_frame = self.builder, left.header.frame_id
        if not builder.in_order(stamp_ns(left)):
            return None
        partner_frame = partner.header.frame_id if partner is not None else ""
        between = self.transforms.lookup(camera_frame, partner_frame) if camera_frame and partner_frame else None
        if self.topics.right and between is not None:
            builder.tf_baseline = float(np.linalg.norm(between[:3, 3]))
        builder.remarks = [*self.topics.remarks, *self._place(camera_frame)]
        self._calibrate(camera_frame, partner_frame)
        image = self._decoder.image(left)
        if self.topics.depth:
            depth, rectified = self._depth_for(image, camera_frame, partner, between)
            return builder.frame(stamp_ns(left), image, depth=depth, depth_rectified=rectified)
        may_lead = self._config.input.swap_cameras or bool(builder.turns)  # it may become the left image
        return builder.frame(stamp_ns(left), image, partner and self._decoder.image(partner, grey=not may_lead))

    def _place(self, camera_frame: str) -> list[str]:
        """Puts camera and odometry on the car, and returns what is to be said of that."""
        axes, mount = self.odometry.axes, self._config.mount
        child = axes.latest.child if axes.latest else ""
        if (camera_frame, child) not in self._located:
            self._located = {(camera_frame, child): locate(self.transforms, mount, camera_frame, child)}
        frames = self._located[camera_frame, child]
        self.builder.mount, self.mount_from_tf = frames.mount, frames.placed
        axes.settle(frames.child_in_base)
        if not mount.use_tf or frames.placed or mount.x or mount.y or child == BELOW_CAMERA:
            return [*axes.remarks]
        return [
            *axes.remarks,
            f"the mount is unknown, as TF does not join {mount.base_frame} to '{camera_frame}': the camera is "
            "taken to sit at the base frame's origin; supply /tf_static, or set mount.x and mount.y",
        ]

    def _calibrate(self, left_frame: str, right_frame: str) -> None:
        topics, builder, config = self.topics, self.builder, self._config.input
        pair = self._infos[topics.left_info].of(left_frame), self._infos[topics.right_info].of(right_frame)
        if topics.left_info == topics.right_info and pair[0] and not config.right_calibration:
            told_apart = self._infos[topics.left_info].pair(left_frame, right_frame)
            if not (told_apart or config.baseline or builder.tf_baseline):
                raise RigError(
                    f"both cameras have the one CameraInfo topic {topics.left_info}, and neither frame_id nor Tx "
                    "tells theirs apart: give each camera a namespace of its own, or set input.baseline"
                )
            pair = told_apart or pair
        for side, calibration in enumerate(pair):
            if calibration:
                builder.calibrate(side, calibration)

    def _depth_for(
        self, image: np.ndarray, camera_frame: str, message: Any, between: np.ndarray | None
    ) -> tuple[np.ndarray | None, bool]:
        """Depth as the left camera sees it, and whether that is rectified."""
        topic, frame, remarks = self.topics.depth, message.header.frame_id, self.builder.remarks
        depth, rectified = self._depth.metres(message), hasattr(message, "min_disparity") or "rect" in topic
        remarks += self._depth.remarks
        own, left = self._infos[self.topics.depth_info].of(frame), self.builder.calibrations[0]
        same_lens = own is None or left is None or registration.same_lens(own, left)
        same_frame = not (frame and camera_frame) or frame.lstrip("/") == camera_frame.lstrip("/")
        between = None if between is None else registration.between_optical_frames(between)
        if between is not None and registration.is_elsewhere(between):
            remarks.append(
                f"TF shows that {topic} is another camera's depth, so it is not used: check input.depth_topic"
            )
            return None, False
        same_place = same_frame or (between is not None and not registration.is_beside(between))
        if same_lens and (same_place or "aligned" in topic or "registered" in topic):
            return depth, rectified
        if not (own and left) or (same_lens and between is None):
            remarks.append(
                f"the depth on {topic} is in the frame '{frame}' and the image in '{camera_frame}', so it may not be "
                "aligned: have the driver align it, or supply its CameraInfo and TF"
            )
            return depth, rectified
        guess = "" if same_frame or between is not None else ", as if from the same place since TF does not join them"
        remarks.append(f"the depth on {topic} is not aligned with the image, and is registered to it{guess}")
        return registration.register(
            depth, own, left, image.shape[1::-1], np.eye(4) if between is None else between
        ), True
