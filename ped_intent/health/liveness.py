"""Whether a camera's pictures are new ones. A standing car's repeat too, as do a slow camera's in a fast file."""

from __future__ import annotations

import math
from collections import deque

import cv2
import numpy as np

from ..core.geometry import Ego
from .faults import Fault
from .thumbnail import halved

CAPTION = 8  # one part in so many of the height, at top and bottom, may hold a clock that runs on
CHANGED = 2  # grey levels by which a pixel of a quarter thumbnail changes; noise and re-encoding stay below
SAME = 0.002  # share of changed pixels up to which two pictures are one
SAME_OF_PACE = 0.03  # or this share of what changed between the last new ones, since an encoder goes on refining
BUSY = 0.05  # share of changed pixels from which a stop to the next picture is too sudden for a car
DEAD = 0.1  # grey levels between thumbnails, on average; any sensor's noise is more
LONGEST_REPEAT = 0.35  # s; a 3 Hz camera repeats for less
LONGEST_DEAD = 3.0  # s without even noise, whatever the images say of speed; an encoder's key frames come sooner
MOVING = 0.5  # m/s by odometry
SEEN_MOVING = 1.5  # m/s by the images, which know a crawl less well
REMEMBERED = 300  # new pictures, among which a loop is looked for: 10 s at 30 Hz
REVISITS = 2  # earlier pictures in a row that make a loop
SIGNATURE = 8, 4  # cells across and down, by which the likeliest earlier picture is found


def _change(first: np.ndarray, second: np.ndarray) -> float:
    return int(np.count_nonzero(cv2.absdiff(first, second) > CHANGED)) / first.size


class Liveness:
    def __init__(self) -> None:
        self.fault: Fault | None = None  # stands until a new picture comes
        self.new = True  # the last picture had not been seen before
        self.stuck = False  # it had, and the car moves
        self._pictures: list[np.ndarray] = []  # a ring, with the signatures beside it
        self._signatures = np.zeros((REMEMBERED, SIGNATURE[0] * SIGNATURE[1]), np.float32)
        self._count = self._revisits = self._new_ns = self._noisy_ns = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = (
            None  # the last that differed at all, and the last that changed
        )
        self._changes = deque([0.0], maxlen=2)
        self._was_moving = False

    @property
    def pace(self) -> float:
        """The share of pixels that changed between the last new pictures: the lesser of two, so that no cut counts."""
        return min(self._changes)

    def see(self, small: np.ndarray, stamp_ns: int, ego: Ego) -> None:
        """`small` is a thumbnail, and `ego` the latest that is known of the car's motion."""
        margin, speed = len(small) // CAPTION, math.hypot(ego.vx, ego.vy)
        small = small[margin:-margin]
        picture, same = halved(halved(small)), max(SAME, SAME_OF_PACE * self.pace)
        last, shown = self._last or (None, picture)
        change = _change(picture, shown)
        if last is None or cv2.norm(small, last, cv2.NORM_L1) > DEAD * small.size:
            self._noisy_ns, alive = stamp_ns, small
        else:
            alive = last
        self._last = alive, picture if change > same else shown

        signature = cv2.resize(picture.astype(np.float32), SIGNATURE, interpolation=cv2.INTER_AREA).ravel()
        self.new = last is None or (change > same and not self._was_seen(picture, signature, min(same, change / 4)))
        if self.new:
            self._remember(picture, signature)
            self._changes.append(change)
            self._was_moving = ego.measured and speed > SEEN_MOVING
            self.fault, self.stuck, self._revisits, self._new_ns = None, False, 0, stamp_ns
            self._noisy_ns = stamp_ns
            return

        self._revisits += change > BUSY / 2
        by_odometry, dead_for = ego.source == "odometry", (stamp_ns - self._noisy_ns) * 1e-9
        moving = speed > MOVING if by_odometry else self._was_moving
        # A picture that came to rest slowly, and still has its noise, convicts the odometry and not the camera.
        self.stuck = moving and (self.pace > BUSY or dead_for > 0 or self._revisits > 0)
        if self.stuck and self._revisits >= REVISITS:
            self.fault = Fault.CAMERA_LOOPING
        elif (self.stuck and (stamp_ns - self._new_ns) * 1e-9 > LONGEST_REPEAT) or (
            dead_for > LONGEST_DEAD and not by_odometry
        ):
            self.fault = self.fault or Fault.CAMERA_FROZEN

    def _was_seen(self, picture: np.ndarray, signature: np.ndarray, same: float) -> bool:
        nearest = abs(self._signatures[: len(self._pictures)] - signature).sum(1).argmin()
        return _change(picture, self._pictures[nearest]) <= same

    def _remember(self, picture: np.ndarray, signature: np.ndarray) -> None:
        place, self._count = self._count % REMEMBERED, self._count + 1
        self._pictures[place : place + 1], self._signatures[place] = [picture], signature
