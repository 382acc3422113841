"""The compact person detector's layers."""

from __future__ import annotations

import torch
from torch import nn
from torch.nn import functional

from ..loop import Residual, conv

STRIDE = 8  # px of an output cell
FIRST_OUTPUT = -4.5, 0, 0, 3.0, 4.0, -2.0  # before training: seldom a person, 20 by 55 px, and seldom a cyclist
HINTED_CHANNELS = 80, 96  # of the inner features, on cells of 16 and 32 px, that a teacher may guide
FIRST_GAIN = 0.1  # on the last layer's random weights, so that training starts near that


class PersonNet(nn.Module):
    """BGR 0-255 in. For each 8 px cell: a score logit, the centre's offset, log width and height, a cyclist logit.

    A stored detector's layers are found by these names when training starts from it: add layers, and rename none.
    """

    def __init__(self, light: bool = False) -> None:
        """A `light` net does without the blocks that large people and vehicles need."""
        super().__init__()
        self.fine = nn.Sequential(conv(3, 16, 4, 6), conv(16, 32), conv(32, 48, 2), Residual(48))
        self.middle = nn.Sequential(conv(48, 80, 2), Residual(80))
        self.coarse = nn.Sequential(conv(80, 96, 2), Residual(96), Residual(96), conv(96, 80, kernel=1))
        # A block at the coarsest cells costs a twentieth of the net, and sees a whole vehicle.
        self.context = nn.Sequential(*(Residual(96) for _ in range(0 if light else 3)))
        self.context_of_parts = nn.Identity() if light else Residual(80)
        self.merge = nn.Sequential(conv(80, 80), conv(80, 48, kernel=1))
        last = nn.Conv2d(48, 6, 1)
        self.head = nn.Sequential(conv(48, 48), last)
        last.weight.data *= FIRST_GAIN
        assert last.bias is not None
        last.bias.data = torch.tensor(FIRST_OUTPUT)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        return self.with_features(image)[0]

    def features(self, image: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """On cells of 8, 16 and 32 px."""
        fine = self.fine(image)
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
