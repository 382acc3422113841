"""A person's disparity: the median over the upper body, matched again at full resolution."""

from __future__ import annotations

import cv2
import numpy as np

from ..core.boxes import clip_boxes
from ..core.patches import as_grey
from ..core.types import StereoView

STATURES = (0.8, 2.3)  # m, from a small child to a tall adult in a loose box
SEARCH, ROWS = 16, 20


def _upper_body(box: np.ndarray, view: StereoView) -> tuple[slice, slice]:
    size = np.tile(box[2:] - box[:2], 2)
    x1, y1, x2, y2 = (
        clip_boxes(np.tile(box[:2], 2) + size * [0.22, 0.14, 0.78, 0.5], view.left.shape[1], view.left.shape[0])
        .round()
        .astype(int)
    )
    return slice(y1, y2, (y2 - y1) // ROWS + 1), slice(x1, x2)


def _rematch(
    view: StereoView, right: np.ndarray, rows: slice, columns: slice, guess: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Disparities near the guess, the two strips they came from, and the shift between the strips."""
    shift = max(round(guess) - SEARCH // 2, 0)
    wanted = np.arange(columns.start - SEARCH - 2, columns.stop + 3)
    left_strip = as_grey(np.ascontiguousarray(view.left[rows].take(wanted, 1, mode="clip")))
    right_strip = np.ascontiguousarray(right[rows].take(wanted - shift, 1, mode="clip"))
    fixed = cv2.StereoSGBM.create(0, SEARCH, 3, P1=72, P2=430, preFilterCap=31, uniquenessRatio=5).compute(
        left_strip, right_strip
    )
    return np.where(fixed > 0, fixed / 16 + shift, -1), left_strip, right_strip, shift


def _polish(left: np.ndarray, right: np.ndarray, mask: np.ndarray, disparity: float) -> float:
    """Gauss-Newton on the person's own pixels. The matcher clings to whole pixels, which would make range jump."""
    left, right = (cv2.GaussianBlur(strip.astype(np.float32), (3, 1), 0) for strip in (left, right))
    start = disparity
    for _ in range(2):
        moved = cv2.warpAffine(
            right, np.array([[1, 0, disparity], [0, 1, 0]]), right.shape[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        slope, error = cv2.Sobel(moved + left, cv2.CV_32F, 1, 0, ksize=1)[mask] / 4, (moved - left)[mask]
        slope = slope - slope.mean()
        weight = slope / (1 + ((error - error.mean()) / 12) ** 2)
        disparity += float(weight @ (error - error.mean()) / (weight @ slope + 50))
    return disparity if abs(disparity - start) < 0.7 else start


def person_disparity(view: StereoView, box: np.ndarray) -> tuple[float, bool]:
    """The disparity (NaN if unknown), and whether what stands in the box can be of a person's size."""
    rows, columns = _upper_body(box, view)
    if view.disparity is None or rows.stop - rows.start < 4 or columns.stop - columns.start < 2:
        return np.nan, True
    camera = view.scene.camera
    reach = (box[3] - box[1]) * camera.baseline * camera.fx / camera.fy  # disparity times stature
    cut_off = box[1] < 2 or abs(box[3] - camera.height) < 3
    low, high = reach / STATURES[1], reach / STATURES[0] * (2 if cut_off else 1)
    values = view.disparity[rows, columns]
    fits = (values > low) & (values < high)
    guess = float(np.median(values[fits])) if fits.mean() > 0.25 else reach / 1.7
    if columns.stop < 1.2 * guess:
        return np.nan, True  # outside the right camera's view
    if view.right is not None and (fits.mean() > 0.25 or guess < 30):
        strip, left, right, shift = _rematch(view, view.right, rows, columns, guess)
        inner = strip[:, SEARCH + 2 : -3]
        if ((inner > low) & (inner < high)).mean() > 0.3:
            median = float(np.median(inner[(inner > low) & (inner < high)]))
            person = abs(strip - median) < 1
            return (_polish(left, right, person, median - shift) + shift if person.sum() > 10 else median), True
    if fits.mean() > 0.25:
        return guess, True
    return np.nan, bool((values > 0).mean() < 0.5)
