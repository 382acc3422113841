"""The road net's layers, and its training."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...compute.patches import as_batch
from ...curb.road_net import KIND, ROAD, STRIDE
from ..export import CALIBRATION_BATCHES, export, quantise
from ..loop import Residual, compiled, conv, half_precision, optimise
from .road_folder import read_road_folder
from .views import VIEW, RoadViews

BATCH = 12  # images
LEARNING_RATE = 3e-3
EDGE_WEIGHT = 4.0  # more for the cells round the road's edge, which are all that the curb stage reads
EDGE_CELLS = 5  # across that band


class RoadNet(nn.Module):
    """BGR 0-255 in. For each 4 px cell: the logits of road, curb and pavement."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(conv(3, 16, STRIDE, 6), conv(16, 24)),
                nn.Sequential(conv(24, 48, 2), conv(48, 48)),
                nn.Sequential(conv(48, 64, 2), Residual(64)),
                nn.Sequential(conv(64, 80, 2), Residual(80), Residual(80), Residual(80), conv(80, 64, kernel=1)),
            ]
        )
        self.up = nn.ModuleList([conv(64, 48), conv(48, 24), conv(24, 16)])
        self.last = nn.Conv2d(16, 3, 1)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        levels = [image]
        for layer in self.down:
            levels.append(layer(levels[-1]))
        features = levels.pop()
        for layer in self.up:
            features = layer(levels.pop() + functional.interpolate(features, scale_factor=2.0))
        return self.last(features)


def _loss(logits: torch.Tensor, chances: torch.Tensor) -> torch.Tensor:
    known, chances = ~chances.isnan(), chances.nan_to_num()
    around = functional.avg_pool2d(chances[:, [ROAD]], EDGE_CELLS, 1, EDGE_CELLS // 2, count_include_pad=False)
    weight = known * (1 + EDGE_WEIGHT * 4 * around * (1 - around))
    return functional.binary_cross_entropy_with_logits(logits.float(), chances, weight)


def fit_road_net(folders: Sequence[Path], out: Path, steps: int, minutes: float | None = None) -> int:
    """Returns the steps that were made."""
    torch.manual_seed(0)
    views = RoadViews([read_road_folder(folder) for folder in folders])
    net = RoadNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    forward = compiled(net, steps)

    def batch_loss() -> torch.Tensor:
        images, chances = (
            torch.from_numpy(np.stack(each)).permute(0, 3, 1, 2).float()
            for each in zip(*(views.sample() for _ in range(BATCH)), strict=True)
        )
        with half_precision():
            logits = forward(images)
        return _loss(logits, chances)

    checkpoint = out.with_suffix(".checkpoint")
    made = optimise(net, batch_loss, steps, LEARNING_RATE, checkpoint, orthogonal=True, minutes=minutes)
    about = {"kind": KIND}
    export(net, torch.zeros(1, 3, *VIEW[::-1]), out, {2: "height", 3: "width"}, about)
    rows = ([views.sample()[0] for _ in range(BATCH // 2)] for _ in range(CALIBRATION_BATCHES))
    quantise(out, (as_batch([np.vstack(row)]) for row in rows), about)
    return made
