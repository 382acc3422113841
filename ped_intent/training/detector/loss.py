"""What it costs the detector's cells to say something else than they should."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from .assignment import CELLS, assign_cells
from .street_folder import Kind, Street

SCORE_WEIGHT = 6.0
BOX_WEIGHT = 2.0
KIND_WEIGHT = 0.6
SPARE_SHARE = 0.9  # of its due, which a spare cell may score for nothing; the cells that learn a box must outscore it

_SCORE = 0  # in a cell's output
_OFFSET = slice(1, 3)  # in a cell's output
_LOG_SIZE = slice(3, 5)  # in a cell's output
_CYCLIST = 5  # in a cell's output
OFFSET_UNIT = 0.25  # of the box's size
LARGEST_LOG_SIZE = 7  # log px, which keeps a wild box's loss finite


def _boxes(cells: torch.Tensor) -> torch.Tensor:
    sizes = cells[..., _LOG_SIZE].clamp(max=LARGEST_LOG_SIZE).exp()
    centres = torch.from_numpy(CELLS).float() + OFFSET_UNIT * cells[..., _OFFSET] * sizes
    return torch.cat([centres - sizes / 2, centres + sizes / 2], -1)


def _overlaps(boxes: torch.Tensor, truth: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """Of each box with its truth: the intersection over the union, and the union over the hull."""
    low, high = torch.minimum(boxes, truth), torch.maximum(boxes, truth)
    shared = (low[:, 2:] - high[:, :2]).clamp(min=0).prod(1)
    union = (boxes[:, 2:] - boxes[:, :2]).prod(1) + (truth[:, 2:] - truth[:, :2]).prod(1) - shared
    return shared / union, union / (high[:, 2:] - low[:, :2]).prod(1)


def _due_score(overlaps: torch.Tensor) -> torch.Tensor:
    """It soon levels off: whoever is half hidden, sits or rides has a box that is a guess, and is no less there."""
    return 1 - (1 - overlaps) ** 2


def loss(output: torch.Tensor, streets: Sequence[Street]) -> torch.Tensor:
    """Quality focal loss on the score, and generalised IoU on the box."""
    cells = output.flatten(2).transpose(1, 2)
    boxes, scores = _boxes(cells), cells[..., _SCORE].sigmoid()
    targets = map(assign_cells, streets, boxes.detach().numpy(), scores.detach().numpy())
    truth, kinds, weights, spare = (torch.from_numpy(np.array(each, np.float32)) for each in zip(*targets, strict=True))
    learns, known = kinds != Kind.IGNORE, kinds < Kind.PERSON

    overlaps, compactness = _overlaps(boxes[learns], truth[learns])
    due = torch.minimum(SPARE_SHARE * _due_score(spare), scores.detach())
    due[learns] = _due_score(overlaps.detach())
    surprise = functional.binary_cross_entropy_with_logits(cells[..., _SCORE], due, reduction="none")
    focal, placing = (surprise * (scores - due) ** 2 * weights).sum(), (2 - overlaps - compactness).sum()
    riding = functional.binary_cross_entropy_with_logits(
        cells[known][:, _CYCLIST], (kinds[known] == Kind.CYCLIST).float(), reduction="sum"
    )
    return (SCORE_WEIGHT * focal + BOX_WEIGHT * placing + KIND_WEIGHT * riding) / learns.sum().clamp(min=1)
