"""Scores a detector on single labelled photographs: people on foot, riders and wheelchair users."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..core.boxes import area, clip_boxes, intersection, iou
from ..core.config import Config
from ..core.geometry import Camera, Ego, Ground, Scene
from ..core.types import BELIEVED_SCORE, RawDetections, StereoView
from ..detection.hidden_legs import HiddenLegs
from ..detection.search import Detector, search
from ..detection.stage import make_detector
from ..tracking.association import assign
from ..training.detector.street_folder import Kind, Street
from ..training.detector.teacher import mounted

OVERLAP = 0.4
SHORTEST = 50  # px of someone who must be found
ON_A_LABEL = 0.5  # share of a box within a labelled person or crowd, from which it is not false
RIDING = 0.5  # chance from which a box says cyclist
GROUPS = {Kind.PERSON: "people found", Kind.CYCLIST: "riders found", Kind.WHEELCHAIR: "wheelchair users found"}


def _truth(street: Street) -> tuple[np.ndarray, np.ndarray]:
    """The published boxes and their kinds, with each rider and their vehicle as one."""
    kinds = np.where(street.kinds == Kind.PEDESTRIAN, Kind.PERSON, street.kinds)
    people = [(box, kind) for box, kind in zip(street.boxes, kinds, strict=True) if kind in (*GROUPS, Kind.IGNORE)]
    labels = mounted(people, street.boxes[kinds == Kind.WHEELS])[0]
    return np.reshape([box for box, _ in labels], (-1, 4)), np.array([kind for _, kind in labels], int)


def scene_of(image: np.ndarray) -> Scene:
    """With nothing known of the camera."""
    height, width = image.shape[:2]
    return Scene(0, Camera(width, width, width / 2, height / 2, width, height), Ground(), Ego())


def completed_boxes(
    detector: Detector, legs: HiddenLegs, scene: Scene, image: np.ndarray, config: Config
) -> RawDetections:
    return legs.completed(scene, image, search(detector, StereoView(scene, image, None, None), config.detection))


def believed_boxes(detector: Detector, legs: HiddenLegs, image: np.ndarray, config: Config) -> RawDetections:
    """Those that the tracker would believe."""
    height, width = image.shape[:2]
    boxes, scores, riding = completed_boxes(detector, legs, scene_of(image), image, config)
    kept = scores >= BELIEVED_SCORE
    return RawDetections(clip_boxes(boxes[kept], width, height), scores[kept], riding[kept])


def score_photographs(streets: Iterable[Street], config: Config) -> dict[str, str]:
    detector, false, cases = make_detector(config), [], {name: list[bool]() for name in GROUPS.values()}
    legs = HiddenLegs(config)
    told = cases["of the riders found, called cyclist"] = []
    for street in streets:
        (labels, kinds), (boxes, _, riding) = _truth(street), believed_boxes(detector, legs, street.image, config)
        overlap = iou(labels, boxes)
        matches = assign(np.where(overlap >= OVERLAP, -overlap, np.inf))
        for index in np.flatnonzero((labels[:, 3] - labels[:, 1] >= SHORTEST) & (kinds != Kind.IGNORE)).tolist():
            cases[GROUPS[kinds[index]]].append(index in matches)
            if kinds[index] == Kind.CYCLIST and index in matches:
                told.append(riding[matches[index]] > RIDING)
        stray = intersection(boxes, labels).max(1, initial=0) < ON_A_LABEL * area(boxes)
        false.append(np.delete(stray, list(matches.values())).sum())
    figures = {name: f"{np.mean(each):.2f}, n={len(each)}" if each else "-" for name, each in cases.items()}
    return figures | {"false boxes a picture": f"{np.mean(false):.2f}, n={len(false)}"} if false else {}
