"""The orientation nets. Each takes BGR patches and gives eight orientation responses and one for background."""

from __future__ import annotations

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...core.angles import CLASS_ANGLES, wrap
from ..loop import Residual, conv

DROPOUT = 0.2
LABEL_SMOOTHING = 0.01
CHECK_PATCHES = 2000  # on which a trained net is scored
NOISE_CONTRAST = 4  # grey levels added to a patch's contrast, so that a blank one's noise is not blown up

# Of the local receptive fields.
FIRST_GAIN = 5  # on the random weights, or the sigmoids start out, and stay, in their linear part
FIRST_BIAS = -1.5  # log odds before training
OUTPUT_GAIN = 0.2  # on the sum of the branches
HEAD_CLASS_DEG = 33.75  # of 16 labels, a head class takes in its two neighbours
BODY_CLASS_DEG = 11.25  # a body class does not
OTHER_CLASS_DEG = 67.5  # from a class's angle to its negatives; neighbouring classes are neither
WIDE_CLASS = 0.3  # rad, between the two widths
WIDE_WEIGHT = 2.0  # of a positive beside a negative
NARROW_WEIGHT = 6.0  # a narrow class has a third as many positives


class Standardise(nn.Module):
    """Takes out each patch's brightness and contrast."""

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        centred = patches - patches.mean((1, 2, 3), keepdim=True)
        return centred / (centred.abs().mean((1, 2, 3), keepdim=True) + NOISE_CONTRAST)


class LocalReceptiveFields(nn.Module):
    """Nine separate one-against-all detectors, each of 48 sigmoid branches with 5x5 fields at stride 2, on grey."""

    def __init__(self, size: tuple[int, int], part: str) -> None:
        super().__init__()
        self.standardise = Standardise()
        self.fields = nn.Conv2d(1, 9 * 48, 5, 2)
        self.fields.weight.data *= FIRST_GAIN
        self.weights = nn.Parameter(torch.zeros(9, 48 * ((size[0] - 3) // 2) * ((size[1] - 3) // 2)))
        self.bias = nn.Parameter(torch.full((9,), FIRST_BIAS))
        self.class_width = np.radians(HEAD_CLASS_DEG if part == "head" else BODY_CLASS_DEG)

    def logits(self, patches: torch.Tensor) -> torch.Tensor:
        hidden = self.fields(self.standardise(patches.mean(1, keepdim=True)).contiguous()).sigmoid() - 0.5
        return (hidden.reshape(-1, 9, self.weights.shape[1]) * self.weights).sum(-1) * OUTPUT_GAIN + self.bias

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        return self.logits(patches).sigmoid()

    def loss(self, logits: torch.Tensor, angles: np.ndarray) -> torch.Tensor:
        apart = abs(wrap(np.nan_to_num(angles)[:, None] - CLASS_ANGLES))
        absent = np.isnan(angles)[:, None]
        positive = np.hstack([(apart <= self.class_width) & ~absent, absent])
        negative = np.hstack([(apart > np.radians(OTHER_CLASS_DEG)) | absent, ~absent])
        weight = positive * (WIDE_WEIGHT if self.class_width > WIDE_CLASS else NARROW_WEIGHT) + negative
        return functional.binary_cross_entropy_with_logits(
            logits, torch.from_numpy(positive).float(), torch.from_numpy(weight).float()
        )


def trunk(size: tuple[int, int], outputs: int) -> nn.Sequential:
    """A small convolutional net for patches whose sides are multiples of 8, or of 16 above 32 px."""
    stem = [conv(3, 16, 2), conv(16, 32, 2)] if max(size) > 32 else [conv(3, 16), conv(16, 32, 2)]
    cells = size[0] * size[1] // (256 if max(size) > 32 else 64)
    layers = [Standardise(), *stem, conv(32, 32), conv(32, 64, 2), Residual(64), conv(64, 96, 2)]
    return nn.Sequential(
        *layers, nn.Flatten(), nn.Dropout(DROPOUT), nn.Linear(96 * cells, 96), nn.ReLU(), nn.Linear(96, outputs)
    )


class Convolutional(nn.Module):
    def __init__(self, size: tuple[int, int]) -> None:
        super().__init__()
        self.trunk = trunk(size, 9)

    def logits(self, patches: torch.Tensor) -> torch.Tensor:
        return self.trunk(patches)

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        return self.logits(patches).softmax(1)

    def loss(self, logits: torch.Tensor, angles: np.ndarray) -> torch.Tensor:
        """An angle is shared between its two nearest classes, so that their mean gives it back."""
        absent = np.isnan(angles)[:, None]
        shares = (1 - abs(wrap(np.nan_to_num(angles)[:, None] - CLASS_ANGLES)) / (np.pi / 4)).clip(0) * ~absent
        return functional.cross_entropy(
            logits, torch.from_numpy(np.hstack([shares, absent])).float(), label_smoothing=LABEL_SMOOTHING
        )
