"""Brings a depth image that has a lens or a viewpoint of its own into the left camera's."""

from __future__ import annotations

import cv2
import numpy as np

from ...ego_motion.mount import OPTICAL
from .camera import Calibration

SAME_LENS = 0.01  # of the image's size, within which two camera matrices are one
SAME_PLACE = 0.005  # m
SAME_WAY = 0.002  # rad
OTHER_PLACE = 1.0  # m beyond which it is another camera's depth
OTHER_WAY = 0.5  # rad, likewise
WIDEST = 400  # px; depth is thinned to this before it is projected, which takes time by the pixel
COARSER = 0.85  # the result has fewer pixels than the source, so that no holes open between them
BODY_TURN_TOLERANCE = SAME_WAY * 10  # rad within which a turn is that between a body frame and its optical frame


def _normalised(matrix: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """To coordinates that run from 0 to 1 across the image, whatever its size."""
    width, height = size
    return np.array([[1 / width, 0, 0.5 / width], [0, 1 / height, 0.5 / height], [0, 0, 1]]) @ matrix[:, :3]


def _resized(calibration: Calibration, size: tuple[int, ...]) -> np.ndarray:
    own = calibration.size if all(calibration.size) else size
    return np.linalg.solve(_normalised(np.eye(3), size), _normalised(calibration.projection, own))


def same_lens(first: Calibration, second: Calibration) -> bool:
    if not (all(first.size) and all(second.size)):
        return True
    ours, theirs = ([_normalised(each, it.size) for each in (it.intrinsics, it.projection)] for it in (first, second))
    return any(abs(one - other).max() < SAME_LENS for one in ours for other in theirs)


def _differs(between: np.ndarray, place: float, way: float) -> bool:
    return bool(np.linalg.norm(between[:3, 3]) > place or np.linalg.norm(cv2.Rodrigues(between[:3, :3])[0]) > way)


def between_optical_frames(between: np.ndarray) -> np.ndarray:
    """Where exactly one of the two images names its camera's body frame, that turn is taken out."""
    body = np.eye(4)
    body[:3, :3] = OPTICAL
    return next(
        (each for each in (between @ body, body.T @ between) if not _differs(each, np.inf, BODY_TURN_TOLERANCE)),
        between,
    )


def is_elsewhere(between: np.ndarray) -> bool:
    return _differs(between, OTHER_PLACE, OTHER_WAY)


def is_beside(between: np.ndarray) -> bool:
    return _differs(between, SAME_PLACE, SAME_WAY)


def register(
    depth: np.ndarray, own: Calibration, left: Calibration, size: tuple[int, ...], between: np.ndarray
) -> np.ndarray:
    """Depth as the rectified left camera sees it, at `size`. `between` is the depth's frame in the left's."""
    step = -(-depth.shape[1] // WIDEST)
    source = np.diag([1 / step, 1 / step, 1]) @ _resized(own, depth.shape[::-1])
    depth = depth[::step, ::step]
    scale = min(COARSER * source[0, 0] / _resized(left, size)[0, 0], 1)
    width, height = round(size[0] * scale), round(size[1] * scale)
    to_pixels = _resized(left, (width, height)) @ left.rectification

    rows, columns = np.nonzero(np.isfinite(depth))
    points = np.array([columns, rows, np.ones(len(rows))]) * depth[rows, columns]
    u, v, z = to_pixels @ between[:3, :3] @ np.linalg.inv(source) @ points + to_pixels @ between[:3, 3:]
    u, v = (np.rint(each / np.maximum(z, 1e-3)) for each in (u, v))
    inside = (z > 0) & (u >= 0) & (u < width) & (v >= 0) & (v < height)
    nearest = np.full(width * height, np.inf, np.float32)
    np.minimum.at(nearest, (v * width + u)[inside].astype(int), z[inside].astype(np.float32))
    nearest[np.isinf(nearest)] = np.nan
    return cv2.resize(nearest.reshape(height, width), size, interpolation=cv2.INTER_NEAREST_EXACT)
