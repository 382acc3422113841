"""What a dashcam adds to a street: a wet road's reflections, glare in the windscreen, smear and compression."""

from __future__ import annotations

import cv2
import numpy as np

from .augment import blend, camera_effects

GLARE_SHARE, SMEAR_SHARE, COMPRESSED_SHARE, DULL_SHARE = 0.15, 0.08, 0.3, 0.2


def reflect(
    image: np.ndarray, patch: np.ndarray, alpha: np.ndarray, left: int, foot: int, rng: np.random.Generator
) -> None:
    """Lays a person's mirror image, blurred and fading, under their feet."""
    fading = np.linspace(rng.uniform(0.3, 0.7), rng.uniform(0, 0.2), len(patch), dtype=np.float32)[:, None]
    size = (len(patch) // 30 * 2 + 1, len(patch) // 12 * 2 + 1)
    blend(image, cv2.blur(patch[::-1], size), cv2.blur(alpha[::-1].astype(np.float32), size) * fading, left, foot)


def through_a_windscreen(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < DULL_SHARE:  # an overcast day: little colour, little contrast
        grey = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        gain, colour = rng.uniform(0.4, 0.8), rng.uniform(0.3, 1)
        image = cv2.addWeighted(image, gain * colour, grey, gain * (1 - colour), rng.uniform(5, 35))
    if rng.random() < GLARE_SHARE:
        veil = rng.random((3, 3, 1)) ** 3 * rng.uniform(60, 220) * rng.uniform(0.8, 1, 3)
        image = cv2.addWeighted(image, rng.uniform(0.6, 1), cv2.resize(veil.astype(np.uint8), image.shape[1::-1]), 1, 0)
    if rng.random() < SMEAR_SHARE:
        image = cv2.blur(image, (int(rng.choice([3, 5])), 1))
    image = camera_effects(image, rng, 0.25, 0.4)
    if rng.random() < COMPRESSED_SHARE:
        packed = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 80))])[1]
        image = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))
    return image
