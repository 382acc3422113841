"""Rectifies cameras whose calibration gives only lenses and their relative pose, as Kalibr's and OpenCV's do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from ..core.errors import InputError
from .calibration import FISHEYE, Calibration

WIDEST = 0.7  # of the lens's focal length: beyond it, a fisheye's rim costs more resolution than it is worth
LARGEST_TURN = np.radians(30)  # of either camera; a pair that needs more does not look one way
_STEPS = 400  # along a ray from the optical axis, in the search for the image's edge


def _pixel_reach(lens: Calibration, tangents: np.ndarray) -> np.ndarray:
    """How far from the principal point, sideways, these rays land in the raw image."""
    rays, still = np.column_stack([tangents, 0 * tangents, np.ones(len(tangents))])[:, None], np.zeros(3)
    project = cv2.fisheye.projectPoints if lens.model in FISHEYE else cv2.projectPoints
    return project(rays, still, still, lens.intrinsics, lens.distortion)[0][:, 0, 0] - lens.intrinsics[0, 2]


def _zoom(lens: Calibration) -> float:
    """Keeps the lens's whole width in view, since people step in from the sides."""
    if lens.model not in FISHEYE and not lens.distortion.any():
        return 1.0
    half_width = lens.size[0] / 2 or lens.intrinsics[0, 2]
    undistorted = half_width / lens.intrinsics[0, 0]
    tangents = np.linspace(0, undistorted / WIDEST, _STEPS)
    reach = _pixel_reach(lens, tangents)
    # A distortion polynomial folds back outside the field in which it was fitted.
    inside = np.logical_and.accumulate((reach[1:] <= half_width) & (np.diff(reach) > 0))
    return float(undistorted / tangents[max(inside.sum(), 1)])


def _shared_camera(lenses: Sequence[Calibration], turns: Sequence[np.ndarray]) -> np.ndarray:
    """The camera matrix in which the optical axes, on average, stay where they were."""
    matrix = np.mean([lens.intrinsics for lens in lenses], 0)
    matrix[0, 1] = 0
    matrix[[0, 1], [0, 1]] *= max(_zoom(lens) for lens in lenses)
    matrix[:2, 2] -= matrix.diagonal()[:2] * np.mean([turn[:2, 2] / turn[2, 2] for turn in turns], 0)
    return matrix


def rectified_alone(lens: Calibration) -> Calibration:
    return replace(lens, projection=np.column_stack([_shared_camera([lens], [np.eye(3)]), np.zeros(3)]))


def rectified_pair(
    left: Calibration, right: Calibration, rotation: np.ndarray, translation: np.ndarray
) -> tuple[Calibration, Calibration]:
    """A point x in the left camera's frame is `rotation @ x + translation` in the right's."""
    if not (abs(rotation @ rotation.T - np.eye(3)).max() < 0.02 and np.linalg.det(rotation) > 0):
        raise InputError("the rotation between the cameras is not a rotation: calibrate the pair again")
    if not 1e-6 < np.linalg.norm(translation) < 1e6:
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
