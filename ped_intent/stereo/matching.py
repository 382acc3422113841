"""Semi-global matching: coarse over the whole image, and fine on the road."""

from __future__ import annotations

import cv2
import numpy as np

from ..core import kernel_calls, kernels
from ..core.config import StereoConfig
from ..core.geometry import Camera, Ground

UNKNOWN = -1.0
SUBPIXELS = 16  # the matchers count in sixteenths of a pixel
BLOCK, UNIQUENESS = 5, 6  # px; percent by which a match must beat its rivals
SMALL_STEP, BIG_STEP = 8 * BLOCK**2, 48 * BLOCK**2  # penalties for a change of one pixel, and of more
GRADIENT_CAP = 31  # grey levels, as in kernels/matching.cpp; one strong edge must not decide a block
LEFT_RIGHT_TOLERANCE = 1  # px by which the right image's own best match may differ

SKY_HEIGHT, SKY_RANGE = 1.0, 5.0  # m; nothing higher above the camera at this range matters
COARSE_ASPECT = 4  # columns for each row of the coarse image, beyond which its rows are merged further
SEARCH_UNIT, MOST_DISPARITIES = 16, 256  # OpenCV searches multiples of the first; the second bounds the work
SPECKLE_AREA, SPECKLE_STEP = 30, 20  # px, sixteenths: a smaller island, set off by such a step, is a mismatch

ROAD_RANGE = 28.0  # m; the road is matched finely up to here
ROAD_ROWS, LEAST_ROAD_ROWS = 90, 8  # about this many are matched; with fewer, blocks have too little to go on
ROAD_BAND = 0.3  # m above or below the plane
ROAD_SEARCH, ROAD_BELOW = 16, 6  # disparities searched around the plane's, and how many of them lie below it
SEARCH_MARGIN = 0.5  # px; a match this near either end of the search may really lie beyond it
COARSE_TOLERANCE = 3  # px; a fine match farther from the coarse one is of something else


def match(left: np.ndarray, right: np.ndarray, disparities: int) -> np.ndarray:
    """In sixteenths of a pixel, and negative where unknown."""
    if kernels.library:
        height, width = left.shape
        fixed = np.empty((height, width), np.int16)
        kernel_calls.Match(
            height=height,
            width=width,
            left=left,
            right=right,
            disparities=disparities,
            block=BLOCK,
            small_step=SMALL_STEP,
            big_step=BIG_STEP,
            uniqueness=UNIQUENESS,
            sixteenths=fixed,
        ).run()
        return fixed
    matcher = cv2.StereoSGBM.create(
        0,
        disparities,
        BLOCK,
        P1=SMALL_STEP,
        P2=BIG_STEP,
        disp12MaxDiff=LEFT_RIGHT_TOLERANCE,
        preFilterCap=GRADIENT_CAP,
        uniquenessRatio=UNIQUENESS,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # Padding on the left keeps the strip that OpenCV would leave blank.
    padded = (cv2.copyMakeBorder(image, 0, 0, disparities, 0, cv2.BORDER_REPLICATE) for image in (left, right))
    return np.ascontiguousarray(matcher.compute(*padded)[:, disparities:])


def match_coarsely(
    left: np.ndarray, right: np.ndarray, camera: Camera, ground: Ground, config: StereoConfig
) -> np.ndarray:
    """Full-size disparity from a match at reduced size."""
    factor = -(-camera.width // config.coarse_width)
    sky = ground.horizon(camera) - camera.fy * SKY_HEIGHT / SKY_RANGE if ground.known else 0
    top = int(np.clip(sky, 0, camera.height / 2))
    # Rows carry no disparity, so they may be reduced up to twice as much as columns.
    tall = max(factor, min((camera.height - top) // (config.coarse_width // COARSE_ASPECT), 2 * factor))
    rows, columns = (camera.height - top) // tall, camera.width // factor
    region = np.s_[camera.height - rows * tall :, : columns * factor]
    small_left, small_right = (
        cv2.resize(image[region], (columns, rows), interpolation=cv2.INTER_AREA) for image in (left, right)
    )
    largest = camera.fx * camera.baseline / config.min_range / factor
    disparities = int(np.clip(round(largest / SEARCH_UNIT) * SEARCH_UNIT, SEARCH_UNIT, MOST_DISPARITIES))
    fixed = match(small_left, small_right, disparities)
    cv2.filterSpeckles(fixed, UNKNOWN * SUBPIXELS, SPECKLE_AREA, SPECKLE_STEP)
    small = fixed.astype(np.float32) * (factor / SUBPIXELS)
    outside_right_image = fixed > SUBPIXELS * np.arange(columns, dtype=np.int32)
    small[(fixed <= 0) | outside_right_image] = UNKNOWN
    wide = np.full((rows, 1, camera.width), UNKNOWN, np.float32)
    for phase in range(factor):
        wide[:, 0, phase : columns * factor : factor] = small
    disparity = np.empty(left.shape, np.float32)
    disparity[: -rows * tall] = UNKNOWN
    disparity[-rows * tall :].reshape(rows, tall, -1)[:] = wide
    return disparity


def refine_road(disparity: np.ndarray, left: np.ndarray, right: np.ndarray, camera: Camera, ground: Ground) -> None:
    """Matches again at full width, with the right image sheared so that the road has no disparity at all.

    The slanted road then looks fronto-parallel to the matcher, and sixteen disparities cover any curb.
    """
    a, b, c = ground.disparity_plane(camera)
    top = int(np.clip(ground.horizon(camera) + camera.fy * ground.height / ROAD_RANGE, 0, camera.height))
    merged = max(round((camera.height - top) / ROAD_ROWS), 2)
    rows = (camera.height - top) // merged
    if rows < LEAST_ROAD_ROWS:
        return
    top = camera.height - merged * rows
    shear = np.array([[1 - a, -b, ROAD_BELOW - c - b * top], [0, 1, top]])
    sheared = cv2.warpAffine(
        right,
        shear,
        (camera.width, merged * rows),
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    thin_left, thin_right = (
        cv2.resize(image, (camera.width, rows), interpolation=cv2.INTER_AREA) for image in (left[top:], sheared)
    )
    residual = match(thin_left, thin_right, ROAD_SEARCH)
    margin = round(SEARCH_MARGIN * SUBPIXELS)
    usable = (residual > margin) & (residual < SUBPIXELS * (ROAD_SEARCH - 1) - margin)
    offset = residual.astype(np.float32) * np.float32((1 - a) / SUBPIXELS) - np.float32(ROAD_BELOW)
    across = (a * np.arange(camera.width)).astype(np.float32)
    for phase in range(merged):
        plane = across + (b * np.arange(top + phase, camera.height, merged) + c).astype(np.float32)[:, None]
        coarse = disparity[top + phase :: merged]
        near_road = (
            (coarse > 0)
            & (abs(coarse - plane) < coarse * np.float32(ROAD_BAND / ground.height))
            & (abs(coarse - plane - offset) < COARSE_TOLERANCE)
        )
        np.copyto(coarse, plane + offset, where=usable & near_road)
