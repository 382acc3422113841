"""The detection stage: looks where the ground allows a person, and keeps the boxes that a standing person fits."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Boxes, Detections, StereoView
from .compact import CompactDetector
from .depth import STATURES, person_disparities
from .hog import HogDetector
from .search import Detector, grade_allowance, search
from .yolox import YoloxDetector

PAVEMENT = 0.1  # m above the road
FOOT_SLACK, PLANE_TILT_ERROR = 0.45, 0.025  # m for a loose box or a step; rad


def make_detector(config: Config) -> Detector:
    detection = config.detection
    if detection.yolox_model:
        return YoloxDetector(Path(detection.yolox_model), config.runtime.provider)
    if detection.detector == "hog":
        return HogDetector()
    return CompactDetector(Path(detection.model) if detection.model else None, config.runtime.provider)


def _on_the_ground(scene: Scene, boxes: np.ndarray, disparities: np.ndarray | None = None) -> np.ndarray:
    """Whether the feet can be on the road or pavement: at these disparities, or without one at any human stature."""
    camera = scene.camera
    if scene.ground.source != "stereo":
        return np.ones(len(boxes), bool)
    depths = camera.fy * np.array(STATURES)[:, None] / (boxes[:, 3] - boxes[:, 1])
    if disparities is not None:
        depths = np.where(np.isfinite(disparities), camera.fx * camera.baseline / disparities, depths)
    rise = camera.rays(np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]])) @ scene.ground.axes[2]
    elevations = scene.ground.height + rise * depths - PAVEMENT
    slack = FOOT_SLACK + np.maximum(PLANE_TILT_ERROR * depths, grade_allowance(depths))
    return (boxes[:, 3] > camera.height - 3) | (((elevations - slack).min(0) < 0) & ((elevations + slack).max(0) > 0))


class DetectionStage:
    def __init__(self, config: Config) -> None:
        self._config, self._detector = config.detection, make_detector(config)
        self._frames = 0

    @property
    def due(self) -> bool:
        """Whether the next step runs the detector."""
        return self._frames % self._config.every == 0

    def find(self, view: StereoView) -> Boxes:
        """The detector's boxes and scores. It keeps no state, so any thread may call it ahead of `step`."""
        return search(self._detector, view, self._config)

    def step(self, view: StereoView, given: Boxes | None = None) -> Detections | None:
        """None on a frame that the detector skips. `given` boxes and scores replace the detector's."""
        due, self._frames = self.due, self._frames + 1
        if not due:
            return None
        boxes, scores = given or self.find(view)
        if not self._config.stereo_gate:
            return Detections(boxes, scores, person_disparities(view, boxes)[0])
        kept = _on_the_ground(view.scene, boxes)  # before the costlier matching
        boxes, scores = boxes[kept], scores[kept]
        disparities, possible = person_disparities(view, boxes)
        kept = possible & _on_the_ground(view.scene, boxes, disparities)
        return Detections(boxes[kept], scores[kept], disparities[kept])
