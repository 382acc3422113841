"""Trains the net that reads pan, tilt and roll from a close head."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from ..core.patches import as_batch
from .export import export
from .loop import half_precision, optimise
from .part_nets import trunk
from .part_samples import PartSamples
from .portraits import Portrait

SIZE, BATCH = (48, 48), 64


def _reshape_face(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Smooth warps and uneven light stand in for the faces that a small set lacks."""
    grid = np.stack(np.meshgrid(np.arange(SIZE[0]), np.arange(SIZE[1])), -1) + cv2.resize(
        rng.normal(0, 1.0, (4, 4, 2)), SIZE, interpolation=cv2.INTER_CUBIC
    )
    patch = cv2.remap(patch, grid.astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    patch = (patch * cv2.resize(np.exp(rng.normal(0, 0.17, (3, 3))), SIZE)[..., None]).clip(0, 255).astype(np.uint8)
    if rng.random() < 0.4:
        (left, top), (wide, tall) = rng.integers(0, 40, 2), rng.integers(6, 18, 2)
        patch[top : top + tall, left : left + wide] = rng.integers(0, 200)
    return patch


def train_head_pose(portraits: Sequence[Portrait], clutter: Sequence[np.ndarray], out: Path, steps: int) -> None:
    torch.manual_seed(0)
    samples, net = PartSamples([], portraits, clutter, 0), trunk(SIZE, 3)
    rng = samples.rng

    def sample() -> tuple[np.ndarray, list[float]]:
        roll = rng.normal(0, 0.08 if rng.random() < 0.5 else 0.3)
        patch, portrait = samples.portrait(SIZE, 1.55 * np.exp(rng.normal(0, 0.13)), roll)
        patch, sign = samples.finish(_reshape_face(patch, rng), 1.0, np.exp(rng.uniform(np.log(13), np.log(90))))
        return patch, [sign * portrait.pan, portrait.tilt, sign * roll]

    def batch_loss() -> torch.Tensor:
        patches, poses = zip(*(sample() for _ in range(BATCH)), strict=True)
        with half_precision():
            output = net(torch.from_numpy(as_batch(list(patches))).contiguous(memory_format=torch.channels_last))
        return functional.smooth_l1_loss(output.float(), torch.tensor(poses).float(), beta=0.1)

    optimise(net, batch_loss, steps, 2e-3, out.with_suffix(".checkpoint"), 0.1)
    export(net, torch.zeros(1, 3, *SIZE), out, {0: "batch"}, {"kind": "head_pose", "size": SIZE})
