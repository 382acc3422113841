"""From ROS messages to frames. The bag reader and the stereo node both use it, which is why they agree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.config import Config
from ..core.notices import Notices
from ..core.types import Frame
from ..ego_motion.mount import Mount, StaticTransforms, Transforms
from .calibration import from_camera_info
from .framer import Framer
from .image_decoding import ImageDecoder, decode_depth, unpack
from .pairing import OnPair, Pairer, SkewLimit, StampPairer, stamp_ns
from .topics import Topics


class Intake:
    def __init__(
        self,
        topics: Topics,
        config: Config,
        notices: Notices,
        pairer: Callable[[OnPair], Pairer] = StampPairer,
        unpacker: Callable[[Any], np.ndarray] = unpack,
        transforms: Transforms | None = None,
    ) -> None:
        self.topics, self._config = topics, config
        self.framer, self.transforms = Framer(config, notices), transforms or StaticTransforms()
        self.framer.raw = not topics.rectified
        self.pairs: list[tuple[Any, Any]] = []  # complete and waiting, oldest first
        self.unpaired, self.mount_from_tf = 0, False
        self._decoder = ImageDecoder(config.input.bit_depth, unpacker)
        self._skew = SkewLimit(config.input.max_stamp_skew)
        self._pairer = pairer(self._paired)

    def _paired(self, left: Any, partner: Any) -> None:
        self.pairs.append((left, partner))
        self.unpaired -= 1

    def add(self, role: str, message: Any) -> None:
        if role == "left":
            self._skew.note(stamp_ns(message))
            self.unpaired += 1
            if self.topics.right or self.topics.depth:
                self._pairer.add(0, message, self._skew.seconds)
            else:
                self._paired(message, None)
        elif role in ("right", "depth"):
            self._pairer.add(1, message, self._skew.seconds)
        elif role == "odometry":
            self.framer.ego.add_message(stamp_ns(message), message)
        elif role == "tf":
            self.transforms.add(message)
        else:
            self.framer.calibrate(role == "right_info", from_camera_info(message))

    def missing_calibrations(self) -> list[str]:
        """CameraInfo topics that exist but have not spoken yet."""
        return [
            topic
            for topic, known in zip(
                (self.topics.left_info, self.topics.right_info), self.framer.calibrations, strict=True
            )
            if topic and known is None
        ]

    def awaits_odometry(self, left: Any) -> bool:
        return bool(self.topics.odometry) and not self.framer.ego.reaches(stamp_ns(left))

    def pairing_fault(self) -> str:
        partner = self.topics.right or self.topics.depth
        return (
            f"images on {self.topics.left} had no partner on {partner} within {self._skew.seconds * 1e3:.0f} ms "
            "and were skipped: trigger the cameras together, or raise input.max_stamp_skew"
        )

    def frame(self, left: Any, partner: Any) -> Frame | None:
        """None for a frame that is out of order."""
        framer, camera_frame = self.framer, left.header.frame_id
        if not framer.in_order(stamp_ns(left)):
            return None
        bases = (framer.ego.child_frame, self._config.mount.base_frame)
        found = (self.transforms.lookup(base, camera_frame) for base in bases if base and camera_frame)
        camera_in_base = next((each for each in found if each is not None), None)
        framer.mount, self.mount_from_tf = Mount.of(self._config.mount, camera_in_base), camera_in_base is not None
        image = self._decoder.image(left)
        if self.topics.depth:
            return framer.frame(
                stamp_ns(left),
                image,
                depth=decode_depth(partner),
                depth_rectified=hasattr(partner, "min_disparity") or "rect" in self.topics.depth,
            )
        if (
            partner is not None
            and (between := self.transforms.lookup(camera_frame, partner.header.frame_id)) is not None
        ):
            framer.tf_baseline = float(np.linalg.norm(between[:3, 3]))
        return framer.frame(
            stamp_ns(left), image, partner and self._decoder.image(partner, grey=not self._config.input.swap_cameras)
        )
