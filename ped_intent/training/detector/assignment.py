"""Which of the detector's cells learn each person: those that already box them best, wherever on the body they lie.

The middle of someone who is half hidden lies on the car before them, and that of someone who bends lies in the air.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.boxes import clip_boxes, iou
from .backgrounds import HEIGHT, WIDTH
from .net import STRIDE
from .street_folder import Kind, Street

# A person gets as many cells as lie within reach of their centre. Pairs are across and down.
REACH = (0.22, 0.13)  # of the box's size
LEAST_REACH = (4.6, 7.0)  # px
MOST_REACH = (16, 16)  # px
BULK_REACH = 0.2  # of the box's shorter side: the centre of a rider is less plain than a walker's
ELIGIBLE = (0.36, 0.4)  # of the box's size from its centre, within which those cells are chosen
SCORE_POWER = 0.5  # in a cell's merit
OVERLAP_POWER = 3.0  # likewise
CENTRE_BONUS = 0.15  # share that is added to it within reach of the centre
NEARNESS = 1e-6  # merit that decides while the net knows nothing
FITS = 0.5  # overlap from which a cell that was not chosen is not wrong either
IGNORED_REACHES = 2.2  # round an ignored box's centre
IGNORED_SHARE = 0.4  # of its size, if that is more
USUAL_CELLS = 6  # of a person whose cells weigh 1
BALANCE = 0.7  # at a power of 1, all people would weigh the same
CELLS = (
    np.stack(np.meshgrid(np.arange(WIDTH // STRIDE), np.arange(HEIGHT // STRIDE)), -1).reshape(-1, 2) + 0.5
) * STRIDE


class Targets(NamedTuple):
    """Each has a row for every cell."""

    boxes: np.ndarray
    kinds: np.ndarray  # of the person whom it learns, or IGNORE for none
    weights: np.ndarray  # in the loss on the score
    spare_overlaps: np.ndarray  # with someone whom it boxes well but does not learn; else 0


def assign_cells(street: Street, boxes: np.ndarray, scores: np.ndarray) -> Targets:
    """`boxes` and `scores` are what each cell says now."""
    seen, counts = clip_boxes(street.boxes, WIDTH, HEIGHT), street.kinds < Kind.IGNORE
    sizes = seen[:, 2:] - seen[:, :2]
    offsets = abs(CELLS[:, None] - (seen[:, :2] + seen[:, 2:]) / 2)
    reach = np.maximum(sizes * REACH, BULK_REACH * sizes.min(1, keepdims=True)).clip(LEAST_REACH, MOST_REACH)
    distances = (offsets / reach).max(-1)
    ignored = ((distances < IGNORED_REACHES) | (offsets < IGNORED_SHARE * sizes).all(-1))[:, ~counts].any(1)
    if not counts.any():
        return Targets(np.zeros_like(boxes), np.full(len(CELLS), Kind.IGNORE), 1.0 - ignored, np.zeros(len(CELLS)))

    people, central = street.boxes[counts], distances[:, counts] <= 1
    eligible = central | (offsets <= sizes * ELIGIBLE).all(-1)[:, counts]
    overlaps = iou(boxes, people) * eligible
    merits = scores[:, None] ** SCORE_POWER * overlaps**OVERLAP_POWER * (1 + CENTRE_BONUS * central)
    merits += NEARNESS * eligible / (1 + distances[:, counts])
    least = -np.sort(-merits, 0)[(central.sum(0) - 1).clip(0), np.arange(len(people))]
    chosen = (merits >= least) & central.any(0)
    whose, learns, best = (chosen * (1 + overlaps)).argmax(1), chosen.any(1), overlaps.max(1)
    # A small person covers two cells and a large one ten; they should matter more alike.
    shares = (USUAL_CELLS / np.bincount(whose[learns], minlength=len(people)).clip(1)[whose]) ** BALANCE
    return Targets(
        people[whose],
        np.where(learns, street.kinds[counts][whose], Kind.IGNORE),
        np.where(learns, shares, ~ignored),
        best * (~learns & (best > FITS)),
    )
