"""Semi-global matching, and its coarse pass over the whole image."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from ..core.config import StereoConfig
from ..core.geometry import Camera, Ground

UNKNOWN = -1.0
SUBPIXELS = 16  # the matchers count in sixteenths of a pixel
BLOCK = 5  # px
UNIQUENESS = 6  # percent by which a match must beat its rivals
SMALL_STEP = 8 * BLOCK**2  # the penalty for a change of one pixel
BIG_STEP = 48 * BLOCK**2  # and for more
GRADIENT_CAP = 31  # grey levels, as in kernels/matching.cpp; one strong edge must not decide a block
LEFT_RIGHT_TOLERANCE = 1  # px by which the right image's own best match may differ

SKY_HEIGHT = 1.0  # m above the camera, over which nothing matters
SKY_RANGE = 5.0  # m at which that is reckoned
COARSE_ASPECT = 4  # columns for each row of the coarse image, beyond which its rows are merged further
SEARCH_UNIT = 16  # OpenCV searches multiples of it
MOST_DISPARITIES = 256  # which bounds the work
SPECKLE_AREA = 30  # px; a smaller island is a mismatch
SPECKLE_STEP = 20  # sixteenths of a pixel that set it off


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


def shrink(image: np.ndarray, rows: int, down: int, across: int) -> np.ndarray:
    """The means of blocks of this many pixels, in so many rows of blocks from the bottom."""
    (height, width), columns = image.shape, image.shape[1] // across
    if not kernels.library:
        return cv2.resize(
            image[height - rows * down :, : columns * across], (columns, rows), interpolation=cv2.INTER_AREA
        )
    small = np.empty((rows, columns), np.uint8)
    kernel_calls.Shrink(
        height=height, width=width, image=image, down=down, across=across, rows=rows, columns=columns, small=small
    ).run()
    return small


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
    small_left, small_right = (shrink(image, rows, tall, factor) for image in (left, right))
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
