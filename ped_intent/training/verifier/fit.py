"""Trains the verifier."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import torch
from torch import nn
from torch.nn import functional

from ...compute.onnx_model import OnnxModel
from ...compute.patches import as_batch
from ...core.errors import InputError
from ...detection.verifier import BETTER_BOX, BOTH, CYCLIST, PAIR, SOMEONE
from ..detector.hints import FeatureTeacher, HintedNet, hint_loss
from ..detector.warm_start import first_width, restore, start_from
from ..export import CALIBRATION_BATCHES, export, quantise
from ..loop import compiled, half_precision, optimise
from .feed import batches
from .net import WIDE, VerifierNet
from .samples import Examples

STATISTICS_SHEETS = 32  # from which a stored net's normalisation is restored
LEARNING_RATE = 1.2e-3
WARM_LEARNING_RATE = 7e-4  # from a stored verifier, which a higher one makes forget
WEIGHT_DECAY = 0.08
LABEL_NOISE = 0.015  # the chance that a label is wrong, which caps what one such patch can cost
BOX_WEIGHT = 0.25
KIND_WEIGHT = 0.25
PAIR_WEIGHT = 1.0
BOTH_WEIGHT = 0.5
HINT_WEIGHT = 1.5  # a label says one thing of a patch, and the teacher hundreds
EXACT_ENOUGH = 0.2  # in the net's units for a box; a smaller error counts by its square


def _draw(examples: Examples, sheets: int) -> torch.Tensor:
    return torch.from_numpy(as_batch([each.patch for _ in range(sheets) for each in examples.sheet()]))


def _surprise(logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Zero where the label is not known."""
    chances = LABEL_NOISE + (1 - 2 * LABEL_NOISE) * logits.sigmoid()
    return functional.binary_cross_entropy(chances, labels.nan_to_num(), reduction="none") * ~labels.isnan()


def _misplacement(guesses: torch.Tensor, truths: torch.Tensor) -> torch.Tensor:
    """The mean over each box's four numbers."""
    return functional.smooth_l1_loss(guesses, truths, reduction="none", beta=EXACT_ENOUGH).mean(-1)


def _pair_misplacement(guesses: torch.Tensor, truths: torch.Tensor) -> torch.Tensor:
    """In whichever order fits better. A fixed order would make the net average two people who stand in line."""
    return torch.minimum(*(_misplacement(guesses, each).sum(1) for each in (truths, truths.flip(1))))


def _losses(output: torch.Tensor, *labels: torch.Tensor) -> torch.Tensor:
    """One for each patch. The labels are in the order of an Example's."""
    someone, offsets, riding, pair, companion = labels
    both = _pair_misplacement(output[:, BOTH].unflatten(1, (2, 4)), torch.stack([offsets, companion], 1))
    return (
        _surprise(output[:, SOMEONE], someone)
        + BOX_WEIGHT * _misplacement(output[:, BETTER_BOX], offsets) * (someone > 0)
        + KIND_WEIGHT * _surprise(output[:, CYCLIST], riding)
        + PAIR_WEIGHT * _surprise(output[:, PAIR], pair)
        + BOTH_WEIGHT * both * (pair > 0)
    )


class Beginning:
    """The nets that a training begins with. They are opened at once: finding the examples takes minutes."""

    def __init__(
        self, detector: Path, earlier: Path | None = None, wide: bool = False, hints: Path | None = None
    ) -> None:
        """An `earlier` verifier, which may be made `wide`, or else the layers of that `detector`.

        `hints` is a YOLOX file, whose features the net learns to predict.
        """
        if wide and not earlier:
            raise InputError("--wide widens a stored verifier: train one without it, then give that as --go-on-from")
        self._detector, self._earlier, self._wide = detector, earlier, wide
        self.judge = OnnxModel(earlier).expect("verifier") if earlier else None
        self.teacher = FeatureTeacher(hints) if hints else None
        self.rate = WARM_LEARNING_RATE if earlier else LEARNING_RATE

    def net(self, patches: torch.Tensor) -> VerifierNet:
        if not self._earlier:
            return VerifierNet(start_from(self._detector, patches))
        wide = self._wide or first_width(self._earlier, "verifier") == WIDE.first
        return restore(VerifierNet(wide=wide), self._earlier, "verifier", patches, settled=not wide)


def fit_verifier(examples: Examples, beginning: Beginning, out: Path, steps: int, minutes: float | None = None) -> int:
    """Returns the steps made."""
    torch.manual_seed(0)
    net, teacher = beginning.net(_draw(examples, STATISTICS_SHEETS)), beginning.teacher
    hinted = HintedNet(net, teacher).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward, feed = compiled(hinted, steps), batches(examples, beginning.judge, teacher)

    def batch_loss() -> torch.Tensor:
        batch = next(feed)
        with half_precision():
            output, guesses = forward(batch.patches)
        loss = _losses(output.float(), *batch.labels) @ batch.shares
        return loss + HINT_WEIGHT * hint_loss(guesses, batch.hints) if teacher else loss

    rate, checkpoint = beginning.rate, out.with_suffix(".checkpoint")
    with closing(feed):
        made = optimise(hinted, batch_loss, steps, rate, checkpoint, WEIGHT_DECAY, orthogonal=True, minutes=minutes)
    write_verifier(net, examples, out)
    return made


def write_verifier(net: nn.Module, examples: Examples, out: Path) -> None:
    about = {"kind": "verifier"}
    export(net, _draw(examples, 1)[:1], out, {0: "batch"}, about)
    quantise(out, (_draw(examples, 2).numpy() for _ in range(CALIBRATION_BATCHES)), about)
