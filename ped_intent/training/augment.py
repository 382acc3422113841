"""What real cameras do to an image: grey sensors, colour casts, dusk, glare, blur and noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np

# A pair is a range to draw from, and a share is of the images.
DUSK_SHARE = 0.3
DARKEST = 0.25  # times the brightness
BRIGHTEST_DUSK = 0.8  # likewise
DAY_GAINS = (0.75, 1.35)  # likewise
HAZE_SHARE = 0.25
HAZES = (0, 0.25)  # shares of white that are mixed in
LOG_GAMMA = 0.05
LOG_GAMMA_SIGMA = 0.28
CAST_SIGMA = 0.07  # of each channel's log gain
BLURRED_BELOW = 0.2  # of one draw from 0 to 1
SHARPENED_BELOW = 0.4  # of one draw from 0 to 1
BLURS_ACROSS = (0.4, 1.0)  # px
BLURS_DOWN = (0.3, 0.8)  # sigmas
SHARPENING = 0.8  # times the detail that a blur would take away
NOISY_SHARE = 0.4
NOISES = (1, 5)  # grey levels, a sigma
GREY_SHARE = 0.3

Item = TypeVar("Item")
_NOISE = np.random.default_rng(0).normal(size=(512, 512, 3)).astype(np.float32)
_LEVELS = np.arange(256, dtype=np.float32)[:, None] / 255


def pick(items: Sequence[Item], rng: np.random.Generator) -> Item:
    return items[int(rng.integers(len(items)))]


def pick_from_groups(groups: Sequence[Sequence[Item]], cumulative_odds: np.ndarray, rng: np.random.Generator) -> Item:
    return pick(groups[int(np.searchsorted(cumulative_odds, rng.random() * cumulative_odds[-1]))], rng)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def retone(image: np.ndarray, rng: np.random.Generator, darkest: float = DARKEST) -> np.ndarray:
    gain = rng.uniform(darkest, BRIGHTEST_DUSK) if rng.random() < DUSK_SHARE else rng.uniform(*DAY_GAINS)
    haze = rng.uniform(*HAZES) if rng.random() < HAZE_SHARE else 0.0
    curve = _LEVELS ** np.exp(rng.normal(LOG_GAMMA, LOG_GAMMA_SIGMA)) * gain * np.exp(rng.normal(0, CAST_SIGMA, 3))
    return cv2.LUT(image, ((haze + (1 - haze) * curve).clip(0, 1) * 255).astype(np.uint8)[:, None])


def camera_effects(
    image: np.ndarray, rng: np.random.Generator, grey_share: float = GREY_SHARE, darkest: float = DARKEST
) -> np.ndarray:
    image = retone(image, rng, darkest)
    chance = rng.random()
    if chance < BLURRED_BELOW:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(*BLURS_ACROSS), sigmaY=rng.uniform(*BLURS_DOWN))
    elif chance < SHARPENED_BELOW:
        image = cv2.addWeighted(image, 1 + SHARPENING, cv2.GaussianBlur(image, (3, 3), 0), -SHARPENING, 0)
    if rng.random() < NOISY_SHARE:
        top, left = rng.integers(0, 512 - max(image.shape[:2]), 2)
        noise = _NOISE[top : top + image.shape[0], left : left + image.shape[1]]
        image = cv2.addWeighted(image, 1, noise, rng.uniform(*NOISES), 0, dtype=cv2.CV_8U)
    if rng.random() < grey_share:
        image = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
    return image


def blend(canvas: np.ndarray, patch: np.ndarray, alpha: np.ndarray, left: int, top: int) -> None:
    """Lays `patch` over `canvas` in place; what falls outside is dropped."""
    rows = slice(max(top, 0), min(top + patch.shape[0], canvas.shape[0]))
    columns = slice(max(left, 0), min(left + patch.shape[1], canvas.shape[1]))
    if rows.start < rows.stop and columns.start < columns.stop:
        part = np.s_[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
        weight = np.ascontiguousarray(alpha[part], np.float32)
        canvas[rows, columns] = cv2.blendLinear(
            np.ascontiguousarray(patch[part]), canvas[rows, columns], weight, 1 - weight
        )
