"""The legs net's layers, and its training."""

from __future__ import annotations

from pathlib import Path

import torch
from torch.nn import functional

from ...detection.legs_net import CUT_OFF, GROWTH, SIDE, SOMEONE, UNIT
from ..detector.net import PersonNet
from ..detector.patch_net import PatchNet, as_tensors, patch_head
from ..detector.warm_start import start_from
from ..export import CALIBRATION_BATCHES, CALIBRATION_PATCHES, export, quantise
from ..loop import compiled, half_precision, optimise
from .samples import Examples

BATCH = 48
LEARNING_RATE = 1.2e-3
WEIGHT_DECAY = 0.08
HEAD_CHANNELS = 32
EXACT_ENOUGH = 0.2  # in the net's unit of growth; a smaller error counts by its square
CUT_OFF_WEIGHT = 0.3


class _Net(PatchNet):
    def __init__(self, detector: PersonNet) -> None:
        super().__init__(detector)
        self.head = patch_head((SIDE, SIDE), HEAD_CHANNELS, SOMEONE + 1)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        features = self.head[:-1](self.features(image)[1])
        with torch.autocast("cpu", enabled=False):
            return self.head[-1](features.float())


def _draw(examples: Examples, count: int) -> list[torch.Tensor]:
    return as_tensors(examples.draw() for _ in range(count))


def fit_legs(examples: Examples, detector: Path, out: Path, steps: int, minutes: float | None = None) -> int:
    """Starts from the layers of that `detector`. Returns the steps made."""
    torch.manual_seed(0)
    net = _Net(start_from(detector, _draw(examples, 2 * BATCH)[0]))
    net = net.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward = compiled(net, steps)

    def batch_loss() -> torch.Tensor:
        patches, growth, cut_off, someone, _ = _draw(examples, BATCH)
        with half_precision():
            output = forward(patches.contiguous(memory_format=torch.channels_last))
        errors = functional.smooth_l1_loss(output[:, GROWTH], growth / UNIT, reduction="none", beta=EXACT_ENOUGH)
        surprise = functional.binary_cross_entropy_with_logits
        return (
            (errors * someone).mean()
            + CUT_OFF_WEIGHT * surprise(output[:, CUT_OFF], cut_off, someone)
            + surprise(output[:, SOMEONE], someone)
        )

    checkpoint, about = out.with_suffix(".checkpoint"), {"kind": "legs"}
    made = optimise(net, batch_loss, steps, LEARNING_RATE, checkpoint, WEIGHT_DECAY, orthogonal=True, minutes=minutes)
    export(net, _draw(examples, 1)[0], out, {0: "batch"}, about)
    quantise(out, (_draw(examples, CALIBRATION_PATCHES)[0].numpy() for _ in range(CALIBRATION_BATCHES)), about)
    return made
