"""Judges borderline boxes once more: by the verifier, or where there is none by the detector itself, in a mirror."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from ..compute.look_net import LookNet
from ..compute.patches import cut_patches
from ..core.odds import logit
from ..core.types import RawDetections
from .verifier import Verifier

VERIFIER_SHARE = 0.5  # of the verdict; the two nets err differently, so together they beat either
VERIFIER_SCALE = 0.3  # on its log odds, which reach further than the detector's
VERIFIER_BIASES = 0.1, 0.9  # log odds that then bring them onto the detector's scale, at the two heights below
BOX_HEIGHTS = 60, 140  # px; a small box is a blur to both nets, so it gets less credit
LOWEST_ODDS = 0.0  # of a box that it rejects, which a collision course can then still make a track
BOX_SHARE = 0.5  # of the verifier's correction to a box that is taken

PATCH = (64, 96)  # px
PATCH_SHARE = 1.6  # its height over the person's
MIRROR_BIAS = 0.25  # log odds by which a true person scores less the second time, having been picked the first
HEAD_BONUS = 0.45  # log odds for a head that is plainly there
HEAD_SHOWS = 95  # px of a person from which it can be
NO_HEAD = 0.02, 0.12  # chances of there being none, between which that bonus fades

# From an image and some of its boxes, to those boxes and their log odds.
SecondLook = Callable[[np.ndarray, RawDetections], tuple[np.ndarray, np.ndarray]]


def by_the_verifier(verifier: Verifier, image: np.ndarray, found: RawDetections) -> tuple[np.ndarray, np.ndarray]:
    verdicts = verifier.judge(image, found.boxes)
    bias = np.interp(found.boxes[:, 3] - found.boxes[:, 1], BOX_HEIGHTS, VERIFIER_BIASES)
    odds = (1 - VERIFIER_SHARE) * logit(found.scores) + VERIFIER_SHARE * (VERIFIER_SCALE * verdicts.someone + bias)
    return found.boxes + BOX_SHARE * (verdicts.boxes - found.boxes), odds.clip(LOWEST_ODDS)


def in_a_mirror(
    score_cells: Callable[[np.ndarray], np.ndarray], heads: LookNet | None, image: np.ndarray, found: RawDetections
) -> tuple[np.ndarray, np.ndarray]:
    """Mirrored and at the net's best size: a post seldom fits at two scales."""
    boxes, heights = found.boxes, found.boxes[:, 3] - found.boxes[:, 1]
    patches = cut_patches(image, (boxes[:, :2] + boxes[:, 2:]) / 2, PATCH_SHARE * heights, PATCH)
    logits = score_cells(np.hstack([cv2.flip(patch, 1) for patch in patches]))
    cells = logits.reshape(len(logits), len(boxes), -1)
    row, column = cells.shape[0] // 2, cells.shape[2] // 2
    odds = (logit(found.scores) + cells[row - 2 : row + 2, :, column - 1 : column + 1].max((0, 2)) + MIRROR_BIAS) / 2
    # A half-hidden person scores low because their box is a guess, however plainly they are there.
    if heads and (large := heights >= HEAD_SHOWS).any():
        odds[large] += HEAD_BONUS * np.interp(heads.read(image, boxes[large])[:, 2], NO_HEAD, [1, 0])
    return boxes, odds
