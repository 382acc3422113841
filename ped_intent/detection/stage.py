"""The detection stage: looks where the ground allows a person, and keeps the boxes that a standing person fits."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.errors import InputError
from ..core.geometry import ADULT, Scene
from ..core.odds import expit, logit
from ..core.shedding import Shed
from ..core.types import Detections, Glance, RawDetections, ScoredBoxes, StereoView
from .bands import grade_allowance
from .compact import NIGHT, VERIFIER, CompactDetector
from .depth import AT_BOTTOM, STATURES, person_disparities
from .hidden_legs import HiddenLegs
from .hog import HogDetector
from .merging import of_unknown_kind, with_unknown
from .riders import plain_riders
from .search import Detector, glance, revisit, search
from .unknown import things_in_the_path
from .yolox import YoloxDetector

PAVEMENT = 0.1  # m above the road
LOWEST_RIDER = 1.35  # m; a lower two-wheeler is mostly a parked one
PARKED = 1.2  # log odds against it, which a child who plainly rides still overcomes
DEPTH_FITS = 0.35  # log odds for a box whose measured depth gives it a person's size and puts it on the ground
PLAINLY_NEAR = 10.0  # m within which an error in the horizon is small beside a person's height
MOST_ABOVE_HORIZON = 0.6  # share of that height; a tall rider before a camera 0.8 m high has as much
SHED_INTERVAL = 0.29  # s; when time is short, someone far from the path is found this much later at most
SIDESTEP_INTERVAL = 0.17  # s instead, to get out of step with the road's surveys: the two together make a frame late
# By where the plane comes from: m for a loose box or a step, and rad for its tilt. A mount's is too often wrong.
SLACKS = {"stereo": (0.45, 0.025), "images": (0.6, 0.06)}


def _given(path: str) -> Path | None:
    return Path(path) if path else None


def make_detector(config: Config) -> Detector:
    detection = config.detection
    if detection.yolox_model:
        return YoloxDetector(Path(detection.yolox_model), config.runtime.provider)
    if detection.detector == "hog":
        return HogDetector()
    verifier = _given(detection.verifier)
    if detection.model and not verifier and detection.reviewer not in ("", "none"):
        raise InputError("detection.reviewer judges what a verifier leaves undecided: give detection.verifier too")
    load = partial(CompactDetector, provider=config.runtime.provider, reviewer=detection.reviewer)
    detector = load(_given(detection.model), verifier=verifier)
    if not (detection.night_model or detection.model):
        detector.after_dark = load(NIGHT, verifier=verifier or VERIFIER)
    elif detection.night_model not in ("", "none"):
        detector.after_dark = load(Path(detection.night_model), verifier=verifier)
    return detector


def _on_the_ground(scene: Scene, boxes: np.ndarray, disparities: np.ndarray | None = None) -> np.ndarray:
    """Whether the feet can be on the road or pavement: at these disparities, or without one at any human stature."""
    camera = scene.camera
    if scene.ground.source not in SLACKS:
        return np.ones(len(boxes), bool)
    feet = camera.rays(np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, boxes[:, 3]]))
    depths = camera.fy * np.array(STATURES)[:, None] / (boxes[:, 3] - boxes[:, 1]) / camera.size_depth(feet)
    if disparities is not None:
        depths = np.where(np.isfinite(disparities), camera.fx * camera.baseline / disparities, depths)
    elevations = scene.ground.height + feet @ scene.ground.axes[2] * depths - PAVEMENT
    at_the_feet, tilt = SLACKS[scene.ground.source]
    slack = at_the_feet + np.maximum(tilt * depths, grade_allowance(depths))
    cut_off = boxes[:, 3] > camera.height - AT_BOTTOM
    return cut_off | (((elevations - slack).min(0) < 0) & ((elevations + slack).max(0) > 0))


def _in_the_air(scene: Scene, boxes: np.ndarray) -> np.ndarray:
    """Large boxes that lie mostly above the horizon. In the dark, a tree beside a lamp gets one, as a rider would."""
    if scene.ground.source not in SLACKS:
        return np.zeros(len(boxes), bool)
    middles = boxes[:, [0, 2]].mean(1)
    top, bottom = (scene.camera.rays(np.column_stack([middles, boxes[:, i]])) @ scene.ground.axes[2] for i in (1, 3))
    return (top - bottom > ADULT / PLAINLY_NEAR) & (top > MOST_ABOVE_HORIZON * (top - bottom))


class DetectionStage:
    def __init__(self, config: Config, helper: Executor | None = None) -> None:
        """A `helper` shares the search, whose result stays the same."""
        self._config, self._detector, self._helper = config.detection, make_detector(config), helper
        self._whole, self._hidden_legs = config, HiddenLegs(config)
        self._frames, self._searched_ns, self._searched_with_survey = 0, 0, False

    @property
    def due(self) -> bool:
        """Whether the next step runs the detector."""
        return self._frames % self._config.every == 0

    def _searches_everywhere(self, scene: Scene) -> bool:
        interval = SIDESTEP_INTERVAL if self._searched_with_survey and not scene.survey_road else SHED_INTERVAL
        return scene.shed < Shed.FAR_BANDS or not 0 < scene.seconds_since(self._searched_ns) < interval

    def find(self, view: StereoView, followed: np.ndarray | None = None) -> RawDetections:
        """It changes no state, so it may be called ahead of `step`. Without `followed` it searches everywhere."""
        if followed is not None and not view.scene.sweep:
            return revisit(self._detector, view, self._config, followed, self._helper)
        followed = None if self._searches_everywhere(view.scene) else followed
        return search(self._detector, view, self._config, followed, self._helper)

    def glance(self, view: StereoView) -> RawDetections:
        return glance(self._detector, view, self._config)

    def ahead(self, view: StereoView, alert: bool) -> Detections | Glance | None:
        """The search that this frame is likely to need, if it needs no tracks. Between sweeps on `alert`, it does."""
        if view.scene.sweep:
            return self._completed(view, self.find(view))
        return None if alert else Glance(self.glance(view))

    def step(
        self,
        view: StereoView,
        given: ScoredBoxes | RawDetections | Detections | None = None,
        followed: np.ndarray | None = None,
    ) -> Detections | None:
        """None on a frame that the detector skips. `given` boxes and scores replace the detector's."""
        due, self._frames = self.due, self._frames + 1
        if not due:
            return None
        found = given or self.find(view, followed)
        if view.scene.sweep and self._searches_everywhere(view.scene):
            self._searched_ns, self._searched_with_survey = view.scene.stamp_ns, view.scene.survey_road
        return found if isinstance(found, Detections) else self._completed(view, found)

    def _completed(self, view: StereoView, found: ScoredBoxes | RawDetections) -> Detections:
        people = self._measured(view, found)
        return with_unknown(people, things_in_the_path(view, self._whole)) if self._config.unknown else people

    def _measured(self, view: StereoView, found: ScoredBoxes | RawDetections) -> Detections:
        if isinstance(found, RawDetections):
            boxes, scores, riding = self._hidden_legs.completed(view.scene, view.left, found)
        else:
            boxes, scores, riding = of_unknown_kind(*found)
        if not self._config.stereo_gate:
            return Detections(boxes, scores, person_disparities(view, boxes)[0], riding)
        kept = _on_the_ground(view.scene, boxes)  # before the costlier matching
        if isinstance(found, RawDetections) and self._detector.for_view(view) is not self._detector:
            kept &= ~_in_the_air(view.scene, boxes)
        boxes, scores, riding = boxes[kept], scores[kept], riding[kept]
        disparities, possible = person_disparities(view, boxes)
        kept = possible & _on_the_ground(view.scene, boxes, disparities)
        if isinstance(found, RawDetections):  # scores that were given stay as they are
            scores = np.where(np.isfinite(disparities), expit(logit(scores) + DEPTH_FITS), scores)
            heights = (boxes[:, 3] - boxes[:, 1]) * view.scene.camera.baseline / disparities
            parked = plain_riders(RawDetections(boxes, scores, riding)) * (heights < LOWEST_RIDER)
            scores = expit(logit(scores) - PARKED * parked)
        return Detections(boxes[kept], scores[kept], disparities[kept], riding[kept])
