"""What the pictures themselves say about the rig: how the cameras are wired."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute.patches import as_grey

WIDTH = 640  # px at which the checks run
PAIR_ASPECT = 1.95  # width over height; two views side by side are at least square each

CORNERS = 150  # at most
CORNER_QUALITY = 0.01  # share of the best one's strength
CORNER_SPACING = 12  # px
WINDOW = (15, 15)  # px, of Lucas-Kanade
LEVELS = 4  # halvings
ROUND_TRIP = 0.5  # px by which a corner followed there and back may miss its start
FEWEST_CORNERS = 30  # an image with fewer is too bare to tell
LEAST_CONTRAST = 6  # grey levels, a sigma; likewise

SAME_SCENE = 0.08  # share of the corners that must be found in the other image
NO_SHIFT = 0.05  # px
NEARLY_ALL = 95  # the percentile of the shifts that stays below it in a copy of one picture
OUT_OF_LINE = 2.0  # px of vertical shift allowed
ROWS_A_PIXEL = 200  # a tall image gets one for so many rows
SCATTERED = 0.2  # share of that shift by which it differs from corner to corner, where one eye is a frame late
LATE_RISE = 0.02  # share of the image's height that it then stays below
PLAIN_SHIFT = 0.5  # px from which a shift has a direction; in a sound pair it is to the left
SWAPPED = 0.5  # share of the corners; in a swapped pair more shift right
STRAYS = 0.15  # and fewer than this left

SAME_HALVES = 0.25  # share of one half's corners that must be found in the other
MOST = 75  # the percentile of them that must rise alike
ROWS_A_PIXEL_OF_RISE = 100  # within a pixel for so many rows


def _flow(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, int]:
    """Shifts, in full-size pixels, of the corners that track there and back; and how many were tried."""
    scale = min(WIDTH / first.shape[1], 1.0)
    one, two = (
        cv2.equalizeHist(cv2.resize(as_grey(image), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        for image in (first, second)
    )
    corners = cv2.goodFeaturesToTrack(one, CORNERS, CORNER_QUALITY, CORNER_SPACING)
    if corners is None:
        return np.zeros((0, 2)), 0
    there, found, _ = cv2.calcOpticalFlowPyrLK(one, two, corners, corners.copy(), winSize=WINDOW, maxLevel=LEVELS)
    back, returned, _ = cv2.calcOpticalFlowPyrLK(two, one, there, there.copy(), winSize=WINDOW, maxLevel=LEVELS)
    good = np.logical_and(found, returned)[:, 0] & (abs(back - corners).max((1, 2)) < ROUND_TRIP)
    return (there - corners)[good, 0] / scale, len(corners)


def wiring_fault(left: np.ndarray, right: np.ndarray) -> str | None:
    """A fault with its cure; '' for a sound pair; None when the images are too bare to tell."""
    shifts, tried = _flow(left, right)
    if tried < FEWEST_CORNERS or right.std() < LEAST_CONTRAST:
        return None
    if len(shifts) < SAME_SCENE * tried:
        return (
            "the left and right images do not show the same scene: "
            "check that both topics come from one stereo pair, and that neither image is flipped or covered"
        )
    across, down = shifts.T
    if np.percentile(abs(shifts), NEARLY_ALL) < NO_SHIFT:
        return "the left and right images are the same picture: check the cameras' wiring and input.right_topic"
    rise, scatter = np.median(abs(down)), np.median(abs(down - np.median(down)))
    # The monitors tell a late eye from a bad calibration by the next frame, and go on with the left one.
    may_be_late = scatter > SCATTERED * rise and rise < LATE_RISE * left.shape[0]
    if rise > max(OUT_OF_LINE, left.shape[0] / ROWS_A_PIXEL) and not may_be_late:
        return (
            f"the left and right images are {rise:.0f} px out of line vertically, or out of step: calibrate again, "
            "check that the two calibrations are not exchanged, set input.images to raw or rectified, "
            "or trigger the cameras together"
        )
    if (across > PLAIN_SHIFT).mean() > SWAPPED and (across < -PLAIN_SHIFT).mean() < STRAYS:
        return "the left and right cameras are swapped: exchange their cables or topics, or toggle input.swap_cameras"
    return ""


def is_side_by_side(image: np.ndarray) -> bool | None:
    """Whether the image's halves are the two views of a stereo camera. None when it is too bare to tell."""
    height, width = image.shape[:2]
    if width % 2 or width < PAIR_ASPECT * height:
        return False
    shifts, tried = _flow(image[:, : width // 2], image[:, width // 2 :])
    if tried < FEWEST_CORNERS:
        return None
    if len(shifts) < SAME_HALVES * tried:
        return False
    rise = shifts[:, 1] - np.median(shifts[:, 1])  # unrectified halves are out of line, but all by much the same
    return bool(np.percentile(abs(rise), MOST) < height / ROWS_A_PIXEL_OF_RISE)
