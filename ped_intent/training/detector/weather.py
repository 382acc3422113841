"""What a dashcam adds to a street: a wet road's reflections, glare in the windscreen, smear and compression."""

from __future__ import annotations

import cv2
import numpy as np

from ..augment import blend, camera_effects
from .night import at_night

GLARE_SHARE = 0.15
SMEAR_SHARE = 0.08
COMPRESSED_SHARE = 0.3
DULL_SHARE = 0.2
SOFT_SHARE = 0.1  # of the detector's images, which come from a video that was enlarged
SHADOW_SHARE = 0.07  # of those by day
GREY_SHARE = 0.25  # of the images
DARKEST = 0.4  # gain on brightness

# A pair is a range to draw from.
OPACITIES_AT_FEET = (0.3, 0.7)  # of a reflection
OPACITIES_AT_HEAD = (0, 0.2)  # of a reflection
DULL_GAINS = (0.4, 0.8)  # of the contrast
DULL_COLOURS = (0.3, 1)  # of the colour
DULL_BLACKS = (5, 35)  # grey levels that are added
GLARES = (60, 220)  # grey levels
GLARE_TINTS = (0.8, 1)  # on each channel
GLARE_GAINS = (0.6, 1)  # on the scene behind
SMEARS = (3, 5)  # px, one or the other
JPEG_QUALITIES = (25, 80)
SOFTENINGS = 0.5, 0.8  # of the size, at which such a video was compressed
SHADOW_GAINS = 0.25, 0.5  # share of the light that is left in deep shadow
SHADOW_EDGE = 6  # the higher, the sharper


def reflect(
    image: np.ndarray, patch: np.ndarray, alpha: np.ndarray, left: int, foot: int, rng: np.random.Generator
) -> None:
    """Lays a person's mirror image, blurred and fading, under their feet."""
    fading = np.linspace(
        rng.uniform(*OPACITIES_AT_FEET), rng.uniform(*OPACITIES_AT_HEAD), len(patch), dtype=np.float32
    )[:, None]
    size = (len(patch) // 30 * 2 + 1, len(patch) // 12 * 2 + 1)
    blend(image, cv2.blur(patch[::-1], size), cv2.blur(alpha[::-1].astype(np.float32), size) * fading, left, foot)


def compressed(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    packed = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(*JPEG_QUALITIES))])[1]
    return np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))


def through_a_dashcam(image: np.ndarray, night: bool, rng: np.random.Generator) -> np.ndarray:
    size = image.shape[1::-1]
    if night:
        image = at_night(image, rng)
        image = cv2.blur(image, (int(rng.choice([1, *SMEARS])), 1))
        image = compressed(image, rng) if rng.random() < 2 * COMPRESSED_SHARE else image
    else:
        if rng.random() < SHADOW_SHARE:
            sun = cv2.resize(rng.standard_normal((3, 3), np.float32), size) * SHADOW_EDGE
            image = (image * sun.clip(rng.uniform(*SHADOW_GAINS), 1)[..., None]).astype(np.uint8)
        image = through_a_windscreen(image, rng)
    if rng.random() < SOFT_SHARE:
        scale = rng.uniform(*SOFTENINGS)
        image = cv2.resize(compressed(cv2.resize(cv2.blur(image, (3, 3)), None, fx=scale, fy=scale), rng), size)
    return image


def through_a_windscreen(image: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < DULL_SHARE:  # an overcast day: little colour, little contrast
        grey = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        gain, colour = rng.uniform(*DULL_GAINS), rng.uniform(*DULL_COLOURS)
        image = cv2.addWeighted(image, gain * colour, grey, gain * (1 - colour), rng.uniform(*DULL_BLACKS))
    if rng.random() < GLARE_SHARE:
        veil = rng.random((3, 3, 1)) ** 3 * rng.uniform(*GLARES) * rng.uniform(*GLARE_TINTS, 3)
        image = cv2.addWeighted(
            image, rng.uniform(*GLARE_GAINS), cv2.resize(veil.astype(np.uint8), image.shape[1::-1]), 1, 0
        )
    if rng.random() < SMEAR_SHARE:
        image = cv2.blur(image, (int(rng.choice(SMEARS)), 1))
    image = camera_effects(image, rng, GREY_SHARE, DARKEST)
    return compressed(image, rng) if rng.random() < COMPRESSED_SHARE else image
