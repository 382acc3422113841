"""Carries a result on by a frame or two: each box follows its pixels, and each person keeps their velocity."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from ..compute.patches import cut_patches
from ..core.geometry import Scene
from ..core.types import Curb, FrameResult, Orientation, Prediction, StereoView, Track

BODY = 28  # px of a person's height in a patch
TEMPLATE = 12, 24  # px
REACH = 5  # px of a patch, to each side of where a box is expected
LEAST_MATCH = 0.5  # correlation, below which a person counts as not seen in this frame
NEAREST = 0.5  # m of depth, within which perspective no longer tells how a box moves


def _patches(image: np.ndarray, boxes: np.ndarray, margin: int) -> list[np.ndarray]:
    if not len(boxes):
        return []
    size = TEMPLATE[0] + 2 * margin, TEMPLATE[1] + 2 * margin
    patches = cut_patches(image, (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 3] - boxes[:, 1]) * size[1] / BODY, size)
    return list(patches if patches.ndim == 3 else np.ascontiguousarray(patches[..., 1]))


def _unread(orientation: Orientation) -> Orientation:
    return replace(orientation, measured=False, head_responses=np.zeros(8), head_box=np.zeros(4), head_pose=None)


def _later(prediction: Prediction, step: np.ndarray, seconds: float) -> Prediction:
    soon = prediction.time_to_corridor
    return replace(
        prediction,
        means=prediction.means + step,
        mean=prediction.mean + step,
        time_to_corridor=soon and max(soon - seconds, 0.0),
        used_head=False,
        outlook=None,
    )


class Carrier:
    def __init__(self, result: FrameResult) -> None:
        self._result, tracks = result, result.tracks
        self._orientations = tuple(map(_unread, result.orientations))
        self._boxes = np.reshape([track.box for track in tracks], (-1, 4))
        self._feet = np.reshape([track.camera_xyz for track in tracks], (-1, 3))
        self._states = np.reshape([(*track.position, *track.velocity) for track in tracks], (-1, 4))
        self._seen = np.flatnonzero([track.measured for track in tracks])
        self._templates = _patches(result.view.left, self._boxes[self._seen], 0)

    def to(self, view: StereoView, curbs: tuple[Curb, ...]) -> FrameResult:
        result, seconds = self._result, view.scene.seconds_since(self._result.view.scene.stamp_ns)
        steps = seconds * self._states[:, 2:]
        places = self._states[:, :2] + steps
        feet, boxes = self._expected(view.scene, places)
        followed = self._follow(view.left, boxes)
        tracks: list[Track] = [
            replace(track, box=box, camera_xyz=foot, position=place, measurement=place, measured=seen)
            for track, box, foot, place, seen in zip(result.tracks, boxes, feet, places, followed, strict=True)
        ]
        predictions = (_later(*each, seconds) for each in zip(result.predictions, steps, strict=True))
        return FrameResult(view, tuple(tracks), self._orientations, curbs, tuple(predictions), result.risks)

    def _expected(self, scene: Scene, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The feet in the optical frame, and the boxes that perspective gives them."""
        ground, camera = self._result.view.scene.ground, scene.camera
        feet = replace(scene, ground=ground).to_optical(places, ground.to_level(self._feet)[:, 2])
        ahead = np.minimum(self._feet[:, 2:], feet[:, 2:]) > NEAREST
        growth = camera.size_depth(self._feet)[:, None] / camera.size_depth(feet)[:, None].clip(NEAREST)
        moved = np.tile(camera.project(feet), 2) + growth * (self._boxes - np.tile(camera.project(self._feet), 2))
        return feet, np.where(ahead, moved, self._boxes)

    def _follow(self, image: np.ndarray, boxes: np.ndarray) -> list[bool]:
        """Moves the boxes onto their pixels, in place, and tells for each whether they were found."""
        followed = [False] * len(boxes)
        patches = _patches(image, boxes[self._seen], REACH)
        for row, template, patch in zip(self._seen.tolist(), self._templates, patches, strict=True):
            _, best, _, (across, down) = cv2.minMaxLoc(cv2.matchTemplate(patch, template, cv2.TM_CCOEFF_NORMED))
            if best >= LEAST_MATCH:
                boxes[row] += np.array([across - REACH, down - REACH] * 2) * (boxes[row, 3] - boxes[row, 1]) / BODY
                followed[row] = True
        return followed
