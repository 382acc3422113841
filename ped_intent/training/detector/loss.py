"""What each cell of the detector should say, and what it costs to say something else."""

from __future__ import annotations

import numpy as np
import torch
from torch.nn import functional

from ...core.boxes import clip_boxes
from .backgrounds import HEIGHT, WIDTH
from .net import STRIDE
from .street_folder import Kind, Street

SCORE_WEIGHT = 2.5
BOX_WEIGHT = 2.0
KIND_WEIGHT = 0.5

_SCORE = 0  # in a cell's output
_OFFSET = slice(1, 3)  # in a cell's output
_LOG_SIZE = slice(3, 5)  # in a cell's output
_CYCLIST = 5  # in a cell's output
OFFSET_UNIT = 0.25  # of the box's size
LARGEST_LOG_SIZE = 7  # log px, which keeps a wild box's loss finite

# A cell learns a person if it is within reach of their centre. Pairs are across and down.
REACH = (0.22, 0.13)  # of the box's size
LEAST_REACH = (4.6, 7.0)  # px
MOST_REACH = (16, 16)  # px
BULK_REACH = 0.2  # of the box's shorter side: the centre of a rider is less plain than a walker's
IGNORED_REACHES = 2.2  # round an ignored box's centre
IGNORED_SHARE = 0.4  # of its size, if that is more
USUAL_CELLS = 6  # of a person whose cells weigh 1
BALANCE = 0.7  # at a power of 1, all people would weigh the same
_CELLS = (
    np.stack(np.meshgrid(np.arange(WIDTH // STRIDE), np.arange(HEIGHT // STRIDE)), -1).reshape(-1, 2) + 0.5
) * STRIDE


def targets(street: Street) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell: its box, the kind of person whose it is (or IGNORE for none), and its weight in the loss."""
    boxes, counts = street.boxes, street.kinds < Kind.IGNORE
    if not len(boxes):
        return np.zeros((len(_CELLS), 4)), np.full(len(_CELLS), Kind.IGNORE), np.ones(len(_CELLS))
    seen = clip_boxes(boxes, WIDTH, HEIGHT)
    centres, sizes = (seen[:, :2] + seen[:, 2:]) / 2, seen[:, 2:] - seen[:, :2]
    reach = np.maximum(sizes * REACH, BULK_REACH * sizes.min(1, keepdims=True)).clip(LEAST_REACH, MOST_REACH)
    distance = (abs(_CELLS[:, None] - centres) / reach).max(-1)
    nearest = np.where(counts, distance, np.inf).argmin(1)
    positive = (distance[:, counts] <= 1).any(1)
    # A small person covers two cells and a large one ten; they should matter more alike.
    share = (USUAL_CELLS / np.bincount(nearest[positive], minlength=len(boxes)).clip(1)[nearest]) ** BALANCE
    ignored = (distance[:, ~counts] < IGNORED_REACHES) | (abs(_CELLS[:, None] - centres) < IGNORED_SHARE * sizes).all(
        -1
    )[:, ~counts]
    return (
        boxes[nearest],
        np.where(positive, street.kinds[nearest], Kind.IGNORE),
        np.where(positive, share, ~ignored.any(1)),
    )


def loss(output: torch.Tensor, boxes: torch.Tensor, kinds: torch.Tensor, weight: torch.Tensor) -> torch.Tensor:
    """Quality focal loss on the score, and generalised IoU on the box.

    The score's target rises with the box's overlap and soon levels off: whoever is half hidden, sits or rides has a box
    that is partly a guess, and is no less surely there.
    """
    output, positive = output.flatten(2).transpose(1, 2), kinds != Kind.IGNORE
    chosen, truth = output[positive], boxes[positive]
    size = chosen[:, _LOG_SIZE].clamp(max=LARGEST_LOG_SIZE).exp()
    centre = (
        torch.from_numpy(_CELLS).float().expand(len(output), -1, -1)[positive] + OFFSET_UNIT * chosen[:, _OFFSET] * size
    )
    low, high = centre - size / 2, centre + size / 2
    shared = (torch.minimum(high, truth[:, 2:]) - torch.maximum(low, truth[:, :2])).clamp(min=0).prod(1)
    union = size.prod(1) + (truth[:, 2:] - truth[:, :2]).prod(1) - shared
    hull = (torch.maximum(high, truth[:, 2:]) - torch.minimum(low, truth[:, :2])).prod(1)
    quality = torch.zeros_like(output[..., _SCORE])
    quality[positive] = 1 - (1 - shared / union).detach() ** 2
    score = functional.binary_cross_entropy_with_logits(output[..., _SCORE], quality, reduction="none")
    focal = (score * (output[..., _SCORE].sigmoid() - quality) ** 2 * weight).sum()
    known = kinds < Kind.PERSON
    riding = functional.binary_cross_entropy_with_logits(
        output[known][:, _CYCLIST], (kinds[known] == Kind.CYCLIST).float(), reduction="sum"
    )
    placing = (2 - shared / union - union / hull).sum()
    return (SCORE_WEIGHT * focal + BOX_WEIGHT * placing + KIND_WEIGHT * riding) / positive.sum().clamp(min=1)
