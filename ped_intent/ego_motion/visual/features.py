"""Corners spread over the image, followed into another image by pyramidal Lucas-Kanade."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from ...compute.patches import as_grey
from ...core.geometry import Camera
from ...core.types import Frame

WIDEST = 700  # px; images are reduced by a whole factor to at most this
CELLS = 200  # one corner a cell, so that no single richly textured thing outvotes the street
FAINTEST_CORNER = 2e-5  # smaller eigenvalue, in OpenCV's scale; sensor noise and clear sky stay below it
WINDOW = (16, 8)  # px, in the widths that OpenCV vectorises
LEVELS = 3  # halvings, which reach about 100 px across
STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)  # iterations, px
ROUND_TRIP = 0.5  # px by which a corner followed there and back may miss its start
SHADING = 41  # px; brightness that varies more slowly is exposure, and is taken out
ROW_TOLERANCE = 1.0  # px between a corner's rows in a rectified pair
LEAST_DISPARITY = 0.2  # px; anything smaller is as good as infinitely far
FAINTEST_WINDOW = 1e-5  # smaller eigenvalue, in Lucas-Kanade's scale, below which a corner is lost


@dataclass(frozen=True)
class Step:
    """The later camera's pose in the earlier one's optical frame."""

    rotation: np.ndarray  # rotation vector, rad
    translation: np.ndarray  # m
    distance_sigma: float  # m
    turn_sigma: float  # rad


@lru_cache(2)
def _straightening(lens: Camera) -> tuple[np.ndarray, np.ndarray]:
    pixels = np.moveaxis(np.indices((lens.height, lens.width))[::-1], 0, -1)
    columns, rows = np.moveaxis(lens.project(lens.straightened().rays(pixels)), -1, 0).astype(np.float32)
    return cv2.convertMaps(columns, rows, cv2.CV_16SC2)


class Picture:
    """A frame at working size, as a pinhole sees it. Nothing is computed until it is asked for."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.stamp_ns, full = frame, frame.stamp_ns, frame.camera
        factor = self._factor = -(-max(full.width, full.height) // WIDEST)
        centre = (np.array([full.cx, full.cy]) + 0.5) / factor - 0.5
        size = max(full.width // factor, 1), max(full.height // factor, 1)
        self._lens = Camera(full.fx / factor, full.fy / factor, centre[0], centre[1], *size, full.baseline, full.wide)
        self.camera = self._lens.straightened()

    def _reduced(self, image: np.ndarray) -> np.ndarray:
        width, height = self.camera.width, self.camera.height
        whole = as_grey(image)[: height * self._factor, : width * self._factor]
        small = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
        if self._lens.wide:
            small = cv2.remap(small, *_straightening(self._lens), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return cv2.addWeighted(small, 1, cv2.blur(small, (SHADING, SHADING)), -1, 128)

    @cached_property
    def image(self) -> np.ndarray:
        return self._reduced(self.frame.left)

    @cached_property
    def matrix(self) -> np.ndarray:
        camera = self.camera
        return np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])

    @cached_property
    def corners(self) -> np.ndarray:
        """The best Shi-Tomasi corner of each cell, found at half size."""
        strength = cv2.cornerMinEigenVal(cv2.pyrDown(self.image), 3)[2:-2, 2:-2]
        side = max(round((strength.size / CELLS) ** 0.5), 2)
        rows, columns = strength.shape[0] // side, strength.shape[1] // side
        if not rows * columns:
            return np.zeros((0, 2), np.float32)
        top, left = strength.shape[0] - rows * side, (strength.shape[1] - columns * side) // 2
        grid = strength[top:, left : left + columns * side].reshape(rows, side, columns, side)
        cells = grid.swapaxes(1, 2).reshape(rows, columns, -1)
        row, column = np.nonzero(cells.max(2) > FAINTEST_CORNER)
        down, across = np.divmod(cells.argmax(2)[row, column], side)
        return 2 * np.column_stack([left + column * side + across + 2, top + row * side + down + 2]).astype(np.float32)

    @cached_property
    def depths(self) -> np.ndarray:
        """Of the corners, in metres; NaN where unknown."""
        frame, corners = self.frame, self.corners
        if frame.disparity is not None:
            columns, rows = (corners.astype(int) * self._factor + self._factor // 2).T
            disparity = frame.disparity[rows, columns] / self._factor
            disparity = np.where(disparity > 0, disparity, np.nan)
        elif frame.right is not None:
            there, found = follow(self.image, self._reduced(frame.right), corners)
            disparity, rise = (corners - there).T
            disparity = np.where(found & (abs(rise) < ROW_TOLERANCE) & (disparity > -ROUND_TRIP), disparity, np.nan)
        else:
            return np.full(len(corners), np.nan)
        return self.camera.fx * self.camera.baseline / np.maximum(disparity, LEAST_DISPARITY).astype(float)


def follow(
    first: np.ndarray, second: np.ndarray, points: np.ndarray, guess: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Where the points are in the second image, and which of them lead back to where they began."""
    if not len(points):
        return points, np.zeros(0, bool)

    def flow(source: np.ndarray, target: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, ...]:
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            source, target, start, end, None, None, WINDOW, LEVELS, STOP, cv2.OPTFLOW_USE_INITIAL_FLOW, FAINTEST_WINDOW
        )
        return moved, found.ravel() > 0

    expected = np.zeros_like(points) if guess is None else (guess - points).astype(np.float32)
    there, found = flow(first, second, points, points + expected)
    back, returned = flow(second, first, there, there - expected)
    return there, found & returned & (abs(back - points).max(1) < ROUND_TRIP)
