"""What the pictures themselves say about the rig: how the cameras are wired."""

from __future__ import annotations

import cv2
import numpy as np

from ..core.patches import as_grey

WIDTH = 640  # px at which the checks run
PAIR_ASPECT = 1.95  # width over height; two views side by side are at least square each


def _flow(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, int]:
    """Shifts, in full-size pixels, of the corners that track there and back; and how many were tried."""
    scale = min(WIDTH / first.shape[1], 1.0)
    one, two = (
        cv2.equalizeHist(cv2.resize(as_grey(image), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        for image in (first, second)
    )
    corners = cv2.goodFeaturesToTrack(one, 150, 0.01, 12)
    if corners is None:
        return np.zeros((0, 2)), 0
    there, found, _ = cv2.calcOpticalFlowPyrLK(one, two, corners, corners.copy(), winSize=(15, 15), maxLevel=4)
    back, returned, _ = cv2.calcOpticalFlowPyrLK(two, one, there, there.copy(), winSize=(15, 15), maxLevel=4)
    good = np.logical_and(found, returned)[:, 0] & (abs(back - corners).max((1, 2)) < 0.5)
    return (there - corners)[good, 0] / scale, len(corners)


def wiring_fault(left: np.ndarray, right: np.ndarray) -> str | None:
    """A fault with its cure; '' for a sound pair; None when the images are too bare to tell."""
    shifts, tried = _flow(left, right)
    if tried < 30 or right.std() < 6:
        return None
    if len(shifts) < 0.08 * tried:
        return (
            "the left and right images do not show the same scene: "
            "check that both topics come from one stereo pair, and that neither image is flipped or covered"
        )
    across, down = shifts.T
    if np.percentile(abs(shifts), 95) < 0.05:
        return "the left and right images are the same picture: check the cameras' wiring and input.right_topic"
    if np.median(abs(down)) > max(2.0, left.shape[0] / 200):
        return (
            f"the left and right images are {np.median(abs(down)):.0f} px out of line vertically: calibrate again, "
            "check that the two calibrations are not exchanged, or set input.images to raw or rectified"
        )
    if (across > 0.5).mean() > 0.5 and (across < -0.5).mean() < 0.15:
        return "the left and right cameras are swapped: exchange their cables or topics, or toggle input.swap_cameras"
    return ""


def is_side_by_side(image: np.ndarray) -> bool | None:
    """Whether the image's halves are the two views of a stereo camera. None when it is too bare to tell."""
    height, width = image.shape[:2]
    if width % 2 or width < PAIR_ASPECT * height:
        return False
    shifts, tried = _flow(image[:, : width // 2], image[:, width // 2 :])
    if tried < 30:
        return None
    if len(shifts) < 0.25 * tried:
        return False
    rise = shifts[:, 1] - np.median(shifts[:, 1])  # unrectified halves are out of line, but all by much the same
    return bool(np.percentile(abs(rise), 75) < height / 100)
