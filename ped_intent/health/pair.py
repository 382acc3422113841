"""Whether two cameras are still a stereo pair: corners are followed into the other eye, and back in time in both."""

from __future__ import annotations

import math

import cv2
import numpy as np

from ..core.geometry import Camera
from .faults import Fault
from .thumbnail import halved

GRID = 12, 4  # cells across and down, each with one corner at most
FAINTEST_CORNER = 4e-4  # smaller eigenvalue, in OpenCV's scale, of a picture of standard contrast
CONTRAST = 50.0  # grey levels of standard deviation that both eyes are brought to, since their gains differ
WINDOW = 16, 8  # px, in the widths that OpenCV vectorises
LEVELS = 3  # halvings, which reach a fifth of the width
STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03  # iterations, px
MISMATCH = 14.0  # grey levels between two windows, on average, beyond which they show different things
FEWEST = 10  # corners on which a verdict may rest
LEAST_MATCHED = 0.12  # share of the corners that the other eye must show

OUT_OF_LINE = math.radians(0.17)  # between a corner's rows; the matcher then loses half of its pixels
LEAST_OUT_OF_LINE = 2.0  # px of the full image, as at the start of a drive
TURN = math.radians(0.2)  # by which far corners' disparities jump together; a knock of half a degree is twice that
AGREEMENT = 0.35  # share of that jump by which half of them may differ from it
BEYOND_INFINITY = math.radians(0.12)  # a disparity this far below zero is no noise
MOST_BEYOND = 0.2  # share of the corners that may lie there, as mismatches
SWAPPED = 0.6  # share that lies there in a swapped pair
STRAYS = 0.1  # and the share that still has a plain disparity then
TELLING_FLOW = 0.25  # px up or down since the last frame, against the median, from which a corner tells the time
LATE = 0.5  # frames; the rows differ by at least this much of that flow
LONGEST_STEP = 0.25  # s; corners are not followed further
RECOVERY = 0.5  # s of sound verdicts before the pair is used again


def _standard(small: np.ndarray) -> np.ndarray:
    mean, spread = (float(each[0, 0]) for each in cv2.meanStdDev(small))
    gain = CONTRAST / max(spread, 1.0)
    return cv2.addWeighted(small, gain, small, 0, 128 - gain * mean)


def _corners(image: np.ndarray) -> np.ndarray:
    strength = cv2.cornerMinEigenVal(halved(image), 3)[2:-2, 2:-2]
    height, width = strength.shape[0] // GRID[1], strength.shape[1] // GRID[0]
    blocks = strength[: height * GRID[1], : width * GRID[0]].reshape(GRID[1], height, GRID[0], width)
    cells = blocks.swapaxes(1, 2).reshape(GRID[1], GRID[0], -1)
    row, column = np.nonzero(cells.max(2) > FAINTEST_CORNER)
    down, across = np.divmod(cells.argmax(2)[row, column], width)
    return 2 * np.column_stack([column * width + across + 2, row * height + down + 2]).astype(np.float32)


