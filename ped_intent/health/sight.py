"""Whether one picture shows the road ahead, and how clearly.

Detail is the lesser of the second differences across and down, so that streaks and the edge of a cover have none.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ..compute.low_light import is_dark
from .detail import cell_details
from .faults import Fault

ROW = 0.1  # share of the picture's height in a row of cells; captions, the sky and most of a bonnet lie outside them
ROAD_ROWS = 3  # below the horizon. One more lies above it, or two where the horizon is only assumed
MIDDLE = 0.5  # share of the height at which a horizon is assumed
COLUMNS = 20  # of cells
AROUND = slice(3, 17)  # the columns that bars at the sides, a mirror and vignetting leave alone
PATH = slice(6, 14)  # those where the car is going
STRIPS = 4  # into which the path is cut
MOST_EMPTY_STRIPS = 1  # an unlit verge, or the plain back of a van, may empty one
LIVELIEST = 8  # cells of the path, by which its sharpness is judged
COVERED_COLUMNS = 6  # side by side without any detail: a cover up to the path's middle.

LEAST_DETAIL = 1.0  # grey levels; a street at a twentieth of its brightness has more
ABOVE_NOISE = 1.75  # times the quiet cells' detail; noise is alike everywhere, and its liveliest cell has 1.5 times
WHITE_NOISE = 2.8  # sharpness; noise has 4, and a street seldom over 1.5
ONE_SHADE = 5  # grey levels
MOST_OF_ONE_SHADE = 0.85  # share of the pixels; the rest is then a caption. A street at an eighth of its light has 0.6
LEAST_SHARPNESS = 0.18  # fine detail over coarse, at a blur of 0.4% of the width; sound night video has 0.3
LEAST_DEFINITION = 0.43  # middling detail over coarse, which an encoder's blocks do not raise; sound video has 0.55
BLANK = 0.02  # grey levels from row to row; only a decoder makes a whole row of cells this even
STREAKED = 0.06  # or this share of the detail across, where it has drawn one row down over the rest
FILL = 24, 232  # grey levels between which such a row is not a black bar, the night or a glare

SHARP = 0.35  # sharpness from which blur costs no range
CONTRASTY = 10.0  # grey levels of detail from which haze costs none, and no picture is called blurred
LIT = 60.0  # median grey level from which darkness costs none
HEADLIGHTS = 0.4  # share of the range that is left in the dark, as long as the picture shows detail
AFTER_DARK = 0.55  # the most that is left then; headlights make the road bright, but not the people beyond them


class Sight(NamedTuple):
    fault: Fault | None
    clarity: float  # share of a clear day's range


class _Detail(NamedTuple):
    """Of each cell, in grey levels."""

    across: np.ndarray
    down: np.ndarray
    both: np.ndarray
    noise: float  # the lowest decile of `both`

    @staticmethod
    def of(across: np.ndarray, down: np.ndarray) -> _Detail:
        ranked = np.sort((both := np.minimum(across, down))[:, AROUND], axis=None)
        return _Detail(across, down, both, float(ranked[len(ranked) // 10]))

    def on_path(self, cells: np.ndarray) -> float:
        return float(self.both[:, PATH].ravel()[cells].sum()) / len(cells)

    def without_noise(self, cells: np.ndarray) -> float:
        return max(self.on_path(cells) ** 2 - self.noise**2, 0) ** 0.5


def sight_of(small: np.ndarray, horizon: float | None = None, guess: float = MIDDLE) -> Sight:
    """`small` is a thumbnail, and `horizon` a share of its height where that is known.

    Else the `guess` counts if it is high: below the middle, a camera that looks down has only plain asphalt.
    """
    rows = ROAD_ROWS + (2 if horizon is None else 1)
    top = (min(guess, MIDDLE) if horizon is None else horizon) - (rows - ROAD_ROWS) * ROW
    first = round(min(max(top, 0), 1 - rows * ROW) * len(small))
    pixels = small[first : first + round(rows * ROW * len(small))]
    details, levels = cell_details(pixels, rows, COLUMNS)
    fine, middle, coarse = (_Detail.of(*each) for each in details)

    if _is_filled_in(fine, levels):
        return Sight(Fault.PICTURE_DAMAGED if _top_is_whole(small) else Fault.CAMERA_BLIND, 0.0)
    far_rows = rows if horizon is None else rows - 1
    if _is_covered(middle, far_rows) or _is_half_covered(middle, levels) or _is_one_shade(pixels):
        return Sight(Fault.CAMERA_BLIND, 0.0)
    liveliest = np.argsort(middle.both[:, PATH], axis=None)[-LIVELIEST:]
    shapes = max(coarse.on_path(liveliest), BLANK)
    if fine.on_path(liveliest) > WHITE_NOISE * shapes:
        return Sight(Fault.CAMERA_BLIND, 0.0)
    sharpness = fine.without_noise(liveliest) / shapes
    contrast = middle.without_noise(liveliest)
    if contrast < CONTRASTY and (sharpness < LEAST_SHARPNESS or contrast < LEAST_DEFINITION * shapes):
        return Sight(Fault.CAMERA_BLURRED, min(sharpness, LEAST_SHARPNESS) / SHARP)
    light = max((float(np.sort(levels[:, PATH], axis=None)[levels[:, PATH].size // 2]) / LIT) ** 0.5, HEADLIGHTS)
    most = AFTER_DARK if is_dark(small) else 1.0
    return Sight(None, min(most, sharpness / SHARP, (middle.on_path(liveliest) / CONTRASTY) ** 0.5, light))


def _is_filled_in(fine: _Detail, levels: np.ndarray) -> bool:
    down, across, shades = np.array([fine.down, fine.across, levels]).mean(2)
    even = down < np.maximum(BLANK, STREAKED * across)
    return bool((even & (shades > FILL[0]) & (shades < FILL[1]))[1 - ROAD_ROWS :].any())


def _is_covered(detail: _Detail, far_rows: int) -> bool:
    """People stand in the `far_rows`, so the road just before the bonnet does not make up for them."""
    shows = detail.both > max(LEAST_DETAIL, ABOVE_NOISE * detail.noise)
    empty_strips = STRIPS - shows[:far_rows, PATH].any(0).reshape(STRIPS, -1).any(1).sum()
    return bool(empty_strips > MOST_EMPTY_STRIPS or not shows[-ROAD_ROWS:, AROUND].any())


def _is_half_covered(detail: _Detail, levels: np.ndarray) -> bool:
    """Only by day, since an unlit verge looks the same."""
    traces = (detail.both[:, AROUND] > max(LEAST_DETAIL / 2, ABOVE_NOISE * detail.noise)).any(0)
    if np.convolve(traces, np.ones(COVERED_COLUMNS), "valid").all():
        return False
    return not traces.any() or bool(np.median(levels[:-ROAD_ROWS, AROUND][:, traces]) > LIT)


def _is_one_shade(pixels: np.ndarray) -> bool:
    middle = pixels[:, pixels.shape[1] * AROUND.start // COLUMNS : pixels.shape[1] * AROUND.stop // COLUMNS]
    counts = cv2.calcHist([middle], [0], None, [256], [0, 256]).ravel()
    return bool(np.convolve(counts, np.ones(ONE_SHADE)).max() > MOST_OF_ONE_SHADE * middle.size)


def _top_is_whole(small: np.ndarray) -> bool:
    """A decoder leaves the top of the picture whole, which a cover does not."""
    (_, middle, _), _ = cell_details(small[: len(small) // 4], 1, COLUMNS)
    return bool(_Detail.of(*middle).both.mean() > LEAST_DETAIL / 2)
