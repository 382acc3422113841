"""Where to look for the head and the body: around the disparity silhouette, or around the box without one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

SILHOUETTE_BAND = 1.5  # px of disparity around the person's own
BAND_SHARE = 0.02  # of that disparity, added for their depth
TORSO_ROWS = 0.6  # share of the height from the top; legs would move the axis with each stride
HEAD_ROWS = 0.14  # likewise
FILLED = 0.25, 0.9  # shares of those rows: with less it is no silhouette, with more a wall just behind
AXIS_POWER = 4.0  # on each column's height, so that the trunk outweighs the arms
OWN_AXIS = 0.04  # of the height; a silhouette farther from the box's middle gets a body region of its own
HEAD_DROP = 0.08  # of the head's centre below the box's top, over the height
_HEAD_STEPS = np.array([[0, 0], [-0.035, 0], [0.035, 0], [0, -0.03], [0, 0.03]])


@dataclass(frozen=True)
class Candidates:
    height: float
    tops: np.ndarray  # top centres of the body's candidates
    heads: np.ndarray  # centres of the head's candidates; the first is the expected one


def _silhouette(disparity: np.ndarray, box: np.ndarray, person: float) -> tuple[float, float] | None:
    """The columns of the gravity line and of the head."""
    left, top, right, bottom = box.tolist()
    x1, y1, height = max(int(left), 0), max(int(top), 0), bottom - top
    window = disparity[y1 : max(min(int(bottom), y1 + int(TORSO_ROWS * height)), 0), x1 : max(int(right), 0)]
    band = SILHOUETTE_BAND + BAND_SHARE * person
    mask = (window > person - band) & (window < person + band)
    head = mask[: int(HEAD_ROWS * height)].sum(0)
    if not FILLED[0] * mask.size < np.count_nonzero(mask) < FILLED[1] * mask.size or not (head_size := head.sum()):
        return None
    columns, weight = np.arange(x1 + 0.5, x1 + mask.shape[1]), mask.sum(0) ** AXIS_POWER
    return float(columns @ weight / weight.sum()), float(columns @ head / head_size)


def candidates(box: np.ndarray, disparity: np.ndarray | None = None, person_disparity: float = np.nan) -> Candidates:
    height, middle = float(box[3] - box[1]), (box[0] + box[2]) / 2
    axes, head = [middle], middle
    if disparity is not None and (found := _silhouette(disparity, box, person_disparity)):
        head = (middle + found[1]) / 2  # the silhouette is coarse, so the box keeps a say
        if abs(found[0] - middle) > OWN_AXIS * height:
            axes.append(found[0])
    return Candidates(
        height, np.array([[axis, box[1]] for axis in axes]), [head, box[1] + HEAD_DROP * height] + _HEAD_STEPS * height
    )
