"""A person's disparity: the median over the upper body, matched again at full resolution."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from ..compute.patches import as_grey
from ..core.boxes import clip_boxes
from ..core.geometry import ADULT, Camera
from ..core.types import StereoView

STATURES = (0.8, 2.5)  # m, from a small child to a tall adult whose hidden legs the detector guessed too long
SEARCH = 16  # px of disparity searched round the guess
ROWS = 20  # the most rows of a torso that are used
TORSO = 0.22, 0.14, 0.78, 0.5  # x1, y1, x2, y2 in shares of the box
AT_TOP = 2  # px from the image's top, within which a box may be cut off
AT_BOTTOM = 3  # the same from its bottom

# kernels/person_depth.cpp has its own copy of SEARCH and of all that follow.
BEFORE = SEARCH + 2  # px that a strip reaches left of the torso, for the search
AFTER = 3  # and right of it, for the block
BLOCK = 3  # px
SMALL_STEP_COST = 72  # the matcher's P1
LARGE_STEP_COST = 430  # its P2
GRADIENT_CAP = 31  # grey levels
UNIQUENESS = 5  # percent by which the best match must beat the next
FEWEST_ROWS = 4  # of a torso that can be measured
FEWEST_COLUMNS = 2  # likewise
FITTING = 0.25  # share of the torso that must have a person's disparity
FITTING_AGAIN = 0.3  # the same once it is matched again
IN_BOTH_VIEWS = 1.2  # times its disparity that the torso must reach from the left edge
NEAR = 30  # px of disparity; a nearer person is matched again only if the first match found them
MOSTLY_KNOWN = 0.5  # share of the torso; with this much matched and too little fitting, it is no person
SAME_BODY = 1  # px from the median disparity
FEWEST_PIXELS = 10  # that must lie so near, for it to be polished
POLISHES = 2  # steps
LARGEST_POLISH = 0.7  # px, beyond which the matcher's answer stands
ROBUST_SCALE = 12  # grey levels of error at which a pixel counts half
DAMPING = 50  # squared grey levels a pixel; holds the disparity where the torso has no texture


def _upper_bodies(boxes: np.ndarray, view: StereoView) -> np.ndarray:
    """Rows of x1, y1, x2, y2 and the step between the image rows used."""
    corners = boxes[:, [0, 1, 0, 1]]
    torsos = corners + (boxes[:, [2, 3, 2, 3]] - corners) * TORSO
    torsos = clip_boxes(torsos, view.left.shape[1], view.left.shape[0]).round().astype(np.int32)
    return np.column_stack([torsos, (torsos[:, 3] - torsos[:, 1]) // ROWS + 1])


def _limits(boxes: np.ndarray, camera: Camera) -> np.ndarray:
    """The least, the most and the usual disparity of a person in each box."""
    reach = (boxes[:, 3] - boxes[:, 1]) * (camera.baseline * camera.fx / camera.fy)  # disparity times stature
    cut_off = (boxes[:, 1] < AT_TOP) | (abs(boxes[:, 3] - camera.height) < AT_BOTTOM)
    return np.column_stack([reach / STATURES[1], reach / STATURES[0] * (1 + cut_off), reach / ADULT])


def _rematch(
    view: StereoView, right: np.ndarray, rows: slice, columns: slice, guess: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Disparities near the guess, the two strips they came from, and the shift between the strips."""
    shift = max(round(guess) - SEARCH // 2, 0)
    wanted = np.arange(columns.start - BEFORE, columns.stop + AFTER)
    left_strip = as_grey(np.ascontiguousarray(view.left[rows].take(wanted, 1, mode="clip")))
    right_strip = np.ascontiguousarray(right[rows].take(wanted - shift, 1, mode="clip"))
    fixed = cv2.StereoSGBM.create(
        0, SEARCH, BLOCK, P1=SMALL_STEP_COST, P2=LARGE_STEP_COST, preFilterCap=GRADIENT_CAP, uniquenessRatio=UNIQUENESS
    ).compute(left_strip, right_strip)
    return np.where(fixed > 0, fixed / 16 + shift, -1), left_strip, right_strip, shift


def _polish(left: np.ndarray, right: np.ndarray, mask: np.ndarray, disparity: float) -> float:
    """Gauss-Newton on the person's own pixels. The matcher clings to whole pixels, which would make range jump."""
    left, right = (cv2.GaussianBlur(strip.astype(np.float32), (3, 1), 0) for strip in (left, right))
    start = disparity
    for _ in range(POLISHES):
        moved = cv2.warpAffine(
            right, np.array([[1, 0, disparity], [0, 1, 0]]), right.shape[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        slope, error = cv2.Sobel(moved + left, cv2.CV_32F, 1, 0, ksize=1)[mask] / 4, (moved - left)[mask]
        slope = slope - slope.mean()
        weight = slope / (1 + ((error - error.mean()) / ROBUST_SCALE) ** 2)
        disparity += float(weight @ (error - error.mean()) / (weight @ slope + DAMPING))
    return disparity if abs(disparity - start) < LARGEST_POLISH else start


def _measure(view: StereoView, disparity: np.ndarray, region: np.ndarray, limits: np.ndarray) -> tuple[float, bool]:
    (x1, y1, x2, y2, step), (low, high, usual) = region.tolist(), limits.tolist()
    if y2 - y1 < FEWEST_ROWS or x2 - x1 < FEWEST_COLUMNS:
        return np.nan, True
    rows, columns = slice(y1, y2, step), slice(x1, x2)
    values = disparity[rows, columns]
    fits = (values > low) & (values < high)
    guess = float(np.median(values[fits])) if fits.mean() > FITTING else usual
    if columns.stop < IN_BOTH_VIEWS * guess:
        return np.nan, True  # outside the right camera's view
    if view.right is not None and (fits.mean() > FITTING or guess < NEAR):
        strip, left, right, shift = _rematch(view, view.right, rows, columns, guess)
        inner = strip[:, BEFORE:-AFTER]
        if ((inner > low) & (inner < high)).mean() > FITTING_AGAIN:
            median = float(np.median(inner[(inner > low) & (inner < high)]))
            person = abs(strip - median) < SAME_BODY
            return (
                _polish(left, right, person, median - shift) + shift if person.sum() > FEWEST_PIXELS else median
            ), True
    if fits.mean() > FITTING:
        return guess, True
    return np.nan, bool((values > 0).mean() < MOSTLY_KNOWN)


def person_disparities(view: StereoView, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each box, the disparity (NaN if unknown), and whether what stands in it can be of a person's size."""
    count = len(boxes)
    disparities, possible = np.full(count, np.nan), np.ones(count, bool)
    if view.disparity is None:
        return disparities, possible
    regions, limits = _upper_bodies(boxes, view), _limits(boxes, view.scene.camera)
    if kernels.library:
        (height, width), (least, most, usual) = view.left.shape[:2], limits.T
        kernel_calls.PersonDisparities(
            height=height,
            width=width,
            channels=3 if view.left.ndim == 3 else 1,
            left=np.atleast_3d(view.left),
            right=view.right,
            disparity=view.disparity,
            count=count,
            regions=regions[:, :4],
            row_steps=regions[:, 4],
            least=least,
            most=most,
            usual=usual,
            disparities=disparities,
            possible=possible.view(np.uint8),
        ).run()
    else:
        for index in range(count):
            disparities[index], possible[index] = _measure(view, view.disparity, regions[index], limits[index])
    return disparities, possible
