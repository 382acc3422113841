"""What hides part of someone in a training image: a parked car, a wall, a post, or the car's own bonnet."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..augment import pick
from .backgrounds import HEIGHT, WIDTH
from .bonnets import bonnet, paintwork
from .canvas import Collage
from .street_folder import Kind

CAR_BELOW = 0.55  # of one draw from 0 to 1
WALL_BELOW = 0.75  # from which on it is a post
TEXTURED_SHARE = 0.6  # of walls and posts
BONNET_DROPS = (0.38, 0.85)  # of a person's height
HIGHEST_BONNET = 50  # the image's row


def car_outline(size: tuple[int, int]) -> np.ndarray:
    corners = np.array([(0, 1), (0, 0.45), (0.2, 0.03), (0.8, 0.03), (1, 0.45), (1, 1)]) * size
    return cv2.fillConvexPoly(np.zeros(size[::-1], np.float32), corners.round().astype(np.int32), [1.0])


def hide_part(
    collage: Collage,
    box: np.ndarray,
    cars: Sequence[np.ndarray],
    clutter: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> None:
    """A parked car before them, a wall over the legs, or a post over one side."""
    (width, height), chance = box[2:] - box[:2], rng.random()
    if chance < CAR_BELOW and cars:
        car, tall = pick(cars, rng), max(int(height * rng.uniform(0.7, 1.0)), 2)
        size = (int(np.clip(tall * car.shape[1] / len(car), 2, 2 * WIDTH)), tall)
        corner = box[:2] + [width / 2 - rng.uniform(-0.05, 1.05) * size[0], rng.uniform(0.25, 0.55) * height]
        collage.paste(cv2.resize(car, size), car_outline(size), corner)
        return
    if chance < WALL_BELOW:
        corner = box[:2] + [-rng.uniform(0, 1.2) * width, rng.uniform(0.4, 0.8) * height]
        size = (max(int(2.2 * width), 2), max(int(0.7 * height), 2))
    else:
        corner = box[:2] + [rng.uniform(-0.2, 0.8) * width, -0.3 * height]
        size = (max(int(rng.uniform(0.15, 0.45) * width), 2), max(int(1.5 * height), 2))
    patch = cv2.resize(pick(clutter, rng), size) if rng.random() < TEXTURED_SHARE else paintwork(size, rng)
    collage.paste(patch, np.ones(size[::-1], np.float32), corner)


def add_bonnet(collage: Collage, clutter: Sequence[np.ndarray], rng: np.random.Generator) -> None:
    """Before whoever stands lowest, since a higher one would hide the others altogether."""
    boxes, kinds = collage.labels()
    if len(people := boxes[kinds < Kind.IGNORE]):
        left, top, right, bottom = people[(people[:, 1] + people[:, 3]).argmax()]
        row = np.clip(top + rng.uniform(*BONNET_DROPS) * (bottom - top), HIGHEST_BONNET, HEIGHT - 2)
        paint, alpha, first = bonnet(collage.image, np.array([(left + right) / 2, row]), clutter, rng)
        collage.paste(paint, alpha, np.array([0, first]))
