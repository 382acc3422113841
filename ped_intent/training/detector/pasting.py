"""Pastes one person into a training image: in other clothes and proportions, smeared, and in that place's light."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ..augment import retone
from .canvas import Collage, feather
from .street_folder import Kind
from .weather import reflect

CHILD_SHARE = 0.08  # of the pasted people
DARK_SHARE = 0.5  # likewise
WET_SHARE = 0.12  # likewise
MOTION_SMEARS = 0.02, 0.16  # of their height
FAINTEST = 13  # grey levels; a pasted person who differs less from the background cannot be seen
STRETCHES = (0.85, 1.4)  # sideways
CHILD_WIDENING = 0.15  # sideways
LIGHT_FLOOR = 15  # grey levels, in matching the background
USUAL_LIGHT = 110  # grey levels
LIGHT_GAINS = (0.35, 1.1)
DARKEST = 0.7  # gain on brightness, before that


class Person(NamedTuple):
    picture: np.ndarray
    mask: np.ndarray | None  # None if they keep their surroundings
    box: np.ndarray
    kind: Kind


def darken_clothes(patch: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Most crops show summer clothes; most streets show dark coats and long trousers."""
    rows = (np.arange(len(patch)) - box[1]) / (box[3] - box[1])
    head, top, trousers = rng.uniform([0.5, 0.1, 0.1], [1.0, 0.9, 0.55])
    gain = np.interp(rows, [0.12, 0.18, 0.5, 0.56], [head, top, top, trousers]).astype(np.float32)
    black = np.float32(rng.uniform(0, 30))  # haze and the lens lift even the darkest coat
    return (black + patch * gain[:, None, None] * rng.uniform(0.75, 0.88, 3).astype(np.float32)).astype(np.uint8)


def _as_a_child(picture: np.ndarray) -> np.ndarray:
    """The head takes a fifth of the height, and the legs less."""
    rows = np.interp(np.linspace(0, 1, len(picture)), [0, 0.22, 0.62, 1], [0, 0.15, 0.52, 1])
    return picture[(rows * (len(picture) - 1)).round().astype(int)]


def paste_person(
    collage: Collage, person: Person, foot: np.ndarray, height: float, moving_share: float, rng: np.random.Generator
) -> None:
    """`moving_share` is the chance that their own motion smears them."""
    picture, mask, box, kind = person
    child = kind == Kind.PEDESTRIAN and rng.random() < CHILD_SHARE
    scales = height / (box[3] - box[1]) * np.array([rng.uniform(*STRETCHES) + CHILD_WIDENING * child, 1])
    size = (max(round(picture.shape[1] * scales[0]), 2), max(round(picture.shape[0] * scales[1]), 2))
    patch = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scales[1] < 0.6 else cv2.INTER_LINEAR)
    box = box * np.tile(np.divide(size, picture.shape[1::-1]), 2)
    if mask is None:
        alpha = feather(size)
    else:
        alpha = (cv2.resize(mask, size, interpolation=cv2.INTER_AREA) * np.float32(2 / 255) - 0.5).clip(0, 1)
        patch = darken_clothes(patch, box, rng) if rng.random() < DARK_SHARE else patch
    if rng.random() < moving_share:
        smear = (int(height * rng.uniform(*MOTION_SMEARS)) // 2 * 2 + 1, 1)
        patch, alpha = cv2.blur(patch, smear), cv2.blur(alpha, smear)
    if child:
        patch, alpha = _as_a_child(patch), _as_a_child(alpha)
    if rng.random() < 0.5:
        patch, alpha = patch[:, ::-1], alpha[:, ::-1]
        box = np.array([size[0] - box[2], box[1], size[0] - box[0], box[3]])
    corner = np.round(foot - [(box[0] + box[2]) / 2, box[3]]).astype(int)
    around = collage.image[max(corner[1], 0) : max(int(foot[1]), 1), max(corner[0], 0) : max(corner[0] + size[0], 1)]
    gain = (
        np.clip((cv2.mean(around)[1] + LIGHT_FLOOR) / USUAL_LIGHT, *LIGHT_GAINS) ** rng.uniform(0.0, 1.0)
        if around.size
        else 1.0
    )
    patch = cv2.convertScaleAbs(retone(np.ascontiguousarray(patch), rng, DARKEST), alpha=gain)
    if mask is not None and rng.random() < WET_SHARE:
        reflect(collage.image, patch[: int(box[3])], alpha[: int(box[3])], corner[0], int(foot[1]), rng)
    contrast = collage.paste(patch, alpha, corner, len(collage.boxes) + 1)
    collage.boxes.append(box + np.tile(corner, 2))
    collage.kinds.append(kind if contrast > FAINTEST else Kind.IGNORE)
