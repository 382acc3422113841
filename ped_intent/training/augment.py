"""What real cameras do to an image: grey sensors, colour casts, dusk, glare, blur and noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import cv2
import numpy as np

Item = TypeVar("Item")
_NOISE = np.random.default_rng(0).normal(size=(512, 512, 3)).astype(np.float32)
_LEVELS = np.arange(256, dtype=np.float32)[:, None] / 255


def pick(items: Sequence[Item], rng: np.random.Generator) -> Item:
    return items[int(rng.integers(len(items)))]


def pick_from_groups(groups: Sequence[Sequence[Item]], cumulative_odds: np.ndarray, rng: np.random.Generator) -> Item:
    return pick(groups[int(np.searchsorted(cumulative_odds, rng.random() * cumulative_odds[-1]))], rng)


def retone(image: np.ndarray, rng: np.random.Generator, darkest: float = 0.25) -> np.ndarray:
    gain = rng.uniform(darkest, 0.8) if rng.random() < 0.3 else rng.uniform(0.75, 1.35)
    haze = rng.uniform(0, 0.25) if rng.random() < 0.25 else 0.0
    curve = _LEVELS ** np.exp(rng.normal(0.05, 0.28)) * gain * np.exp(rng.normal(0, 0.07, 3))
    return cv2.LUT(image, ((haze + (1 - haze) * curve).clip(0, 1) * 255).astype(np.uint8)[:, None])


def camera_effects(
    image: np.ndarray, rng: np.random.Generator, grey_share: float = 0.3, darkest: float = 0.25
) -> np.ndarray:
    image = retone(image, rng, darkest)
    chance = rng.random()
    if chance < 0.2:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.4, 1.0), sigmaY=rng.uniform(0.3, 0.8))
    elif chance < 0.4:
        image = cv2.addWeighted(image, 1.8, cv2.GaussianBlur(image, (3, 3), 0), -0.8, 0)
    if rng.random() < 0.4:
        top, left = rng.integers(0, 512 - max(image.shape[:2]), 2)
        noise = _NOISE[top : top + image.shape[0], left : left + image.shape[1]]
        image = cv2.addWeighted(image, 1, noise, rng.uniform(1, 5), 0, dtype=cv2.CV_8U)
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
