"""Judges doubtful boxes once more: by the verifier and the reviewer, or else by the detector itself, in a mirror."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from ..compute.look_net import LookNet
from ..compute.patches import cut_patches
from ..core.boxes import iou
from ..core.odds import expit, logit
from ..core.types import RawDetections
from .pairs import MOST_EXAMINED, parted, worth_examining
from .verifier import Verifier

VERIFIER_SHARE = 0.5  # of the verdict; the two nets err differently, so together they beat either
VERIFIER_SCALE = 0.3  # on its log odds, which reach further than the detector's
VERIFIER_BIASES = 0.2, 0.9  # log odds that then bring them onto the detector's scale, at the two heights below
BOX_HEIGHTS = 60, 140  # px; a small box is a blur to both nets, so it gets less credit
LOWEST_ODDS = 0.0  # below which it marks no box down, so that a collision course can still make it a track
RIDING_SCALE = 0.5  # on its log odds of riding, before they are averaged with the detector's
BOX_SHARE = 0.3  # of the verifier's correction to a box that is taken; more makes boxes jitter
ECHO_OVERLAP = 0.45  # of a corrected box with a stronger one, from which both are of one person

UNDECIDED = 0.1, 1.3  # log odds between which a box then goes to the reviewer
MOST_REVIEWED = 4  # boxes a frame, the tallest first
REVIEWER_SHARES = 0.3, 0.4  # of the verdict, at the two BOX_HEIGHTS
REVIEWER_SCALE = 0.36  # as for the verifier
REVIEWER_BIASES = 0.0, 0.85  # likewise

MIRROR_SIZE = 64, 96  # px of the patch that is mirrored
MIRROR_MARGIN = 1.6  # its height over the person's
MIRROR_BIAS = 0.25  # log odds by which a true person scores less the second time, having been picked the first
HEAD_BONUS = 0.45  # log odds for a head that is plainly there
HEAD_SHOWS = 95  # px of a person from which it can be
NO_HEAD = 0.02, 0.12  # chances of there being none, between which that bonus fades

# From an image, its boxes and the rows of the doubtful ones, to better boxes.
SecondLook = Callable[[np.ndarray, RawDetections, np.ndarray], RawDetections]


def _with_rows(found: RawDetections, rows: np.ndarray, boxes: np.ndarray, odds: np.ndarray) -> RawDetections:
    changed = RawDetections(found.boxes.copy(), found.scores.copy(), found.riding.copy())
    changed.boxes[rows], changed.scores[rows] = boxes, expit(odds)
    return changed


def _echoes(found: RawDetections, scores: np.ndarray, better: np.ndarray) -> np.ndarray:
    """The boxes in which the verifier sees only someone who has a stronger box already."""
    return np.asarray(((iou(better, found.boxes) > ECHO_OVERLAP) & (found.scores > scores[:, None])).any(1))


def _reviewed(reviewer: Verifier, image: np.ndarray, boxes: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """A larger net has a say on the boxes that are still undecided. In a mirror, it errs unlike the other two."""
    heights, odds = boxes[:, 3] - boxes[:, 1], odds.copy()
    rows = np.flatnonzero((odds > UNDECIDED[0]) & (odds < UNDECIDED[1]))
    if len(rows := rows[np.argsort(-heights[rows], kind="stable")][:MOST_REVIEWED]):
        share, bias = (np.interp(heights[rows], BOX_HEIGHTS, each) for each in (REVIEWER_SHARES, REVIEWER_BIASES))
        odds[rows] += share * (REVIEWER_SCALE * reviewer.in_a_mirror(image, boxes[rows]) + bias - odds[rows])
    return odds


def by_the_verifier(
    verifier: Verifier,
    reviewer: Verifier | None,
    riding_vote: float,
    image: np.ndarray,
    found: RawDetections,
    doubtful: np.ndarray,
) -> RawDetections:
    """It also has this share of the vote on who rides, and parts the boxes that hold two people."""
    sure = [row for row in worth_examining(found).tolist() if row not in doubtful][:MOST_EXAMINED]
    if not (rows := [*doubtful.tolist(), *sure]):
        return found
    verdicts, (boxes, scores, _) = verifier.judge(image, found.boxes[rows]), found.only(doubtful)
    someone, better = verdicts.someone[: len(boxes)], verdicts.boxes[: len(boxes)]
    bias = np.interp(boxes[:, 3] - boxes[:, 1], BOX_HEIGHTS, VERIFIER_BIASES)
    odds = (1 - VERIFIER_SHARE) * logit(scores) + VERIFIER_SHARE * (VERIFIER_SCALE * someone + bias)
    lowest = np.minimum(logit(scores), LOWEST_ODDS)
    odds = np.where(_echoes(found, scores, better), lowest, odds)
    odds = _reviewed(reviewer, image, better, odds) if reviewer else odds
    found = _with_rows(found, doubtful, boxes + BOX_SHARE * (better - boxes), odds.clip(lowest))
    found.riding[rows] = expit(
        (1 - riding_vote) * logit(found.riding[rows]) + riding_vote * RIDING_SCALE * verdicts.riding
    )
    for index in [rows.index(row) for row in worth_examining(found).tolist() if row in rows]:
        found = parted(found, rows[index], verdicts.pair[index], verdicts.both[index])
    return found.only(found.scores > 0)


def in_a_mirror(
    score_cells: Callable[[np.ndarray], np.ndarray],
    heads: LookNet | None,
    image: np.ndarray,
    found: RawDetections,
    doubtful: np.ndarray,
) -> RawDetections:
    """Mirrored and at the net's best size: a post seldom fits at two scales."""
    if not len(doubtful):
        return found
    boxes, scores, _ = found.only(doubtful)
    heights = boxes[:, 3] - boxes[:, 1]
    patches = cut_patches(image, (boxes[:, :2] + boxes[:, 2:]) / 2, MIRROR_MARGIN * heights, MIRROR_SIZE)
    logits = score_cells(np.hstack([cv2.flip(patch, 1) for patch in patches]))
    cells = logits.reshape(len(logits), len(boxes), -1)
    row, column = cells.shape[0] // 2, cells.shape[2] // 2
    odds = (logit(scores) + cells[row - 2 : row + 2, :, column - 1 : column + 1].max((0, 2)) + MIRROR_BIAS) / 2
    # A half-hidden person scores low because their box is a guess, however plainly they are there.
    if heads and (large := heights >= HEAD_SHOWS).any():
        odds[large] += HEAD_BONUS * np.interp(heads.read(image, boxes[large])[:, 2], NO_HEAD, [1, 0])
    return _with_rows(found, doubtful, boxes, odds)
