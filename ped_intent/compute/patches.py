"""Cuts resampled patches out of an image."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cv2
import numpy as np

from . import kernel_calls, kernels

MOST_SAMPLES = 4  # along each side of a patch's pixel; as in kernels/patches.cpp
HALVED_BELOW = 0.42  # of the size; bilinear sampling to any less would alias
SAMPLING_BIAS = 0.6  # a second sample comes when a patch's pixel covers 1.4 of the image's


def _samples(step: float) -> int:
    """Sampling finer and averaging down keeps large regions from aliasing."""
    return int(min(max(step + SAMPLING_BIAS, 1), MOST_SAMPLES))


def cut_patch(
    image: np.ndarray, centre: np.ndarray, height: float, size: tuple[int, int], roll: float = 0.0, stretch: float = 1.0
) -> np.ndarray:
    """A region `height` pixels tall, resampled to `size` (width, height). Edges repeat beyond the image.

    `roll` turns the region clockwise; `stretch` widens it, and mirrors it when negative.
    """
    step, x, y = float(height) / size[1], float(centre[0]), float(centre[1])
    factor = _samples(step)
    fine = (size[0] * factor, size[1] * factor)
    cos, sin = math.cos(roll) * step / factor, math.sin(roll) * step / factor
    half_x, half_y = (fine[0] - 1) / 2, (fine[1] - 1) / 2
    matrix = np.array(
        [
            [cos * stretch, -sin, x - 0.5 - cos * stretch * half_x + sin * half_y],
            [sin * stretch, cos, y - 0.5 - sin * stretch * half_x - cos * half_y],
        ]
    )
    patch = cv2.warpAffine(
        image, matrix, fine, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
    )
    return cv2.resize(patch, size, interpolation=cv2.INTER_AREA) if factor > 1 else patch


def cut_patches(image: np.ndarray, centres: np.ndarray, heights: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Many upright patches at once, stacked."""
    if not kernels.library:
        return np.array([cut_patch(image, *each, size) for each in zip(centres, heights, strict=True)])
    pixels, steps = np.atleast_3d(image), heights / size[1]
    height, width, channels = pixels.shape
    patches = np.empty((len(steps), size[1], size[0], channels), np.uint8)
    kernel_calls.CutPatches(
        height=height,
        width=width,
        channels=channels,
        image=pixels,
        count=len(steps),
        centres=centres,
        steps=steps,
        samples=np.array([*map(_samples, steps.tolist())]),
        rows=size[1],
        columns=size[0],
        patches=patches,
    ).run()
    return patches if image.ndim == 3 else patches[..., 0]


def as_colour(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image


def resized(image: np.ndarray, width: int, height: int) -> np.ndarray:
    """Much smaller sizes are reached by halving, which is many times quicker than averaging by any other ratio."""
    while width < HALVED_BELOW * image.shape[1] and len(image) > 1:
        image = cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return cv2.resize(image, (width, height))


def as_grey(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image


def grey_thumbnail(image: np.ndarray, width: int, height: int) -> np.ndarray:
    """Each pixel is the mean of up to sixteen of the image's, which calms noise at a fraction of a full average."""
    if not kernels.library:
        sampled = cv2.resize(image, (2 * width, 2 * height))
        return cv2.resize(as_grey(sampled), (width, height), interpolation=cv2.INTER_AREA)
    pixels, small = np.atleast_3d(image), np.empty((height, width), np.uint8)
    kernel_calls.GreyThumbnail(
        height=len(pixels),
        width=pixels.shape[1],
        channels=pixels.shape[2],
        image=pixels,
        rows=height,
        columns=width,
        small=small,
    ).run()
    return small


def as_batch(patches: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The layout every net here takes: N x 3 x H x W, BGR, 0-255."""
    height, width = patches[0].shape[:2]
    if isinstance(patches, np.ndarray):
        joined = patches.reshape(-1, *patches.shape[2:])
    else:
        joined = np.concatenate(patches if len({each.ndim for each in patches}) == 1 else [*map(as_colour, patches)])
    batch = np.empty((len(patches), 3, height, width), np.float32)
    planes = cv2.split(joined) if joined.ndim == 3 else [joined] * 3  # several times quicker than transposing
    for channel, plane in enumerate(planes):
        batch[:, channel] = plane.reshape(-1, height, width)
    return batch
