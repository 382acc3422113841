"""Trains the compact person detector on street collages, with YOLOX as the teacher of real frames."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ..core.boxes import clip_boxes
from ..core.patches import as_batch
from ..detection.yolox import YoloxDetector
from ..recordings.image_files import list_images, read_image
from .crop_folder import read_crops
from .export import export, quantise
from .loop import Residual, conv, half_precision, optimise
from .street_backgrounds import HEIGHT, WIDTH, Street
from .street_collages import Collages

STRIDE, BATCH = 8, 16
_CELLS = (
    np.stack(np.meshgrid(np.arange(WIDTH // STRIDE), np.arange(HEIGHT // STRIDE)), -1).reshape(-1, 2) + 0.5
) * STRIDE


class PersonNet(nn.Module):
    """BGR 0-255 in; for each 8 px cell a score logit, the centre's offset in box sizes, and log width and height."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(conv(3, 16, 4, 6), conv(16, 32), conv(32, 48, 2), Residual(48))
        self.middle = nn.Sequential(conv(48, 80, 2), Residual(80))
        self.coarse = nn.Sequential(conv(80, 96, 2), Residual(96), Residual(96), conv(96, 80, kernel=1))
        self.merge = nn.Sequential(conv(80, 80), conv(80, 48, kernel=1))
        last = nn.Conv2d(48, 5, 1)
        self.head = nn.Sequential(conv(48, 48), last)
        last.weight.data *= 0.1
        assert last.bias is not None
        last.bias.data = torch.tensor([-4.5, 0, 0, 3.3, 4.3])

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        fine = self.fine(image)
        middle = self.middle(fine)
        middle = self.merge(middle + functional.interpolate(self.coarse(middle), scale_factor=2.0))
        features = self.head[0](fine + functional.interpolate(middle, scale_factor=2.0))
        with torch.autocast("cpu", enabled=False):  # box sizes need more than bfloat16's three digits
            return self.head[1](features.float())


def _targets(boxes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: its box, whether it is a person's, and its weight in the loss."""
    if not len(boxes):
        return np.zeros((len(_CELLS), 4)), np.zeros(len(_CELLS), bool), np.ones(len(_CELLS))
    seen = clip_boxes(boxes, WIDTH, HEIGHT)
    reach = ((seen[:, 2:] - seen[:, :2]) * [0.22, 0.13]).clip([4.6, 7.0], [11, 16])
    distance = (abs(_CELLS[:, None] - (seen[:, :2] + seen[:, 2:]) / 2) / reach).max(-1)
    nearest = np.where(counts, distance, np.inf).argmin(1)
    positive = (distance[:, counts] <= 1).any(1)
    # A small person covers two cells and a large one ten; they should matter more alike.
    share = (6 / np.bincount(nearest[positive], minlength=len(boxes)).clip(1)[nearest]) ** 0.7
    return boxes[nearest], positive, np.where(positive, share, ~(distance[:, ~counts] < 2.2).any(1))


def _loss(output: torch.Tensor, boxes: torch.Tensor, positive: torch.Tensor, weight: torch.Tensor) -> torch.Tensor:
    """Quality focal loss on the score, whose target is the box's own overlap, and generalised IoU on the box."""
    output = output.flatten(2).transpose(1, 2)
    chosen, truth = output[positive], boxes[positive]
    size = chosen[:, 3:].clamp(max=7).exp()
    centre = torch.from_numpy(_CELLS).float().expand(len(output), -1, -1)[positive] + 0.25 * chosen[:, 1:3] * size
    low, high = centre - size / 2, centre + size / 2
    shared = (torch.minimum(high, truth[:, 2:]) - torch.maximum(low, truth[:, :2])).clamp(min=0).prod(1)
    union = size.prod(1) + (truth[:, 2:] - truth[:, :2]).prod(1) - shared
    hull = (torch.maximum(high, truth[:, 2:]) - torch.minimum(low, truth[:, :2])).prod(1)
    quality = torch.zeros_like(output[..., 0])
    quality[positive] = (shared / union).detach()
    score = functional.binary_cross_entropy_with_logits(output[..., 0], quality, reduction="none")
    focal = (score * (output[..., 0].sigmoid() - quality) ** 2 * weight).sum()
    return (1.5 * focal + 2 * (2 - shared / union - union / hull).sum()) / positive.sum().clamp(min=1)


def label_streets(teacher: YoloxDetector, folder: Path) -> list[Street]:
    streets = []
    for path in list_images(folder):
        image = read_image(path)
        boxes, scores = teacher.detect(image, max(1.0, 900 / image.shape[1]) if len(image) < 380 else 1.0, 0.12)
        streets.append(Street(image, boxes, scores))
    return streets


def train_detector(
    streets: Sequence[Path], crops: Sequence[Path], clutter: Path, teacher: Path, out: Path, steps: int
) -> None:
    torch.manual_seed(0)
    yolox = YoloxDetector(teacher)
    people = [[crop for crop in read_crops([folder]) if crop.whole] for folder in crops]
    collages = Collages(
        [label_streets(yolox, folder) for folder in streets],
        people,
        [read_image(path) for path in list_images(clutter)],
        0,
    )
    net = PersonNet().to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def batch_loss() -> torch.Tensor:
        images, boxes, counts = zip(*(collages.sample() for _ in range(BATCH)), strict=True)
        cell_boxes, positive, weight = (
            torch.from_numpy(np.stack(each)) for each in zip(*map(_targets, boxes, counts), strict=True)
        )
        with half_precision():
            output = net(torch.from_numpy(np.stack(images)).permute(0, 3, 1, 2).float())
        return _loss(output, cell_boxes.float(), positive, weight.float())

    optimise(net, batch_loss, steps, 3e-3, out.with_suffix(".checkpoint"))
    about = {"kind": "detector", "stride": STRIDE}
    export(net, torch.zeros(1, 3, HEIGHT, WIDTH), out, {2: "height", 3: "width"}, about)
    quantise(out, (as_batch([np.hstack([collages.sample()[0] for _ in range(4)])]) for _ in range(40)), about)
