"""Reads where heads point from the noses, eyes and ears that COCO's labellers marked, or left out as unseen."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...recordings.images.files import list_images, read_image
from ..detector.sources import yolo_rows
from .head_folder import Head
from .samples import HEAD_DROP
from .teacher import EARS, EYES, NOSE, SHORTEST, SHOULDER_WIDTH, SHOULDERS

# Lengths on a face, in distances between its eyes.
NOSE_BEFORE_EYES = 0.35
NOSE_BEFORE_EARS = 1.67
EARS_ASIDE = np.array([1.19, -1.19])  # left and right, seen from the front
AS_THE_TEACHER = 0.72  # times the true angle, so that both kinds of label mean the same look
PROFILE = np.radians(80)  # of a head that shows its nose and one eye
AVERTED = np.radians(125)  # of one that shows one ear and no nose
HEAD_TO_SHOULDERS = 0.11  # of the height
FACE_WIDTH = 0.09  # likewise, between the outermost points of the head
MOST_LEAN = 0.8  # by which the head may be beside the shoulders' middle, over its height above them


def marked_head_view(points: np.ndarray) -> float | None:
    """`points` are rows of x, y and whether it is marked. None where they do not tell."""
    x, marked = points[:, 0], points[:, 2] > 0
    if marked[NOSE] and marked[EYES].all():
        apart = x[EYES[0]] - x[EYES[1]]  # it shrinks with the cosine of the turn
        by_ears = (x[NOSE] - x[EARS] + EARS_ASIDE * apart)[marked[EARS]] / NOSE_BEFORE_EARS
        sine = by_ears.mean() if len(by_ears) else (x[NOSE] - x[EYES].mean()) / NOSE_BEFORE_EYES
        return AS_THE_TEACHER * float(np.arctan2(sine, apart))
    if marked[NOSE] and marked[EYES].any():
        return float(-PROFILE if marked[EYES[0]] else PROFILE)  # the left eye shows when they face our left
    if marked[NOSE] or marked[EYES].any() or not marked[EARS].any():
        return None
    if marked[EARS].all():
        return np.pi if x[EARS[0]] < x[EARS[1]] else None
    return float(-AVERTED if marked[EARS[0]] else AVERTED)


def _head(image: np.ndarray, person: str, points: np.ndarray) -> Head | None:
    marked, places = points[:, 2] > 0, points[:, :2]
    if (view := marked_head_view(points)) is None or not marked[SHOULDERS].all():
        return None
    centre = np.mean([places[pair][marked[pair]].mean(0) for pair in (EYES, EARS) if marked[pair].any()], 0)
    aside, below = places[SHOULDERS].mean(0) - centre
    across, face = places[SHOULDERS[0], 0] - places[SHOULDERS[1], 0], places[: SHOULDERS[0]][marked[: SHOULDERS[0]]]
    # Each of these is foreshortened in some pose, and hardly ever all three.
    height = max(below / HEAD_TO_SHOULDERS, abs(across) / SHOULDER_WIDTH, np.ptp(face[:, 0]) / FACE_WIDTH)
    if height < SHORTEST or abs(aside) > MOST_LEAN * below:
        return None
    body = float(np.copysign(np.arccos(np.clip(across / SHOULDER_WIDTH / height, -1, 1)), view))
    top = centre[1] - HEAD_DROP * height
    return Head(image, person, body, view, centre, top, top + height)


def marked_heads(images: Path, keypoints: Path) -> Iterator[Head]:
    for path in list_images(images):
        if (labels := keypoints / f"{path.stem}.txt").exists():
            image = read_image(path)
            size = np.array(image.shape[1::-1])
            try:
                poses = [points.reshape(17, 3) * [*size, 1] for _, _, points in yolo_rows(labels, size)]
            except ValueError as error:
                raise InputError(f"cannot read {labels} ({error}): give COCO's 17 keypoints as YOLO text") from error
            yield from filter(None, (_head(image, path.stem, points) for points in poses))
