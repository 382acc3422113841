"""A user's own YOLOX export, run at the image's own aspect ratio."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from ..compute.onnx_model import OnnxModel
from ..compute.suppression import merge_overlaps
from ..core.errors import InputError
from ..core.types import RawDetections, ScoredBoxes
from .riders import hull, rides
from .search import Detector, Level

STRIDES = (8, 16, 32)
PERSON, BICYCLE, CAR, MOTORCYCLE = range(4)  # COCO's classes
PADDING = 114  # the grey level that YOLOX pads with in training
PROBE_HEIGHT = 64  # px of a blank image that shows whether an export takes any size
PROBE_WIDTH = 96  # px
SAME_OBJECT = 0.55  # overlap from which two boxes are merged
_OBJECTNESS = 4  # in a cell's output, after its box
_FIRST_CLASS = 5  # in a cell's output, after its box
SURE_WHEELS = 0.25  # score of a vehicle, from which its rider's box takes it in


def with_free_size(path: Path) -> bytes:
    """The official export declares 416x416, though its layers take any multiple of 32."""
    import onnx

    try:
        model = onnx.load(str(path))
        dimensions = model.graph.input[0].type.tensor_type.shape.dim
        dimensions[2].dim_param, dimensions[3].dim_param = "height", "width"
        model.graph.output[0].type.tensor_type.shape.dim[1].dim_param = "cells"
    except Exception as error:  # protobuf and onnx errors share no narrower base
        raise InputError(
            f"cannot read {path} as YOLOX ({error}): set detection.yolox_model to an official ONNX export"
        ) from error
    del model.graph.value_info[:]
    return model.SerializeToString()


class YoloxDetector(Detector):
    levels: tuple[Level, ...] = (Level(pixels=32.0),)

    def __init__(self, path: Path, provider: str = "cpu", threads: int = 1) -> None:
        self._net = OnnxModel(with_free_size(path), provider, threads)
        try:
            cells = self._net(np.zeros((1, 3, PROBE_HEIGHT, PROBE_WIDTH), np.float32)).shape[1]
        except Exception:  # as above
            cells = 0
        if cells != sum(PROBE_HEIGHT * PROBE_WIDTH // stride**2 for stride in STRIDES):
            raise InputError(
                f"{path} does not give YOLOX's raw grid at a free input size: export it without decode_in_inference"
            )

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        (boxes, scores), *wheeled = self.detect_classes(image, scale, min_score, [PERSON, BICYCLE, MOTORCYCLE])
        vehicles, sureness = map(np.concatenate, zip(*wheeled, strict=True))
        riding = np.zeros(len(boxes))
        for index, box in enumerate(boxes):
            if len(under := np.flatnonzero(rides(box, vehicles))):
                surest = under[sureness[under].argmax()]
                riding[index] = sureness[surest] ** 0.5
                if sureness[surest] > SURE_WHEELS:
                    boxes[index] = hull(np.array([box, vehicles[surest]]))
        return RawDetections(boxes, scores, riding)

    def detect_classes(
        self, image: np.ndarray, scale: float, min_score: float, classes: Sequence[int]
    ) -> list[ScoredBoxes]:
        small = cv2.resize(image, None, fx=scale, fy=scale)
        height, width = (-(-side // STRIDES[-1]) * STRIDES[-1] for side in small.shape[:2])
        batch = np.full((1, 3, height, width), PADDING, np.float32)
        batch[0, :, : small.shape[0], : small.shape[1]] = np.atleast_3d(small).transpose(2, 0, 1)
        output = self._net(batch)[0]
        cells = np.concatenate([_cells(width // stride, height // stride, stride) for stride in STRIDES])
        found = []
        for number in classes:
            # An export for people alone has no other classes.
            scores = (
                output[:, _OBJECTNESS] * output[:, _FIRST_CLASS + number]
                if _FIRST_CLASS + number < output.shape[1]
                else np.zeros(len(output))
            )
            rows, places = output[scores > min_score], cells[scores > min_score]
            centres, sizes = (rows[:, :2] + places[:, :2]) * places[:, 2:], np.exp(rows[:, 2:4]) * places[:, 2:]
            boxes = np.hstack([centres - sizes / 2, centres + sizes / 2]) / scale
            found.append(merge_overlaps(boxes, scores[scores > min_score].astype(float), SAME_OBJECT))
        return found


def _cells(columns: int, rows: int, stride: int) -> np.ndarray:
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.column_stack([column, row, np.full_like(row, stride)])
