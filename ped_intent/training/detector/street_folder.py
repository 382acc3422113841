"""A street folder: photographs, and a table of the people and cars in them."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import cv2
import numpy as np

from ...core.errors import InputError
from ...files.table import read_table
from ...recordings.images.files import list_images, read_image

TABLE = "boxes.csv"
SET_ASIDE = "set_aside.txt"  # the names of the photographs that were left out, one a line
CORNERS = ("x1", "y1", "x2", "y2")
JPEG_QUALITY = 97  # high, since training adds compression of its own


class Kind(IntEnum):
    PEDESTRIAN = 0
    CYCLIST = 1
    PERSON = 2  # either of the two
    IGNORE = 3  # neither a person nor background
    CAR = 4  # background, and something to hide people behind
    WHEELS = 5  # a bicycle or motorcycle that nobody is on: background, and something to seat people on
    WHEELCHAIR = 6  # in published labels only; its user becomes a pedestrian


@dataclass(frozen=True)
class Street:
    image: np.ndarray
    boxes: np.ndarray
    kinds: np.ndarray

    @property
    def people(self) -> np.ndarray:
        return self.boxes[self.kinds < Kind.IGNORE]

    @property
    def not_background(self) -> np.ndarray:
        """Which boxes hold someone, or may."""
        return self.kinds <= Kind.IGNORE


def write_street_folder(streets: Iterable[tuple[str, Street]], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with (out / TABLE).open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["file", *CORNERS, "kind"])
        for name, street in streets:
            (out / f"{name}.jpg").write_bytes(
                cv2.imencode(".jpg", street.image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].data
            )
            for box, kind in zip(street.boxes, street.kinds, strict=True):
                table.writerow([f"{name}.jpg", *box.round(1), Kind(kind).name.lower()])


def read_street_folder(folder: Path) -> list[Street]:
    table = read_table(folder / TABLE, ("file", *CORNERS, "kind"))
    boxes = np.column_stack([table.numbers(name, required=True) for name in CORNERS])
    for row, name in enumerate(table.text("kind")):
        if name.upper() not in Kind.__members__:
            raise table.error(row, f"kind is '{name}': write one of {', '.join(Kind.__members__).lower()}")
    files, kinds = np.array(table.text("file"), str), np.array([Kind[name.upper()] for name in table.text("kind")], int)
    paths = list_images(folder)
    if missing := set(files) - {path.name for path in paths}:
        raise InputError(
            f"{table.path} names {min(missing)}, which is no image of that folder: add it, or drop its rows"
        )
    return [Street(read_image(path), boxes[(own := files == path.name)], kinds[own]) for path in paths]
