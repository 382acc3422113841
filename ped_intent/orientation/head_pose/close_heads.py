"""Gives a full pose to heads that are large enough, within a budget, and feeds it back to the 360° estimate."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...compute.onnx_model import MODELS, OnnxModel
from ...compute.patches import as_batch, cut_patch
from ...core.angles import von_mises
from ...core.config import Config
from ...core.types import HeadPose
from ..single_frame import Reading
from .exemplars import Exemplars
from .mixed_state import MixedStateFilter

PAN_CONCENTRATION = 25.0  # about 11°, the pan's error
WRONG_POSE = 0.05  # the chance that a pan is of no use, so that it rules no direction out
COARSE_POWER = 0.5  # tempers the 360° estimate, which was read from the same pixels
LIKELY = 0.5  # a head gets a pose if it is more likely a head than not, and more likely seen from the front
LOWERED = np.radians([-25, -45])  # from here to there, a tilt rules out seeing the car
STILL_STEPS = 8  # a still image is shown to the particle filter this many times
STILL_INTERVAL = 0.06  # s apart, as by a camera

# A head's responses are those of the eight view classes, from facing the camera on, and then that of no head.
_VIEWS = slice(8)
_FROM_BEHIND = slice(3, 6)
_BACKGROUND = 8
_FRONTAL = np.array([1, 1, 0, 0, 0, 0, 0, 1])
_PROFILES = np.array([0, 0, 0.5, 0, 0, 0, 0.5, 0])
_MIRRORED = np.array([-1, 1, -1])  # pan, tilt and roll of a mirror image


def faces_camera(responses: np.ndarray) -> bool:
    """The pose models know only the front half of a head."""
    return bool(responses[_FROM_BEHIND].sum() < LIKELY * responses[_VIEWS].sum())


def sharpen(density: np.ndarray, views: np.ndarray, pose: HeadPose | None) -> np.ndarray:
    if pose is None:
        return density
    by_pose = (1 - WRONG_POSE) * von_mises(views, pose.pan, PAN_CONCENTRATION) + WRONG_POSE / (2 * np.pi)
    return density**COARSE_POWER * by_pose


def discount_lowered_head(responses: np.ndarray, pose: HeadPose | None) -> np.ndarray:
    """Someone bent over a phone faces the car without seeing it: that share moves to the two profile classes."""
    if pose is None:
        return responses
    moved = responses * np.interp(pose.tilt, LOWERED[::-1], [1, 0]) * _FRONTAL
    return responses - moved + moved.sum() * _PROFILES


class CloseHeads:
    def __init__(self, config: Config) -> None:
        self._config, self._seed = config.head_pose, config.runtime.seed
        own, method = Path(self._config.model) if self._config.model else None, self._config.method
        self._net = (
            OnnxModel(own or MODELS / "head_pose.onnx", config.runtime.provider).expect("head_pose")
            if method == "net"
            else None
        )
        self._exemplars = None if method in ("net", "off") else Exemplars.load(own or MODELS / "head_exemplars.npz")
        self._filters: dict[tuple[int, int], MixedStateFilter] = {}

    def step(
        self, image: np.ndarray, readings: Mapping[tuple[int, int], Reading], dt: float
    ) -> dict[tuple[int, int], HeadPose]:
        """`readings` come most critical first."""
        close = [
            (key, each.head_box)
            for key, each in readings.items()
            if each.head_box[3] - each.head_box[1] >= self._config.min_size
            and faces_camera(each.head)
            and each.head[_BACKGROUND] < LIKELY
        ]
        poses, filters = {}, {}
        for key, box in close[: self._config.budget]:
            centre, side = (box[:2] + box[2:]) / 2, float(box[3] - box[1])
            if self._net:
                poses[key] = self._by_net(self._net, image, centre, side)
            elif self._exemplars:
                filters[key] = self._filters[key] if key in self._filters and dt else self._new_filter(self._exemplars)
                poses[key] = filters[key].step(image, centre, side, dt)
        self._filters = filters
        return poses

    def still(self, image: np.ndarray, centre: np.ndarray, side: float) -> HeadPose | None:
        if self._net:
            return self._by_net(self._net, image, centre, side)
        if self._exemplars:
            particles = self._new_filter(self._exemplars)
            return [particles.step(image, centre, side, STILL_INTERVAL) for _ in range(STILL_STEPS)][-1]
        return None

    def _new_filter(self, exemplars: Exemplars) -> MixedStateFilter:
        return MixedStateFilter(exemplars, self._config.method, np.random.default_rng(self._seed))

    @staticmethod
    def _by_net(net: OnnxModel, image: np.ndarray, centre: np.ndarray, side: float) -> HeadPose:
        plain, mirrored = net(
            as_batch([cut_patch(image, centre, side, tuple(net.about["size"]), stretch=stretch) for stretch in (1, -1)])
        )
        return HeadPose(*((plain + mirrored * _MIRRORED) / 2).tolist())
