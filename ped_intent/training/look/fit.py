"""Trains the net that tells a look at the car from a head turned away, and both from no head."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...compute.patches import as_batch
from ..export import CALIBRATION_BATCHES, CALIBRATION_PATCHES, export, quantise
from ..loop import Residual, conv, half_precision, optimise
from ..orientation.nets import CHECK_PATCHES, DROPOUT, LABEL_SMOOTHING, Standardise
from ..people.crop_folder import Crop
from ..people.portraits import Portrait
from .samples import LookSamples

BATCH = 64
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.1


def _look_net() -> nn.Sequential:
    """It ends in the strongest response anywhere, since a box tells only roughly where the head is."""
    layers = [Standardise(), conv(3, 16), conv(16, 32, 2), conv(32, 32), conv(32, 64, 2), Residual(64), conv(64, 64)]
    return nn.Sequential(*layers, nn.MaxPool2d(8), nn.Flatten(), nn.Dropout(DROPOUT), nn.Linear(64, 3))


def _draw(samples: LookSamples, count: int) -> tuple[torch.Tensor, torch.Tensor]:
    patches, chances = zip(*(samples.sample() for _ in range(count)), strict=True)
    return torch.from_numpy(as_batch(list(patches))), torch.from_numpy(np.array(chances, np.float32))


def train_look(
    groups: Sequence[Sequence[Crop]],
    portraits: Sequence[Portrait],
    clutter: Sequence[np.ndarray],
    out: Path,
    steps: int,
) -> dict[str, float]:
    """Returns figures on the people held out, with augmentation on."""
    torch.manual_seed(0)
    learn = [[crop for crop in group if not crop.held_out] or list(group) for group in groups]
    check = [crop for group in groups for crop in group if crop.held_out]
    samples = LookSamples(learn, portraits, clutter, 0)
    net = _look_net().to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def batch_loss() -> torch.Tensor:
        patches, chances = _draw(samples, BATCH)
        with half_precision():
            logits = net(patches.contiguous(memory_format=torch.channels_last))
        return functional.cross_entropy(logits.float(), chances, label_smoothing=LABEL_SMOOTHING)

    optimise(net, batch_loss, steps, LEARNING_RATE, out.with_suffix(".checkpoint"), decay=WEIGHT_DECAY, orthogonal=True)
    patches, chances = _draw(LookSamples([check] if check else learn, [], clutter, 1), CHECK_PATCHES)
    with torch.no_grad():
        right = (net(patches).argmax(1) == chances.argmax(1)).float().mean()
    export(nn.Sequential(net, nn.Softmax(1)), patches[:1], out, {0: "batch"}, {"kind": "look"})
    quantise(
        out, (_draw(samples, CALIBRATION_PATCHES)[0].numpy() for _ in range(CALIBRATION_BATCHES)), {"kind": "look"}
    )
    return {"training crops": sum(map(len, learn)), "held-out share right": float(right) if check else np.nan}
