"""The verifier's layers, and its training."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...compute.patches import as_batch
from ...detection.verifier import CYCLIST, LOG_GROWTH, PATCH, SHIFT, SOMEONE
from ..detector.net import HINTED_CHANNELS, STRIDE, PersonNet
from ..detector.warm_start import start_from
from ..export import CALIBRATION_BATCHES, export, quantise
from ..loop import compiled, conv, half_precision, optimise
from .samples import Example, Examples

SHEETS = 16  # a step
LEARNING_RATE = 1.2e-3
WEIGHT_DECAY = 0.08
HEAD_CHANNELS = 48
DROPOUT = 0.1
LABEL_NOISE = 0.015  # the chance that a label is wrong, which caps what one such patch can cost
BOX_WEIGHT = 0.25
KIND_WEIGHT = 0.25
EXACT_ENOUGH = 0.2  # in the net's units for a box; a smaller error counts by its square


class VerifierNet(nn.Module):
    """A detector's body, and a head that reads all its cells apart: it matters where in the window someone is."""

    def __init__(self, body: PersonNet) -> None:
        super().__init__()
        del body.head, body.merge[1]
        self.body, cells = body, PATCH[0] * PATCH[1] // (2 * STRIDE) ** 2
        self.head = nn.Sequential(
            conv(HINTED_CHANNELS[0], HEAD_CHANNELS),
            nn.Flatten(),
            nn.Dropout(DROPOUT),
            nn.Linear(HEAD_CHANNELS * cells, CYCLIST + 1),
        )

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        return self.head(self.body.features(patches)[1])


def _draw(examples: Examples, sheets: int) -> list[torch.Tensor]:
    drawn: list[Example] = [each for _ in range(sheets) for each in examples.sheet()]
    patches, *labels = zip(*drawn, strict=True)
    return [torch.from_numpy(as_batch(patches)), *(torch.from_numpy(np.array(each, np.float32)) for each in labels)]


def _surprise(logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Summed over the labels that are known."""
    known = ~labels.isnan()
    chances = LABEL_NOISE + (1 - 2 * LABEL_NOISE) * logits[known].sigmoid()
    return functional.binary_cross_entropy(chances, labels[known], reduction="sum")


def fit_verifier(examples: Examples, detector: Path, out: Path, steps: int, minutes: float | None = None) -> int:
    """Starts from the layers of that `detector`. Returns the steps that were made."""
    torch.manual_seed(0)
    net = VerifierNet(start_from(detector, _draw(examples, 2 * SHEETS)[0])).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward = compiled(net, steps)

    def batch_loss() -> torch.Tensor:
        patches, someone, offsets, riding = _draw(examples, SHEETS)
        with half_precision():
            output = forward(patches.contiguous(memory_format=torch.channels_last)).float()
        boxes, near = output[:, SHIFT.start : LOG_GROWTH.stop], someone > 0
        placing = functional.smooth_l1_loss(boxes[near], offsets[near], reduction="sum", beta=EXACT_ENOUGH)
        kind = _surprise(output[:, CYCLIST], riding)
        return (_surprise(output[:, SOMEONE], someone) + BOX_WEIGHT * placing / 4 + KIND_WEIGHT * kind) / len(output)

    checkpoint = out.with_suffix(".checkpoint")
    made = optimise(net, batch_loss, steps, LEARNING_RATE, checkpoint, WEIGHT_DECAY, orthogonal=True, minutes=minutes)
    write_verifier(net, examples, out)
    return made


def write_verifier(net: nn.Module, examples: Examples, out: Path) -> None:
    about = {"kind": "verifier"}
    export(net, _draw(examples, 1)[0][:1], out, {0: "batch"}, about)
    quantise(out, (_draw(examples, 2)[0].numpy() for _ in range(CALIBRATION_BATCHES)), about)