def _follow(first: np.ndarray, second: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    there, found, error = cv2.calcOpticalFlowPyrLK(
        first, second, points, points.copy(), winSize=WINDOW, maxLevel=LEVELS, criteria=STOP
    )
    return there, (found.ravel() > 0) & (error.ravel() < MISMATCH)


def _middle(values: np.ndarray) -> float:
    """The upper median, at a tenth of NumPy's cost for so few values."""
    return float(np.sort(values)[len(values) // 2])


def _out_of_step(rise: np.ndarray, flow: np.ndarray) -> bool | None:
    """A late eye shows each corner in the row where it was. None while too little moves to tell."""
    rise, flow = rise - _middle(rise), flow - _middle(flow)
    telling = abs(flow) > TELLING_FLOW
    if telling.sum() < FEWEST // 2 + 1:
        return None
    rise, flow = rise[telling], flow[telling]
    frames = _middle(rise / flow)
    return abs(frames) > LATE and _middle(abs(rise - frames * flow)) < _middle(abs(rise)) / 2


class PairCheck:
    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._earlier: tuple[int, np.ndarray, np.ndarray] | None = None
        self._turned = 0.0  # rad, the sum of all jumps; a camera that is knocked stays turned
        self._faulty_ns = 0
        self._comparable = True  # the earlier frame's disparities were those of a pair, turned or not

    def skip(self) -> None:
        """For a frame on which an eye fails."""
        self._earlier = None

    def see(self, left: np.ndarray, right: np.ndarray, stamp_ns: int, camera: Camera, speed: float) -> None:
        """The images are thumbnails."""
        if isinstance(found := self._judge(_standard(left), _standard(right), stamp_ns, camera, speed), Fault):
            # One failure goes by one name, although a late eye is out of line as well.
            keeps_name = (
                self.fault in (Fault.PAIR_OUT_OF_STEP, Fault.CAMERAS_SWAPPED) and found is Fault.PAIR_MISALIGNED
            )
            self.fault, self._faulty_ns = self.fault if keeps_name else found, stamp_ns
        elif found is not None and (stamp_ns - self._faulty_ns) * 1e-9 > RECOVERY:
            self.fault = None

    def _judge(
        self, left: np.ndarray, right: np.ndarray, stamp_ns: int, camera: Camera, speed: float
    ) -> Fault | bool | None:
        """False for a sound pair, and None where the pictures do not tell."""
        earlier, self._earlier = self._earlier, (stamp_ns, left, right)
        scale, corners = left.shape[1] / camera.width, _corners(left)
        if len(corners) < 2 * FEWEST:
            return None
        partners, found = _follow(left, right, corners)
        if found.mean() < LEAST_MATCHED or np.array_equal(left, right):
            return Fault.PAIR_MISALIGNED
        if found.sum() < FEWEST:
            return None
        corners, partners, focal = corners[found], partners[found], camera.fx * scale
        disparity, rise = (corners - partners).T

        beyond, plain = (disparity < -BEYOND_INFINITY * focal).mean(), (disparity > BEYOND_INFINITY * focal).mean()
        late, knocked, reversed_ = None, False, beyond > SWAPPED and plain < STRAYS
        if earlier and (seconds := (stamp_ns - earlier[0]) * 1e-9) <= LONGEST_STEP:
            (left_was, kept), (right_was, kept_too) = (
                _follow(left, earlier[1], corners),
                _follow(right, earlier[2], partners),
            )
            if (kept := kept & kept_too).sum() >= FEWEST:
                late = _out_of_step(rise[kept], (corners - left_was)[kept, 1])
                if not late and self._comparable:
                    was = (left_was - right_was)[kept, 0] / focal
                    knocked = self._note_jump(was, disparity[kept] / focal, speed * seconds / camera.baseline)
        swapped = reversed_ and not knocked and abs(self._turned) < TURN
        self._comparable = not (late or swapped)

        if swapped:
            return Fault.CAMERAS_SWAPPED
        if late and not (self.fault is Fault.PAIR_MISALIGNED and abs(self._turned) > TURN):
            return Fault.PAIR_OUT_OF_STEP
        out_of_line = _middle(abs(rise)) > max(OUT_OF_LINE * focal, LEAST_OUT_OF_LINE * scale)
        if out_of_line or beyond > MOST_BEYOND or abs(self._turned) > TURN:
            return Fault.PAIR_MISALIGNED
        return None if late is None and self.fault is Fault.PAIR_OUT_OF_STEP else False

    def _note_jump(self, was: np.ndarray, now: np.ndarray, travel: float) -> bool:
        """Disparities are in rad, and the travel in baselines. Far corners' change little as the car drives."""
        far = was <= _middle(was)
        jumps = (now - was - travel * was * was)[far]
        jump = _middle(jumps)
        swapped = _middle(abs(now + was)) < _middle(abs(now - was - jump))
        if knocked := abs(jump) > TURN and _middle(abs(jumps - jump)) < AGREEMENT * abs(jump) and not swapped:
            self._turned += jump
        return knocked
