"""The whole method in one process."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .attention.motion import MotionWatch
from .attention.stage import AttentionStage
from .core.config import Config
from .core.types import NOBODY, Curb, Detections, Frame, FrameResult, Glance, RawDetections, ScoredBoxes, StereoView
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
        self.motion = MotionWatch()
        self.attention = AttentionStage(config)
        self.detection = DetectionStage(config)
        self.tracking = TrackingStage(config)
        self.orientation = OrientationStage(config)
        self.curb = CurbStage(config, curb_map)
        self.prediction = PredictionStage(config)
        self.risk = RiskStage(config)

    def step(self, frame: Frame, boxes: ScoredBoxes | None = None, age: float = 0.0) -> FrameResult:
        """`boxes` replace the detector's. `age` is the seconds from the frame's stamp until its result is acted on."""
        view = self.motion.step(self.stereo.step(frame))
        return self.interpret(view, boxes, self.curb.step(view), age)

    def interpret(
        self,
        view: StereoView,
        boxes: ScoredBoxes | RawDetections | Detections | Glance | None,
        curbs: tuple[Curb, ...],
        age: float = 0.0,
    ) -> FrameResult:
        """All that depends on the tracks. A driver can prepare the next frames' views and curbs meanwhile."""
        if boxes is None or isinstance(boxes, Glance):
            glanced, boxes = boxes and boxes.found, None
            if carried := self.attention.answer(view, curbs, lambda: glanced or self.detection.glance(view)):
                return carried
        boxes = NOBODY if view.scene.stale else boxes
        tracks = self.tracking.step(view, self.detection.step(view, boxes, self.tracking.sought_in(view.scene)))
        orientations = self.orientation.step(view, tracks)
        predictions = self.prediction.step(view.scene, tracks, orientations, curbs, age)
        risks = self.risk.step(view.scene, tracks, predictions, age, curbs)
        result = FrameResult(view, tracks, orientations, curbs, predictions, risks)
        self.attention.remember(result, self.tracking.followed, self.tracking.states)
        return result
