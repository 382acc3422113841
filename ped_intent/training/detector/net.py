"""The compact person detector's layers."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import nn
from torch.nn import functional

from ..loop import Residual, conv

STRIDE = 8  # px of an output cell
FIRST_OUTPUT = -4.5, 0, 0, 3.0, 4.0, -2.0  # before training: seldom a person, 20 by 55 px, and seldom a cyclist
FIRST_GAIN = 0.1  # on the last layer's random weights, so that training starts near that


class Widths(NamedTuple):
    """Channels. The first two are on cells of 4 px, and the others on cells of 8, 16 and 32 px."""

    first: int
    second: int
    fine: int
    middle: int
    coarse: int


USUAL = Widths(16, 32, 48, 80, 96)


class PersonNet(nn.Module):
    """BGR 0-255 in. For each 8 px cell: a score logit, the centre's offset, log width and height, a cyclist logit.

    A stored detector's layers are found by these names when training starts from it: add layers, and rename none.
    """

    def __init__(self, light: bool = False, widths: Widths = USUAL) -> None:
        """A `light` net does without the blocks that large people and vehicles need."""
        super().__init__()
        first, second, fine, middle, coarse = widths
        self.hinted_channels = middle, coarse  # of the inner features that a teacher may guide
        self.fine = nn.Sequential(conv(3, first, 4, 6), conv(first, second), conv(second, fine, 2), Residual(fine))
        self.context_of_details: nn.Module = nn.Identity()
        self.middle = nn.Sequential(conv(fine, middle, 2), Residual(middle))
        self.coarse = nn.Sequential(
            conv(middle, coarse, 2), Residual(coarse), Residual(coarse), conv(coarse, middle, kernel=1)
        )
        # A block at the coarsest cells costs a twentieth of the net, and sees a whole vehicle.
        self.context = nn.Sequential(*(Residual(coarse) for _ in range(0 if light else 3)))
        self.context_of_parts = nn.Identity() if light else Residual(middle)
        self.merge = nn.Sequential(conv(middle, middle), conv(middle, fine, kernel=1))
        last = nn.Conv2d(fine, 6, 1)
        self.head = nn.Sequential(conv(fine, fine), last)
        last.weight.data *= FIRST_GAIN
        assert last.bias is not None
        last.bias.data = torch.tensor(FIRST_OUTPUT)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        return self.with_features(image)[0]

    def features(self, image: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """On cells of 8, 16 and 32 px."""
        fine = self.context_of_details(self.fine(image))
        coarse = middle = self.context_of_parts(self.middle(fine))
        *deepening, narrowing = self.coarse
        for layer in (*deepening, self.context):
            coarse = layer(coarse)
        return fine, self.merge[0](middle + functional.interpolate(narrowing(coarse), scale_factor=2.0)), coarse

    def with_features(self, image: torch.Tensor) -> tuple[torch.Tensor, list[torch.Tensor]]:
        fine, middle, coarse = self.features(image)
        features = self.head[0](fine + functional.interpolate(self.merge[1](middle), scale_factor=2.0))
        with torch.autocast("cpu", enabled=False):  # box sizes need more than bfloat16's three digits
            return self.head[1](features.float()), [middle, coarse]
