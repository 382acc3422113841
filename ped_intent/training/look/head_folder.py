"""Writes a crop folder of heads and shoulders, each with the head in its middle."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ...compute.patches import cut_patch
from ..people.pose_teacher import COLUMNS

STORED = 96  # px of a stored square
STORED_SHARE = 0.55  # its side over the person's height


class Head(NamedTuple):
    image: np.ndarray
    person: str
    body_view: float
    head_view: float
    centre: np.ndarray  # px
    top: float  # the rows of the whole person
    bottom: float


def write_head_folder(heads: Iterable[Head], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with (out / "labels.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(COLUMNS)
        for number, head in enumerate(heads):
            region = STORED_SHARE * (head.bottom - head.top)
            side = int(min(STORED, region))
            patch = cut_patch(head.image, head.centre, region, (side, side))
            (out / f"{number:05d}.png").write_bytes(cv2.imencode(".png", patch)[1].data)
            rows = side / 2 + (np.array([head.top, head.bottom]) - head.centre[1]) * side / region
            angles = np.degrees([head.body_view, head.head_view]).round()
            table.writerow([f"{number:05d}.png", head.person, *angles, side / 2, side / 2, *rows.round(1), 0])
