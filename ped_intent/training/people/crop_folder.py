"""Reads the folder of labelled person crops that training starts from."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...files.table import read_table
from ...recordings.images.files import read_image

HELD_OUT_EVERY = 12  # people
OPAQUE = 127  # alpha above which a pixel is the person's
LEAST_COLUMN = 3  # px of them in a column of the box
HEAD_DROP = 0.09  # share of the crop's height to the head's centre, where the labels give none


@dataclass(frozen=True)
class Crop:
    image: np.ndarray
    mask: np.ndarray | None
    person: str
    body_view: float
    head_view: float
    head: np.ndarray  # centre, pixels
    top: float
    bottom: float
    whole: bool
    rendered: bool

    @property
    def held_out(self) -> bool:
        """One person in twelve, whatever the order of the files."""
        return zlib.crc32(self.person.encode()) % HELD_OUT_EVERY == 0

    @property
    def box(self) -> np.ndarray:
        columns = np.array([0, self.image.shape[1] - 1])
        if self.mask is not None and (filled := np.flatnonzero((self.mask > OPAQUE).sum(0) >= LEAST_COLUMN)).size:
            columns = filled
        return np.array([columns[0], self.top, columns[-1] + 1, self.bottom], float)


def read_crops(folders: Sequence[Path]) -> list[Crop]:
    crops = []
    for folder in folders:
        table = read_table(folder / "labels.csv", ("file", "person", "body_view_deg"))
        names = ("body_view_deg", "head_view_deg", "head_cx", "head_cy", "top", "bottom", "whole", "rendered")
        numbers = np.column_stack([table.numbers(name, required=name == "body_view_deg") for name in names])
        for file, person, row in zip(table.text("file"), table.text("person"), numbers, strict=True):
            image = read_image(folder / file, keep_alpha=True)
            height, width = image.shape[:2]
            defaults = [0, row[0], width / 2, HEAD_DROP * height, 0, height, 1, 0]
            body, head, head_x, head_y, top, bottom, whole, rendered = np.where(np.isnan(row), defaults, row)
            mask = image[..., 3].copy() if image.shape[2] == 4 else None
            crops.append(
                Crop(
                    image[..., :3].copy(),
                    mask,
                    person,
                    np.radians(body),
                    np.radians(head),
                    np.array([head_x, head_y]),
                    top,
                    bottom,
                    bool(whole),
                    bool(rendered),
                )
            )
    if not crops:
        raise InputError("the crop folders list no crops: add rows to labels.csv (see docs/training.md)")
    return crops
