"""Matches the road again at full width, with the right image sheared so that the road has no disparity at all.

The slanted road then looks fronto-parallel to the matcher, and sixteen disparities cover any curb.
"""

from __future__ import annotations

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from ..core.geometry import Camera, Ground
from .matching import SUBPIXELS, match, shrink

ROAD_RANGE = 28.0  # m; the road is matched finely up to here
ROAD_ROWS = 90  # about this many are matched
LEAST_ROAD_ROWS = 8  # with fewer, blocks have too little to go on
ROAD_BAND = 0.3  # m above or below the plane
ROAD_SEARCH = 16  # disparities searched around the plane's
ROAD_BELOW = 6  # how many of them lie below it
SEARCH_MARGIN = 0.5  # px; a match this near either end of the search may really lie beyond it
COARSE_TOLERANCE = 3  # px; a fine match farther from the coarse one is of something else
_USABLE = round(SEARCH_MARGIN * SUBPIXELS), round((ROAD_SEARCH - 1 - SEARCH_MARGIN) * SUBPIXELS)


def refine_road(disparity: np.ndarray, left: np.ndarray, right: np.ndarray, camera: Camera, ground: Ground) -> None:
    top = int(np.clip(ground.horizon(camera) + camera.fy * ground.height / ROAD_RANGE, 0, camera.height))
    merged = max(round((camera.height - top) / ROAD_ROWS), 2)
    rows = (camera.height - top) // merged
    if rows < LEAST_ROAD_ROWS:
        return
    plane = ground.disparity_plane(camera)
    sheared = shear(right, plane - [0, 0, ROAD_BELOW], merged * rows)
    residual = match(shrink(left, rows, merged, 1), shrink(sheared, rows, merged, 1), ROAD_SEARCH)
    merge(disparity, residual, merged, plane, ROAD_BAND / ground.height)


def shear(right: np.ndarray, plane: np.ndarray, rows: int) -> np.ndarray:
    """The lowest rows, each pixel moved right by the plane's disparity there."""
    (height, width), (a, b, c) = right.shape, plane.tolist()
    if kernels.library:
        sheared = np.empty((rows, width), np.uint8)
        kernel_calls.ShearRoad(
            height=height, width=width, right=right, per_column=a, per_row=b, at_origin=c, rows=rows, sheared=sheared
        ).run()
        return sheared
    top, flags = height - rows, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    matrix = np.array([[1 - a, -b, -c - b * top], [0, 1, top]])
    return cv2.warpAffine(right, matrix, (width, rows), flags=flags, borderMode=cv2.BORDER_REPLICATE)


def merge(disparity: np.ndarray, residual: np.ndarray, merged: int, plane: np.ndarray, band: float) -> None:
    """Takes the fine match where the coarse one agrees, and is off the plane by less than `band` of its value."""
    (height, width), (a, b, c), (least, most) = disparity.shape, plane.tolist(), _USABLE
    if kernels.library:
        kernel_calls.MergeRoad(
            height=height,
            width=width,
            rows=len(residual),
            merged=merged,
            residual=residual,
            least=least,
            most=most,
            per_column=a,
            per_row=b,
            at_origin=c,
            below=ROAD_BELOW,
            band=band,
            tolerance=COARSE_TOLERANCE,
            disparity=disparity,
        ).run()
        return
    top, usable = height - merged * len(residual), (residual > least) & (residual < most)
    offset = residual.astype(np.float32) * np.float32((1 - a) / SUBPIXELS) - np.float32(ROAD_BELOW)
    across = (a * np.arange(width)).astype(np.float32)
    for phase in range(merged):
        road = across + (b * np.arange(top + phase, height, merged) + c).astype(np.float32)[:, None]
        coarse = disparity[top + phase :: merged]
        near_road = (
            (coarse > 0)
            & (abs(coarse - road) < coarse * np.float32(band))
            & (abs(coarse - road - offset) < COARSE_TOLERANCE)
        )
        np.copyto(coarse, road + offset, where=usable & near_road)
