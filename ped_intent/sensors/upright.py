"""Turns the pictures of a camera that is mounted upside down or on its side."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from ..compute.patches import as_grey
from ..core.geometry import Camera
from ..core.types import Frame

TURNS = {"none": 0, "clockwise": 1, "half": 2, "anticlockwise": 3}  # quarter turns, clockwise
_CODES = {1: cv2.ROTATE_90_CLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_COUNTERCLOCKWISE}
MATCHED_WIDTH = 640  # px, for a pair that is matched before it is turned
NEAREST = 3.0  # m
BLOCK = 5  # px
DISPARITIES = 16, 256  # px searched, at least and at most; OpenCV takes multiples of 16
SMALL_STEP_COST = 8 * BLOCK**2  # P1, as OpenCV advises for grey
LARGE_STEP_COST = 32 * BLOCK**2  # P2
UNIQUENESS = 8  # percent by which the best match must beat the next
SPECKLE_AREA = 30  # px; a smaller patch is dropped
SPECKLE_RANGE = 2  # px within which its disparities lie
SUBPIXELS = 16  # OpenCV's disparities are in sixteenths


def turned(image: np.ndarray, turns: int) -> np.ndarray:
    return cv2.rotate(image, _CODES[turns]) if turns else image


def _turned_camera(camera: Camera, turns: int) -> Camera:
    for _ in range(turns):
        fx, fy, cx, cy, width, height, *rest = vars(camera).values()
        camera = Camera(fy, fx, height - 1 - cy, cx, height, width, *rest)
    return camera


def side_of_partner(partner: complex, turns: int) -> complex:
    """From the direction of the second camera in the image, x + iy, the same in the upright image."""
    return partner * 1j**turns


def upright(frame: Frame, turns: int, partner: complex) -> Frame:
    """`frame.right` may still be in colour, as it becomes the left image of a pair that is upside down."""
    left, right, disparity = frame.left, frame.right, frame.disparity
    side = side_of_partner(partner, turns)
    if right is not None and side.imag:  # one above the other, which the stereo stage cannot match
        disparity, right = _match(as_grey(left), as_grey(right), frame.camera), None
    elif right is not None and side.real < 0:
        left, right = right, left
    camera = _turned_camera(frame.camera, turns)
    return replace(
        frame,
        camera=camera,
        left=turned(left, turns),
        right=None if right is None else turned(as_grey(right), turns),
        disparity=None if disparity is None else turned(disparity * np.float32(camera.fx / frame.camera.fx), turns),
    )


def _match(left: np.ndarray, right: np.ndarray, camera: Camera) -> np.ndarray:
    factor = -(-max(camera.width, camera.height) // MATCHED_WIDTH)
    size = camera.width // factor, camera.height // factor
    disparities = int(np.clip(camera.fx * camera.baseline / NEAREST / factor // 16 * 16, *DISPARITIES))
    matcher = cv2.StereoSGBM.create(
        0,
        disparities,
        BLOCK,
        SMALL_STEP_COST,
        LARGE_STEP_COST,
        disp12MaxDiff=1,
        uniquenessRatio=UNIQUENESS,
        speckleWindowSize=SPECKLE_AREA,
        speckleRange=SPECKLE_RANGE,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # Padding on the left keeps the strip that OpenCV would leave blank.
    small = (cv2.resize(image, size, interpolation=cv2.INTER_AREA) for image in (left, right))
    padded = (cv2.copyMakeBorder(image, 0, 0, disparities, 0, cv2.BORDER_REPLICATE) for image in small)
    fixed = matcher.compute(*padded)[:, disparities:]
    seen_by_both = (fixed > 0) & (fixed <= SUBPIXELS * np.arange(size[0]))
    disparity = np.where(seen_by_both, fixed * (camera.width / size[0] / SUBPIXELS), -1).astype(np.float32)
    return cv2.resize(disparity, (camera.width, camera.height), interpolation=cv2.INTER_NEAREST)
