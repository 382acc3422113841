"""The verifier's layers, and its training."""

from __future__ import annotations

from pathlib import Path

import torch
from torch import nn
from torch.nn import functional

from ...detection.verifier import BETTER_BOX, BOTH, CYCLIST, PAIR, PATCH, SOMEONE
from ..detector.net import PersonNet
from ..detector.patch_net import PatchNet, as_tensors, patch_head
from ..detector.warm_start import restore, start_from
from ..export import CALIBRATION_BATCHES, export, quantise
from ..loop import compiled, half_precision, optimise
from .samples import Examples

SHEETS = 16  # a step
LEARNING_RATE = 1.2e-3
WEIGHT_DECAY = 0.08
HEAD_CHANNELS = 48
DROPOUT = 0.1
LABEL_NOISE = 0.015  # the chance that a label is wrong, which caps what one such patch can cost
BOX_WEIGHT = 0.25
KIND_WEIGHT = 0.25
PAIR_WEIGHT = 1.0
BOTH_WEIGHT = 0.5
EXACT_ENOUGH = 0.2  # in the net's units for a box; a smaller error counts by its square


def _head(outputs: int) -> nn.Sequential:
    return patch_head(PATCH, HEAD_CHANNELS, outputs, DROPOUT)


class VerifierNet(PatchNet):
    """A detector's body, with one head for whoever is in the box and one for two people abreast."""

    def __init__(self, detector: PersonNet | None = None) -> None:
        super().__init__(detector)
        self.head, self.pairs = _head(PAIR), _head(BOTH.stop - PAIR)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        features = self.features(image)[1]
        return torch.cat([self.head(features), self.pairs(features)], 1)


def _draw(examples: Examples, sheets: int) -> list[torch.Tensor]:
    return as_tensors(each for _ in range(sheets) for each in examples.sheet())


def _surprise(logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Summed over the labels that are known."""
    known = ~labels.isnan()
    chances = LABEL_NOISE + (1 - 2 * LABEL_NOISE) * logits[known].sigmoid()
    return functional.binary_cross_entropy(chances, labels[known], reduction="sum")


def _misplacement(guesses: torch.Tensor, truths: torch.Tensor) -> torch.Tensor:
    """The mean over each box's four numbers."""
    return functional.smooth_l1_loss(guesses, truths, reduction="none", beta=EXACT_ENOUGH).mean(-1)


def _pair_misplacement(guesses: torch.Tensor, truths: torch.Tensor) -> torch.Tensor:
    """In whichever order fits better. A fixed order would make the net average two people who stand in line."""
    return torch.minimum(*(_misplacement(guesses, each).sum(1) for each in (truths, truths.flip(1))))


def fit_verifier(
    examples: Examples,
    detector: Path,
    out: Path,
    steps: int,
    minutes: float | None = None,
    earlier: Path | None = None,
) -> int:
    """Starts from an `earlier` verifier, or else from the layers of that `detector`. Returns the steps made."""
    torch.manual_seed(0)
    first = _draw(examples, 2 * SHEETS)[0]
    net = restore(VerifierNet(), earlier, "verifier", first) if earlier else VerifierNet(start_from(detector, first))
    net = net.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward = compiled(net, steps)

    def batch_loss() -> torch.Tensor:
        patches, someone, offsets, riding, pair, companion = _draw(examples, SHEETS)
        with half_precision():
            output = forward(patches.contiguous(memory_format=torch.channels_last)).float()
        both = _pair_misplacement(output[:, BOTH].unflatten(1, (2, 4)), torch.stack([offsets, companion], 1))
        return (
            _surprise(output[:, SOMEONE], someone)
            + BOX_WEIGHT * _misplacement(output[:, BETTER_BOX], offsets)[someone > 0].sum()
            + KIND_WEIGHT * _surprise(output[:, CYCLIST], riding)
            + PAIR_WEIGHT * _surprise(output[:, PAIR], pair)
            + BOTH_WEIGHT * both[pair > 0].sum()
        ) / len(output)

    checkpoint = out.with_suffix(".checkpoint")
    made = optimise(net, batch_loss, steps, LEARNING_RATE, checkpoint, WEIGHT_DECAY, orthogonal=True, minutes=minutes)
    write_verifier(net, examples, out)
    return made


def write_verifier(net: nn.Module, examples: Examples, out: Path) -> None:
    about = {"kind": "verifier"}
    export(net, _draw(examples, 1)[0][:1], out, {0: "batch"}, about)
    quantise(out, (_draw(examples, 2)[0].numpy() for _ in range(CALIBRATION_BATCHES)), about)
