"""A road folder: photographs, each with a PNG whose channels are the chances of road, curb and pavement."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ...core.errors import InputError
from ...recordings.images.files import decode_file, read_image

CERTAIN = 254  # the level of a chance of 1
UNKNOWN = 255  # the level of a pixel that teaches nothing
JPEG_QUALITY = 95


class LabelledRoad(NamedTuple):
    image: np.ndarray
    labels: np.ndarray  # rows x columns x 3 levels


def write_road_folder(roads: Iterable[tuple[str, LabelledRoad]], out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name, (image, labels) in roads:
        (out / f"{name}.jpg").write_bytes(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].data)
        (out / f"{name}.png").write_bytes(cv2.imencode(".png", labels)[1].data)


def read_road_folder(folder: Path) -> list[LabelledRoad]:
    roads = []
    for path in sorted(folder.glob("*.jpg")):
        road = LabelledRoad(read_image(path), decode_file(path.with_suffix(".png"), cv2.IMREAD_COLOR))
        if road.image.shape != road.labels.shape:
            raise InputError(f"{path} and its labels differ in size or channels: make the folder with 'train roads'")
        roads.append(road)
    if not roads:
        raise InputError(f"{folder} holds no labelled road: make a road folder with 'train roads'")
    return roads
