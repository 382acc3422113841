"""Where to look for the head and the body: around the disparity silhouette, or around the box without one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

SILHOUETTE_BAND = 1.5  # px of disparity around the person's own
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
    window = disparity[y1 : max(min(int(bottom), y1 + int(0.6 * height)), 0), x1 : max(int(right), 0)]
    band = SILHOUETTE_BAND + 0.02 * person
    mask = (window > person - band) & (window < person + band)
    head = mask[: int(0.14 * height)].sum(0)
    if not 0.25 * mask.size < np.count_nonzero(mask) < 0.9 * mask.size or not (head_size := head.sum()):
        return None  # too little of it, or all of a wall just behind
    columns, weight = np.arange(x1 + 0.5, x1 + mask.shape[1]), mask.sum(0) ** 4.0
    return float(columns @ weight / weight.sum()), float(columns @ head / head_size)


def candidates(box: np.ndarray, disparity: np.ndarray | None = None, person_disparity: float = np.nan) -> Candidates:
    height, middle = float(box[3] - box[1]), (box[0] + box[2]) / 2
    axes, head = [middle], middle
    if disparity is not None and (found := _silhouette(disparity, box, person_disparity)):
        head = (middle + found[1]) / 2  # the silhouette is coarse, so the box keeps a say
        if abs(found[0] - middle) > 0.04 * height:
            axes.append(found[0])
    return Candidates(
        height, np.array([[axis, box[1]] for axis in axes]), [head, box[1] + HEAD_DROP * height] + _HEAD_STEPS * height
    )
