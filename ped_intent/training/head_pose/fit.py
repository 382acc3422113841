"""Trains the net that reads pan, tilt and roll from a close head."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from ...compute.patches import as_batch
from ..augment import log_uniform
from ..export import export
from ..loop import half_precision, optimise
from ..orientation.nets import trunk
from ..orientation.samples import PartSamples
from ..people.portraits import Portrait

SIZE = (48, 48)
BATCH = 64
LEARNING_RATE = 2e-3
WEIGHT_DECAY = 0.1
ROBUST_SCALE = 0.1  # rad of error from which the loss is linear

WARP_SIGMA = 1.0  # px
LIGHT_SIGMA = 0.17  # of the log gain
COVERED_SHARE = 0.4  # of the faces, by a plain rectangle:
COVER_CORNERS = (0, 40)  # px
COVER_SIDES = (6, 18)  # px
COVER_GREYS = (0, 200)  # grey levels
UPRIGHT_SHARE = 0.5  # of the heads
UPRIGHT_SIGMA = 0.08  # rad of their roll
ROLL_SIGMA = 0.3  # rad of the others'
ZOOM = 1.55  # the region over the face box
ZOOM_SIGMA = 0.13  # of its logarithm
RESOLUTIONS = 13, 90  # px across the region


def _reshape_face(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Smooth warps and uneven light stand in for the faces that a small set lacks."""
    grid = np.stack(np.meshgrid(np.arange(SIZE[0]), np.arange(SIZE[1])), -1) + cv2.resize(
        rng.normal(0, WARP_SIGMA, (4, 4, 2)), SIZE, interpolation=cv2.INTER_CUBIC
    )
    patch = cv2.remap(patch, grid.astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    patch = (
        (patch * cv2.resize(np.exp(rng.normal(0, LIGHT_SIGMA, (3, 3))), SIZE)[..., None]).clip(0, 255).astype(np.uint8)
    )
    if rng.random() < COVERED_SHARE:
        (left, top), (wide, tall) = rng.integers(*COVER_CORNERS, 2), rng.integers(*COVER_SIDES, 2)
        patch[top : top + tall, left : left + wide] = rng.integers(*COVER_GREYS)
    return patch


def train_head_pose(portraits: Sequence[Portrait], clutter: Sequence[np.ndarray], out: Path, steps: int) -> None:
    torch.manual_seed(0)
    samples, net = PartSamples([], portraits, clutter, 0), trunk(SIZE, 3)
    rng = samples.rng

    def sample() -> tuple[np.ndarray, list[float]]:
        roll = rng.normal(0, UPRIGHT_SIGMA if rng.random() < UPRIGHT_SHARE else ROLL_SIGMA)
        patch, portrait = samples.portrait(SIZE, ZOOM * np.exp(rng.normal(0, ZOOM_SIGMA)), roll)
        patch, sign = samples.finish(_reshape_face(patch, rng), 1.0, log_uniform(rng, *RESOLUTIONS))
        return patch, [sign * portrait.pan, portrait.tilt, sign * roll]

    def batch_loss() -> torch.Tensor:
        patches, poses = zip(*(sample() for _ in range(BATCH)), strict=True)
        with half_precision():
            output = net(torch.from_numpy(as_batch(list(patches))).contiguous(memory_format=torch.channels_last))
        return functional.smooth_l1_loss(output.float(), torch.tensor(poses).float(), beta=ROBUST_SCALE)

    optimise(net, batch_loss, steps, LEARNING_RATE, out.with_suffix(".checkpoint"), WEIGHT_DECAY)
    export(net, torch.zeros(1, 3, *SIZE), out, {0: "batch"}, {"kind": "head_pose", "size": SIZE})
