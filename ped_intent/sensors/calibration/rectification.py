"""Rectifies cameras whose calibration gives only lenses and their relative pose, as Kalibr's and OpenCV's do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from ...core.errors import InputError
from .camera import FISHEYE, ROTATION_TOLERANCE, Calibration

WIDEST = 0.7  # of the lens's focal length: beyond it, a fisheye's rim costs more resolution than it is worth
LARGEST_TURN = np.radians(30)  # of either camera; a pair that needs more does not look one way
LEAST_BASELINE = 1e-6  # in the file's own unit; a smaller one is zero
LARGEST_BASELINE = 1e6  # a larger one is absurd
_STEPS = 400  # along a ray from the optical axis, in the search for the image's edge


def _edge(lens: Calibration, axis: int, pixels: float) -> float:
    """The tangent of the ray that lands so many pixels from the principal point, rightward (0) or downward (1)."""
    undistorted = pixels / lens.intrinsics[axis, axis]
    rays, still = np.zeros((_STEPS, 1, 3)), np.zeros(3)
    rays[:, 0, axis], rays[:, 0, 2] = np.linspace(0, undistorted / WIDEST, _STEPS), 1
    project = cv2.fisheye.projectPoints if lens.model in FISHEYE else cv2.projectPoints
    reach = project(rays, still, still, lens.intrinsics, lens.distortion)[0][:, 0, axis] - lens.intrinsics[axis, 2]
    # A distortion polynomial folds back outside the field in which it was fitted.
    inside = np.logical_and.accumulate((reach[1:] <= pixels) & (np.diff(reach) > 0))
    return float(rays[max(inside.sum(), 1), 0, axis])


def _shared_camera(lenses: Sequence[Calibration], turns: Sequence[np.ndarray]) -> np.ndarray:
    """The rectified images' camera matrix. Ideal, parallel cameras keep their own."""
    matrix = np.mean([lens.intrinsics for lens in lenses], 0)
    matrix[0, 1] = 0
    width, height = lenses[0].size if all(lenses[0].size) else 2 * matrix[:2, 2] + 1
    if distorted := [lens for lens in lenses if lens.model in FISHEYE or lens.distortion.any()]:
        # The lens's whole width stays in view, since people step in from the sides.
        zoom = width / 2 / matrix[0, 0] / min(_edge(lens, 0, width / 2) for lens in distorted)
        matrix[[0, 1], [0, 1]] *= zoom
        # The rows that this leaves empty go to the sky: below, they would be taken for road.
        lowest = min(_edge(lens, 1, height - 1 - lens.intrinsics[1, 2]) for lens in distorted)
        matrix[1, 2] = max(matrix[1, 2], height - 1 - matrix[1, 1] * lowest)
    matrix[:2, 2] -= matrix.diagonal()[:2] * np.mean([turn[:2, 2] / turn[2, 2] for turn in turns], 0)
    return matrix


def rectified_alone(lens: Calibration) -> Calibration:
    return replace(lens, projection=np.column_stack([_shared_camera([lens], [np.eye(3)]), np.zeros(3)]))


def rectified_pair(
    left: Calibration, right: Calibration, rotation: np.ndarray, translation: np.ndarray
) -> tuple[Calibration, Calibration]:
    """A point x in the left camera's frame is `rotation @ x + translation` in the right's."""
    if not (abs(rotation @ rotation.T - np.eye(3)).max() < ROTATION_TOLERANCE and np.linalg.det(rotation) > 0):
        raise InputError("the rotation between the cameras is not a rotation: calibrate the pair again")
    if not LEAST_BASELINE < np.linalg.norm(translation) < LARGEST_BASELINE:
        raise InputError("the translation between the cameras is zero or absurd: calibrate the pair as stereo")
    # Bouguet's rotations depend on the relative pose alone, so they serve any lens and any image size.
    pinhole, none = np.eye(3), np.zeros(5)
    turns = cv2.stereoRectify(pinhole, none, pinhole, none, (2, 2), rotation.copy(), translation.reshape(3, 1).copy())
    if min(turn[2, 2] for turn in turns[:2]) < np.cos(LARGEST_TURN):
        raise InputError("the two cameras are not side by side and looking one way: give a stereo pair's calibration")
    matrix = _shared_camera([left, right], turns[:2])
    return (
        replace(left, rectification=turns[0], projection=matrix @ np.eye(3, 4)),
        replace(
            right, rectification=turns[1], projection=matrix @ np.column_stack([np.eye(3), turns[1] @ translation])
        ),
    )
