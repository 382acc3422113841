"""Finds the camera's own view in a picture that also holds black bars, or a second camera's view."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.rig_config import Crop
from ...sensors.image_checks import is_side_by_side

SAMPLED = 200  # pixels that are looked at along each row or column

BLACK = 24  # grey level; bars are 0, or 16 where the range was mistaken
FLAT = 3  # grey levels by which a bar's pixels vary
MOSTLY = 0.75  # share of a bar's line that is black; the rest may be a caption
LIT = 8  # grey levels above the bar at which the picture shows
EDGE = 0.3  # share of a bar's inner edge along which the picture shows at once; the night fades in instead
RINGING = 2  # px on either side of an edge that scaling and the codec blur
THINNEST = 0.02  # share of the side; a thinner bar changes no distance that matters
SMALLEST = 0.25  # share of the side that the picture must keep

SEAM = 0.6  # share of a line along which the picture breaks; a roof or a kerb is never so straight and sharp
MIDDLE_SEAM = 0.5  # the same in the very middle, where nearly all cameras put it
BREAK = 2.0  # times the steps on either side, by which the step at a seam stands out
LEAST_BREAK = 3  # grey levels more, for noise
VIEW_SHAPES = 1.2, 2.7  # width over height of one camera's view, from 5:4 to a wide dashcam's
SQUEEZED_SHAPES = 0.6, 3.7  # the same for equal views, which may be squeezed into one ordinary frame


def _lines(image: np.ndarray, columns: bool) -> np.ndarray:
    """Every row, or every column, as a row of grey samples."""
    height, width = image.shape[:2]
    size = (width, min(SAMPLED, height)) if columns else (min(SAMPLED, width), height)
    grey = cv2.cvtColor(cv2.resize(image, size, interpolation=cv2.INTER_NEAREST), cv2.COLOR_BGR2GRAY).astype(np.int16)
    return grey.T if columns else grey


def _bar(lines: np.ndarray) -> tuple[int, bool]:
    """The black lines at the start of each of these pictures, and whether a sharp edge ends them."""
    level = np.median(lines[:, 0])
    black = ((abs(lines - level) <= FLAT).mean(2) >= MOSTLY).all(0) & (level <= BLACK)
    width = int(black.argmin())
    if width < THINNEST * len(black) or width + RINGING >= len(black):
        return 0, False
    outside, inside = lines[:, max(width - 1 - RINGING, 0)], lines[:, width + RINGING]
    return width, bool(((inside > level + LIT) & (outside <= level + FLAT)).mean(1).max() > EDGE)


def _between_bars(images: Sequence[np.ndarray], columns: bool) -> tuple[int, int]:
    """Start and length."""
    lines = np.array([_lines(image, columns) for image in images])
    (first, first_sharp), (last, last_sharp), whole = _bar(lines), _bar(lines[:, ::-1]), lines.shape[1]
    # Bars come in pairs, so one that ends in the dark is as wide as its partner.
    before = first if first_sharp else min(first, last) * last_sharp
    after = last if last_sharp else min(first, last) * first_sharp
    return (before, whole - before - after) if whole - before - after >= SMALLEST * whole else (0, whole)


def inside_bars(images: Sequence[np.ndarray]) -> Crop:
    (left, width), (top, height) = _between_bars(images, columns=True), _between_bars(images, columns=False)
    return Crop(width, height, left, top)


def _seam(images: Sequence[np.ndarray], columns: bool) -> int | None:
    """The first line of the second view."""
    lines = np.array([_lines(image, columns) for image in images])
    steps = abs(lines[:, RINGING:] - lines[:, :-RINGING])  # across two lines, since scaling may blur the seam
    beside = np.maximum(steps[:, : -2 * RINGING], steps[:, 2 * RINGING :])
    broken = (steps[:, RINGING:-RINGING] > BREAK * beside + LEAST_BREAK).mean((0, 2))
    whole, across = lines.shape[1], images[0].shape[not columns]
    places = np.arange(len(broken)) + 2 * RINGING
    shapes = np.array([places, whole - places]) / across
    shapes = shapes if columns else 1 / shapes
    half = whole / 2 / across if columns else across / (whole / 2)
    middle = broken[abs(places - whole // 2) <= 1].max(initial=0)
    if SQUEEZED_SHAPES[0] < half < SQUEEZED_SHAPES[1] and middle >= MIDDLE_SEAM:
        return whole // 2
    broken *= ((shapes > VIEW_SHAPES[0]) & (shapes < VIEW_SHAPES[1])).all(0)
    return int(places[broken.argmax()]) // 2 * 2 if broken.max(initial=0) >= SEAM else None  # colour comes in pairs


def two_views(images: Sequence[np.ndarray]) -> tuple[Crop, Crop] | None:
    """The upper or left one first. A stereo camera's two views belong together, and count as one."""
    height, width = images[0].shape[:2]
    if row := _seam(images, columns=False):
        return Crop(width, row, 0, 0), Crop(width, height - row, 0, row)
    if (column := _seam(images, columns=True)) and not any(map(is_side_by_side, images)):
        return Crop(column, height, 0, 0), Crop(width - column, height, column, 0)
    return None
