"""Model-labels roads with Intel's road-segmentation-adas-0001. Published masks overrule it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from ...compute.patches import as_batch, as_colour
from ...core.errors import InputError
from ...curb.road_net import CURB, PAVEMENT, ROAD
from ...recordings.images.files import decode_file, list_images, read_image
from .road_folder import CERTAIN, UNKNOWN, LabelledRoad

TEACHER_SIZE = 896, 512  # px
_ROAD = 1  # the teacher's classes
_CURB = 2  # the teacher's classes
_MARKING = 3  # the teacher's classes
STORED_WIDTH = 640  # px; training shows no picture larger
IN_DOUBT = 0.45  # by which the chances in a picture and in its mirror image differ, where the teacher guesses
LEAST_ROAD = 0.15  # of a picture's lower half; with less, the teacher has lost the road, as on wet asphalt
PLAIN_ROAD = 0.8  # chance from which a pixel is taken to be no pavement
CAMVID_ROAD = 3
CAMVID_PAVEMENT = 4
CAMVID_UNLABELLED = 11
KITTI_MASK = "road_mask.png"


class RoadTeacher:
    def __init__(self, path: Path) -> None:
        import openvino

        try:
            self._net = openvino.Core().compile_model(str(path), "CPU", {"INFERENCE_NUM_THREADS": 1})
        except RuntimeError as error:
            raise InputError(f"cannot load {path}: give the teacher's XML file, with its BIN file beside it") from error

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """The chances of road and of curb, at the image's size."""
        classes = self._net(as_batch([cv2.resize(image, TEACHER_SIZE)]))[0][0]
        chances = np.dstack([classes[_ROAD] + classes[_MARKING], classes[_CURB]])
        return cv2.resize(chances, image.shape[1::-1], interpolation=cv2.INTER_AREA)


def _sources(folder: Path, masks: Path | None) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """Names, photographs, and masks with CamVid's classes. What KITTI's masks do not call road gets no class."""
    if (folder / KITTI_MASK).exists():
        road = decode_file(folder / KITTI_MASK, cv2.IMREAD_GRAYSCALE) > 0
        yield folder.name, read_image(list_images(folder / "left")[0]), np.where(road, CAMVID_ROAD, 0).astype(np.uint8)
        return
    for path in list_images(folder):
        mask = decode_file(masks / f"{path.stem}.png", cv2.IMREAD_GRAYSCALE) if masks else None
        yield path.stem, read_image(path), mask


def _levels(teacher: RoadTeacher, image: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    straight, mirrored = teacher(image), teacher(cv2.flip(image, 1))[:, ::-1]
    chances = np.full((*image.shape[:2], 3), np.nan)
    chances[..., [ROAD, CURB]] = np.where(abs(straight - mirrored) < IN_DOUBT, (straight + mirrored) / 2, np.nan)
    if mask is not None:
        mask = cv2.resize(mask, image.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
        chances[..., ROAD] = mask == CAMVID_ROAD
        chances[..., CURB] *= mask != CAMVID_ROAD
        if (mask == CAMVID_PAVEMENT).any():
            chances[..., PAVEMENT] = mask == CAMVID_PAVEMENT
        chances[mask == CAMVID_UNLABELLED] = np.nan
    chances[chances[..., ROAD] > PLAIN_ROAD, PAVEMENT] = 0
    return np.nan_to_num(chances.clip(0, 1) * CERTAIN, nan=UNKNOWN).round().astype(np.uint8)


def labelled_roads(teacher: RoadTeacher, folder: Path, masks: Path | None = None) -> Iterator[tuple[str, LabelledRoad]]:
    for name, image, mask in _sources(folder, masks):
        scale = min(STORED_WIDTH / image.shape[1], 1.0)
        image = cv2.resize(as_colour(image), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        labels = _levels(teacher, image, mask)
        lower = labels[len(labels) // 2 :, :, ROAD]
        if mask is not None or ((lower > CERTAIN / 2) & (lower != UNKNOWN)).mean() > LEAST_ROAD:
            yield name, LabelledRoad(image, labels)
