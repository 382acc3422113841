"""The detection stage: looks where the ground allows a person, and keeps the boxes that a standing person fits."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Detections, StereoView
from .compact import CompactDetector
from .depth import person_disparity
from .hog import HogDetector
from .yolox import YoloxDetector

TALLEST, NEAREST = 2.1, 4.0  # m: the image is searched from the head of someone this tall, this near
MAX_PIXELS = 2e6  # of the detector's input


class Detector(Protocol):
    shortest: float

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> tuple[np.ndarray, np.ndarray]: ...


def make_detector(config: Config) -> Detector:
    detection = config.detection
    if detection.yolox_model:
        return YoloxDetector(Path(detection.yolox_model), config.runtime.provider)
    if detection.detector == "hog":
        return HogDetector()
    return CompactDetector(Path(detection.model) if detection.model else None, config.runtime.provider)


def _first_row(scene: Scene) -> int:
    if scene.ground.source != "stereo":  # a mount's pitch is too often wrong to cut the image by
        return 0
    above = (
        max(TALLEST - scene.ground.height, 0.3) / NEAREST
        + abs(scene.ground.roll) * scene.camera.width / 2 / scene.camera.fx
    )
    return int(np.clip(scene.ground.horizon(scene.camera) - scene.camera.fy * above, 0, scene.camera.height / 2))


def _on_the_ground(scene: Scene, box: np.ndarray, disparity: float) -> bool:
    if scene.ground.source != "stereo" or box[3] > scene.camera.height - 3:
        return True
    camera = scene.camera
    known = np.isfinite(disparity)
    depth = camera.fx * camera.baseline / disparity if known else camera.fy * 1.6 / (box[3] - box[1])
    elevation = scene.ground.to_level(camera.rays([(box[0] + box[2]) / 2, box[3]]) * depth)[2]
    return bool(abs(elevation - 0.1) < (0.45 if known else 1.0) + 0.025 * depth)


class DetectionStage:
    def __init__(self, config: Config) -> None:
        self._config, self._detector = config.detection, make_detector(config)
        self._frames = 0

    def step(self, view: StereoView, given: tuple[np.ndarray, np.ndarray] | None = None) -> Detections | None:
        """None on a frame that the detector skips. `given` boxes and scores replace the detector's."""
        self._frames += 1
        if (self._frames - 1) % self._config.every:
            return None
        boxes, scores = given or self._search(view)
        disparities, keep = np.full(len(boxes), np.nan), np.ones(len(boxes), bool)
        for index, box in enumerate(boxes):
            disparities[index], fits = person_disparity(view, box)
            keep[index] = not self._config.stereo_gate or (fits and _on_the_ground(view.scene, box, disparities[index]))
        return Detections(boxes[keep], scores[keep], disparities[keep])

    def _search(self, view: StereoView) -> tuple[np.ndarray, np.ndarray]:
        top = _first_row(view.scene)
        band = view.left[top:]
        scale = min(
            self._detector.shortest / self._config.min_height, (MAX_PIXELS / band.shape[0] / band.shape[1]) ** 0.5
        )
        boxes, scores = self._detector.detect(band, scale, self._config.min_score)
        tall = boxes[:, 3] - boxes[:, 1] > 0.85 * self._config.min_height
        return boxes[tall] + [0, top, 0, top], scores[tall]
