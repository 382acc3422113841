"""How far one camera moved, in camera heights: the shift between two views of the road from above.

Asphalt has few corners and is stretched from one frame to the next. From above it only slides, and a search along the
direction of travel can use any mark that lies across it.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.geometry import Camera
from .features import Picture

NEAREST = 2.5  # camera heights ahead at which the top view begins, at least
FARTHEST = 18.0  # and at most
ROWS_TO_FIRST = 90  # a row of the top view covers this part of the distance at which it begins
COLUMN = 0.05  # camera heights
PATCH_ROWS = 32
PATCH_COLUMNS = 16
LEAST_COMPANY = 1.2  # times the weight of a shift's best patch; one patch alone may be somebody's legs
RANK_WEIGHTS = (1.2, 0.8, 0.5, 0.3)  # far off, a slope or a pavement misleads more
LANE_WEIGHTS = (0.4, 0.8, 1.0, 0.8, 0.4)  # of the patches side by side: curbs and parked cars are at the sides
BEHIND = 2  # rows searched backwards, so that a peak at no shift shows as one
FAINTEST = 0.25  # grey levels a row; a patch with less shows nothing
CHANCE = (0.35, 0.4, 0.48, 0.55)  # correlation of unrelated patches, rank by rank: far ones hold fewer pixels
CLEARLY = 0.05  # correlation by which the shifted patch must beat the unmoved one
AGREEMENT = 0.07  # of the shift, for camber and pitch
OPEN_MIND = 0.5  # added to the sigma of the expected shift's logarithm, so that a wrong one can be left
LEAST_SUPPORT = 0.3  # summed correlation above chance


@dataclass(frozen=True)
class Search:
    """Shifts are in camera heights."""

    expected: float
    sigma: float  # of its logarithm
    shortest: float
    longest: float
    first: float  # the distance at which the road comes into view


def first_sight(camera: Camera, axes: np.ndarray, lowest_row: float) -> float | None:
    """The distance of the road in that row of the image; None if it is too far to be of use."""
    ahead, _, up = axes @ camera.rays([camera.cx, lowest_row])
    return max(float(ahead / -up), NEAREST) if 0 < ahead < -up * FARTHEST else None


def road_shift(
    earlier: Picture, later: Picture, axes: np.ndarray, rotation: np.ndarray, search: Search
) -> tuple[float, float] | None:
    """The shift and its support, or None where no moving road is seen.

    Rows of `axes` are the direction of travel, left and up, in the earlier optical frame. `rotation` gives the later
    camera's axes in that frame.
    """
    later_axes = axes @ rotation
    first = search.first
    row, rows = first / ROWS_TO_FIRST, len(CHANCE) * PATCH_ROWS
    reach = int(search.longest / row) + 2 * BEHIND
    now = _from_above(later, later_axes, first, row, rows)
    before = _from_above(earlier, axes, first - BEHIND * row, row, rows + reach)
    # The bonnet, dirt and a car followed at its own speed stay where they are in the image.
    unmoved = _from_above(earlier, later_axes, first, row, rows)

    votes = []
    for rank, lane in np.ndindex(len(CHANCE), len(LANE_WEIGHTS)):
        top, across = rank * PATCH_ROWS, slice(lane * PATCH_COLUMNS, (lane + 1) * PATCH_COLUMNS)
        patch, same = now[top : top + PATCH_ROWS, across], unmoved[top : top + PATCH_ROWS, across]
        if (size := cv2.norm(patch)) < FAINTEST * patch.size**0.5:
            continue
        curve = cv2.matchTemplate(before[top : top + PATCH_ROWS + reach, across], patch, cv2.TM_CCORR_NORMED)[:, 0]
        best, still = int(curve.argmax()), float((patch * same).sum()) / (size * cv2.norm(same) + 1e-9)
        if BEHIND + search.shortest / row < best < len(curve) - 1 and curve[best] > max(CHANCE[rank], still + CLEARLY):
            weight = RANK_WEIGHTS[rank] * LANE_WEIGHTS[lane] * (curve[best] - max(CHANCE[rank], still / 2))
            votes.append(((_parabola_peak(curve, best) - BEHIND) * row, weight))
    return _count(np.array(votes), row, search) if votes else None


def _from_above(picture: Picture, axes: np.ndarray, first: float, row: float, rows: int) -> np.ndarray:
    """The change of brightness along the direction of travel, which lines painted along it do not have."""
    columns = len(LANE_WEIGHTS) * PATCH_COLUMNS
    # Twice too many columns, and then averaged: the near road is finer than the grid.
    to_level = np.array([[0, row, first], [-COLUMN / 2, 0, COLUMN * (2 * columns - 1) / 4], [0, 0, -1]])
    view = cv2.warpPerspective(
        picture.image.astype(np.float32),
        picture.matrix @ axes.T @ to_level,
        (2 * columns, rows),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return cv2.Sobel(cv2.resize(view, (columns, rows), interpolation=cv2.INTER_AREA), cv2.CV_32F, 0, 1, scale=1 / 8)


def _parabola_peak(curve: np.ndarray, index: int) -> float:
    before, top, after = curve[index - 1 : index + 2]
    return float(index + (after - before) / (2 * (2 * top - before - after) + 1e-9))


def _count(votes: np.ndarray, row: float, search: Search) -> tuple[float, float] | None:
    """Whatever stands on the road seems to move further than it, so of two like groups the shorter shift wins."""
    shifts, weights = votes.T
    near = np.exp(-0.5 * ((shifts[:, None] - shifts) / (AGREEMENT * shifts[:, None] + row / 2)) ** 2) * weights
    support = np.where(near.sum(1) > LEAST_COMPANY * near.max(1), near.sum(1), 0)
    surprise = np.log(shifts / search.expected) ** 2 / (search.sigma**2 + OPEN_MIND**2)
    best = np.where(support >= LEAST_SUPPORT, support / np.sqrt(shifts) / (1 + surprise), 0).argmax()
    if support[best] < LEAST_SUPPORT:
        return None
    return float(near[best] @ shifts / support[best]), float(support[best])
