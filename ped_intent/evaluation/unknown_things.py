"""Scores the finder of unknown things: how often it sees one that is set into real stereo pairs, and how often none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from ..core.boxes import area, clip_boxes, intersection
from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Frame, StereoView
from ..detection.course import course_of
from ..detection.stage import DetectionStage
from ..detection.unknown import things_in_the_path
from ..stereo.stage import StereoStage

SHAPES = {"lying, 1.7 by 0.3 m": (1.7, 0.3), "crouching, 0.6 by 0.6 m": (0.6, 0.6), "bundle, 0.8 by 1 m": (0.8, 1.0)}
DISTANCES = 7.0, 10.0, 15.0  # m
ROUNDNESS = 4  # the exponent of the outline; 2 would be an ellipse
FOLD = 0.08  # m between the folds of its cloth
CLOTH_LEVELS = 30, 130  # grey levels, between which its mean is drawn
FOLD_CONTRAST = 12  # grey levels, a sigma
ROOM = 1.5  # m behind a place that must be empty for a thing to be set there
TAKEN = 0.1  # share of its box with anything nearer than that, from which the place is not empty
FOUND = 0.4  # share of the box that a report must cover


def place_on_the_path(scene: Scene, distance: float, size: tuple[float, float]) -> tuple[np.ndarray, float]:
    """The box and the disparity of something so wide and high."""
    camera, (course, curvature) = scene.camera, course_of(scene.ego)
    bearing = course + curvature * distance / 2
    foot = scene.ground.to_optical(distance * np.array([np.cos(bearing), np.sin(bearing), 0]))
    (column, row), (width, height) = camera.project(foot), np.multiply(size, camera.fx / foot[2])
    box = np.array([column - width / 2, row - height, column + width / 2, row])
    return box, camera.fx * camera.baseline / foot[2]


def with_a_thing(frame: Frame, box: np.ndarray, disparity: float, rng: np.random.Generator) -> Frame:
    """Draws a flat, rounded piece of cloth into both images."""
    assert frame.right is not None
    size = (box[2:] - box[:2]).round().astype(int)
    folds = rng.normal(size=(size[::-1] * frame.camera.baseline / disparity / FOLD).astype(int) + 2)
    cloth = rng.uniform(*CLOTH_LEVELS) + FOLD_CONTRAST * cv2.resize(folds, size, interpolation=cv2.INTER_CUBIC)
    down, across = np.ogrid[-1 : 1 : size[1] * 1j, -1 : 1 : size[0] * 1j]
    alpha = (abs(down) ** ROUNDNESS + abs(across) ** ROUNDNESS < 1).astype(np.float32)
    layers = np.dstack([cloth.clip(0, 255) * alpha, alpha]).astype(np.float32)

    def drawn(image: np.ndarray, shift: float) -> np.ndarray:
        moved = cv2.warpAffine(layers, np.array([[1, 0, box[0] - shift], [0, 1, box[1]]]), image.shape[1::-1])
        return (np.atleast_3d(image) * (1 - moved[..., 1:]) + moved[..., :1]).astype(np.uint8).reshape(image.shape)

    return replace(frame, left=drawn(frame.left, 0), right=drawn(frame.right, disparity))


def _is_empty(view: StereoView, box: np.ndarray, disparity: float) -> bool:
    """Whether the place is in sight, with nothing on it. That is judged above the box, where the road is far off."""
    assert view.disparity is not None
    camera = view.scene.camera
    if area(clip_boxes(box, camera.width, camera.height)) < area(box) or box[0] < disparity:
        return False
    x1, y1, x2, y2 = box.astype(int)
    behind = 1 / (1 / disparity + ROOM / camera.fx / camera.baseline)
    return bool((view.disparity[max(2 * y1 - y2, 0) : y1, x1:x2] > behind).mean() < TAKEN)


def score_unknown(recordings: Iterable[Iterable[Frame]], config: Config, every: int) -> dict[str, str]:
    """Things are set, one at a time, into one frame in `every`."""
    rng, frames, false = np.random.default_rng(0), 0, 0
    found = defaultdict[tuple[str, float], list[bool]](list)
    for recording in recordings:
        stereo, detection = StereoStage(config), DetectionStage(config)
        for frame in recording:
            view = stereo.step(frame)
            if view.disparity is None or frame.right is None:
                continue
            reported = detection.step(view)
            frames, false = frames + 1, false + bool(reported and reported.unknown is not None)
            for name, distance in ((name, each) for name in SHAPES for each in DISTANCES if (frames - 1) % every == 0):
                box, disparity = place_on_the_path(view.scene, distance, SHAPES[name])
                if _is_empty(view, box, disparity):
                    changed = StereoStage(config).step(with_a_thing(frame, box, disparity, rng))
                    boxes = np.reshape([thing.box for thing in things_in_the_path(changed, config)], (-1, 4))
                    found[name, distance].append(bool((intersection(box[None], boxes) > FOUND * area(box)).any()))
    rows = {f"{name}, at {each:g} m": found[name, each] for name in SHAPES for each in DISTANCES}
    figures = {name: f"{sum(cases)} of {len(cases)}" for name, cases in rows.items()}
    return figures | {"frames with a report, as recorded": f"{false} of {frames}"} if frames else {}
