"""Scores a detector on JAAD's large people, with their legs cut off by the picture's edge or by a pasted bonnet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from ..core.boxes import iou
from ..core.config import Config
from ..core.types import BELIEVED_SCORE
from ..detection.hidden_legs import HiddenLegs
from ..detection.search import Detector
from ..detection.stage import make_detector
from ..recordings.jaad import Clip
from ..recordings.video import open_capture
from .dashcam import OVERLAP, WIDTH
from .photographs import completed_boxes, scene_of

EVERY = 12  # frames
SHORTEST = 95  # px
ROAD_ROWS = 0.86  # share of the height above which the feet must be, so that the car's own bonnet hides nothing
NEAR = 450  # px to which each person is enlarged, since only the near are cut off
AROUND = 0.9  # heights to either side of a person that are searched, and half as many above
BONNET_SHARE = 0.07  # of the picture's height: its lowest rows, which are stretched over the legs


class Case(NamedTuple):
    image: np.ndarray
    box: np.ndarray
    bonnet: np.ndarray


def _enlarged(frame: np.ndarray, box: np.ndarray) -> Case:
    height = box[3] - box[1]
    left, top, right, bottom = (box + AROUND * height * np.array([-1, -0.5, 1, 0.2])).clip(0).astype(int)
    image = cv2.resize(frame[top:bottom, left:right], None, fx=NEAR / height, fy=NEAR / height)
    bonnet = frame[-int(BONNET_SHARE * len(frame)) :, left:right].copy()
    return Case(image, (box - [left, top] * 2) * NEAR / height, bonnet)


def people_in_plain_sight(clips: Iterable[Clip]) -> Iterator[Case]:
    for clip in clips:
        capture, number = open_capture(clip.video), 0
        while capture.grab():
            if number % EVERY == 0:
                frame = capture.retrieve()[1]
                boxes = clip.boxes[(clip.frames == number) & ~clip.groups & (clip.occlusion == "none")]
                (left, top, right, bottom), (rows, columns) = boxes.T, frame.shape[:2]
                whole = (left > 1) & (right < columns - 1) & (bottom < ROAD_ROWS * rows)
                yield from (_enlarged(frame, box) for box in boxes[whole & (bottom - top > SHORTEST * columns / WIDTH)])
            number += 1
        capture.release()


def _height_found(
    detector: Detector, legs: HiddenLegs, case: Case, shown: float, bonnet: bool, config: Config
) -> float:
    """Over the true height, and NaN if the person is missed."""
    image, box, paint = case
    row = int(box[1] + shown * (box[3] - box[1]))
    lower = [cv2.resize(paint, (image.shape[1], len(image) - row))] if bonnet else []
    image = np.vstack([image[:row], *lower])
    scene = replace(scene_of(image), bonnet=1 - row / len(image))
    boxes, scores, _ = completed_boxes(detector, legs, scene, image, config)
    limits = np.array([np.inf, np.inf, np.inf, row])
    overlaps = iou(np.minimum(box, limits)[None], np.minimum(boxes, limits))[0] * (scores >= BELIEVED_SCORE)
    if overlaps.max(initial=0) < OVERLAP:
        return np.nan
    return float(np.ptp(boxes[overlaps.argmax(), 1::2]) / (box[3] - box[1]))


def score_cut_off(cases: Iterable[Case], shown: float, bonnet: bool, config: Config) -> tuple[float, float]:
    """With this share of each one `shown`: the share found, and their boxes' median height over the true one."""
    detector, legs = make_detector(config), HiddenLegs(config)
    heights = np.array([_height_found(detector, legs, case, shown, bonnet, config) for case in cases])
    found = heights[np.isfinite(heights)]
    return len(found) / max(len(heights), 1), float(np.median(found)) if len(found) else np.nan
