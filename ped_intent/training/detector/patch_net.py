"""What the nets share that look at one box with a detector's layers: the verifier and the legs net."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import nn

from ...compute.patches import as_batch
from ..loop import conv
from .net import STRIDE, USUAL, PersonNet, Widths
from .warm_start import FILTER_SIZE


class PatchNet(PersonNet):
    """A detector's body, up to its cells of 16 px."""

    def __init__(self, detector: PersonNet | None = None, widths: Widths = USUAL) -> None:
        super().__init__(widths=widths)
        for name, part in detector.named_children() if detector else ():
            setattr(self, name, part)
        del self.merge[1]


def patch_head(
    patch: tuple[int, int], channels: int, outputs: int, dropout: float = 0.0, widths: Widths = USUAL
) -> nn.Sequential:
    """It reads all cells apart: it matters where in the window someone is."""
    first, cells = conv(widths.middle, channels), patch[0] * patch[1] // (2 * STRIDE) ** 2
    nn.init.normal_(first.get_parameter("0.weight"), std=FILTER_SIZE)
    return nn.Sequential(first, nn.Flatten(), nn.Dropout(dropout), nn.Linear(channels * cells, outputs))


def as_tensors(examples: Iterable[tuple[Any, ...]]) -> list[torch.Tensor]:
    """Each example is a patch and its labels."""
    patches, *labels = zip(*examples, strict=True)
    return [torch.from_numpy(as_batch(patches)), *(torch.from_numpy(np.array(each, np.float32)) for each in labels)]
