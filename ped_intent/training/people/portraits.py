"""Reads a folder of head photographs with pan, tilt and a face box, laid out like Pointing'04."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ...compute.patches import cut_patch
from ...files.table import read_table
from ...recordings.images.files import read_image

SIDE = 128  # px at which portraits are stored
FACE = 48  # px of the face box in their middle
CROP = 1.5 * FACE  # a standard head crop
CENTRE = np.array([SIDE / 2, SIDE / 2])
WALL_SATURATION = 24  # of 255; the backdrop is greyer
WALL_VALUE = 150  # and brighter


@dataclass(frozen=True)
class Portrait:
    image: np.ndarray
    wall: np.ndarray  # 1 where the plain backdrop shows
    person: str
    pan: float
    tilt: float

    def crop(self, side: int, roll: float = 0.0, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """The standard crop, with the head turned clockwise by `roll`, and off centre by `shift` sides."""
        return cut_patch(self.image, CENTRE + shift * CROP, CROP, (side, side), -roll)


def _wall(image: np.ndarray) -> np.ndarray:
    _, saturation, value = cv2.split(cv2.cvtColor(image, cv2.COLOR_BGR2HSV))
    plain = cv2.morphologyEx(
        ((saturation < WALL_SATURATION) & (value > WALL_VALUE)).astype(np.uint8),
        cv2.MORPH_OPEN,
        np.ones((3, 3), np.uint8),
    )
    _, labels = cv2.connectedComponents(plain)
    touching = np.setdiff1d(np.concatenate([labels[0], labels[:, 0], labels[:, -1]]), [0])
    return cv2.blur(np.isin(labels, touching).astype(np.float32), (3, 3))


def read_portraits(folder: Path) -> list[Portrait]:
    names = ("head_view_deg", "tilt_deg", "face_cx", "face_cy", "face_w", "face_h")
    table = read_table(folder / "labels.csv", ("file", "person", *names))
    numbers = np.column_stack([table.numbers(name, required=True) for name in names])
    portraits = []
    for file, person, (pan, tilt, x, y, width, height) in zip(
        table.text("file"), table.text("person"), numbers, strict=True
    ):
        image = cut_patch(read_image(folder / file), np.array([x, y]), max(width, height) * SIDE / FACE, (SIDE, SIDE))
        portraits.append(Portrait(image, _wall(image), person, np.radians(pan), np.radians(tilt)))
    return portraits
