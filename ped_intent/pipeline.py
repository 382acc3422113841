"""The whole method in one process."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .core.config import Config
from .core.types import Boxes, Found, Frame, FrameResult, StereoView
from .curb.stage import CurbStage
from .detection.stage import DetectionStage
from .orientation.stage import OrientationStage
from .prediction.stage import PredictionStage
from .risk.stage import RiskStage
from .stereo.stage import StereoStage
from .tracking.stage import TrackingStage


class Pipeline:
    def __init__(self, config: Config | None = None, curb_map: Sequence[np.ndarray] = ()) -> None:
        config = config or Config()
        self.stereo = StereoStage(config)
        self.detection = DetectionStage(config)
        self.tracking = TrackingStage(config)
        self.orientation = OrientationStage(config)
        self.curb = CurbStage(config, curb_map)
        self.prediction = PredictionStage(config)
        self.risk = RiskStage(config)

    def step(self, frame: Frame, boxes: Boxes | None = None) -> FrameResult:
        """`boxes` replace the detector's."""
        return self.interpret(self.stereo.step(frame), boxes)

    def interpret(self, view: StereoView, boxes: Boxes | Found | None = None) -> FrameResult:
        """Everything after stereo, so that a driver can work on the next frames meanwhile."""
        tracks = self.tracking.step(view, self.detection.step(view, boxes))
        orientations = self.orientation.step(view, tracks)
        curbs = self.curb.step(view)
        predictions = self.prediction.step(view.scene, tracks, orientations, curbs)
        risks = self.risk.step(view.scene, tracks, predictions)
        return FrameResult(view, tracks, orientations, curbs, predictions, risks)
