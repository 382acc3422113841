"""The detection stage: looks where the ground allows a person, and keeps the boxes that a standing person fits."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Detections, StereoView
from .compact import CompactDetector
from .depth import STATURES, person_disparity
from .hog import HogDetector
from .search import Detector, search
from .yolox import YoloxDetector

PAVEMENT = 0.1  # m above the road


def make_detector(config: Config) -> Detector:
    detection = config.detection
    if detection.yolox_model:
        return YoloxDetector(Path(detection.yolox_model), config.runtime.provider)
    if detection.detector == "hog":
        return HogDetector()
    return CompactDetector(Path(detection.model) if detection.model else None, config.runtime.provider)


def _on_the_ground(scene: Scene, box: np.ndarray, disparity: float) -> bool:
    """Whether the feet can be on the road or pavement: at this disparity, or without one at any human stature."""
    camera = scene.camera
    if scene.ground.source != "stereo" or box[3] > camera.height - 3:
        return True
    if np.isfinite(disparity):
        depths = np.array([camera.fx * camera.baseline / disparity])
    else:
        depths = camera.fy * np.array(STATURES) / (box[3] - box[1])
    rise = scene.ground.axes[2] @ camera.rays([(box[0] + box[2]) / 2, box[3]])
    elevations, slack = scene.ground.height + rise * depths - PAVEMENT, 0.45 + 0.025 * depths
    return bool((elevations - slack).min() < 0 < (elevations + slack).max())


class DetectionStage:
    def __init__(self, config: Config) -> None:
        self._config, self._detector = config.detection, make_detector(config)
        self._frames = 0

    def step(self, view: StereoView, given: tuple[np.ndarray, np.ndarray] | None = None) -> Detections | None:
        """None on a frame that the detector skips. `given` boxes and scores replace the detector's."""
        self._frames += 1
        if (self._frames - 1) % self._config.every:
            return None
        boxes, scores = given or search(self._detector, view, self._config)
        gate, kept, disparities = self._config.stereo_gate, [], []
        for index, box in enumerate(boxes):
            if gate and not _on_the_ground(view.scene, box, np.nan):
                continue  # before the costlier matching
            disparity, fits = person_disparity(view, box)
            if not gate or (fits and _on_the_ground(view.scene, box, disparity)):
                kept.append(index)
                disparities.append(disparity)
        return Detections(boxes[kept], scores[kept], np.array(disparities))
