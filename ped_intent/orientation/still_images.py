"""Single-frame angles of a person crop or a head crop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..compute.patches import cut_patch
from ..core.angles import BIN_ANGLES, dominant_angle
from ..core.config import Config
from ..core.types import HeadPose
from .candidates import candidates
from .head_pose.close_heads import CloseHeads, faces_camera, sharpen
from .particle_filter import BODY_HEAD_KAPPA
from .single_frame import SingleFrameReader


@dataclass(frozen=True)
class StillAngles:
    body_view: float | None
    head_view: float
    head_pose: HeadPose | None


class StillReader:
    def __init__(self, config: Config) -> None:
        self._reader, self._close_heads = SingleFrameReader(config), CloseHeads(config)

    def person(self, image: np.ndarray) -> StillAngles:
        """Averages with the mirror image, which a single crop can afford."""
        reader, regions = self._reader, [candidates(np.array([0.0, 0, *image.shape[1::-1]]))]
        (plain,), (mirrored,) = reader.read(image, regions), reader.read(np.ascontiguousarray(image[:, ::-1]), regions)
        body = reader.body.density(plain.body, BIN_ANGLES) + reader.body.density(mirrored.body, -BIN_ANGLES)
        head = reader.head.density(plain.head, BIN_ANGLES) + reader.head.density(mirrored.head, -BIN_ANGLES)
        pose = self._close_heads.step(image, {(0, 0): plain}, 0.0).get((0, 0))
        # The neck's limit, as in the joint filter: it settles a head that could be facing either way.
        neck = body @ np.exp(BODY_HEAD_KAPPA * np.cos(BIN_ANGLES[:, None] - BIN_ANGLES))
        return StillAngles(
            float(dominant_angle(body)), float(dominant_angle(sharpen(head, BIN_ANGLES, pose) * neck)), pose
        )

    def head(self, image: np.ndarray) -> StillAngles:
        """The crop is about one and a half times the face."""
        net, centre, side = self._reader.head, np.array(image.shape[1::-1]) / 2, float(max(image.shape[:2]))
        plain, mirrored = net.responses(
            [cut_patch(image, centre, side, net.size, stretch=stretch) for stretch in (1, -1)]
        )
        density = net.density(plain, BIN_ANGLES) + net.density(mirrored, -BIN_ANGLES)
        pose = self._close_heads.still(image, centre, side)
        return StillAngles(
            None, float(dominant_angle(sharpen(density, BIN_ANGLES, pose if faces_camera(plain) else None))), pose
        )
