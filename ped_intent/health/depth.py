"""Whether a rig's own depth image lives, belongs to the picture beside it, and how far it reaches."""

from __future__ import annotations

import math
import zlib
from collections import deque

import cv2
import numpy as np

from ..core.geometry import Camera
from .faults import Fault

LEAST_KNOWN = 0.02  # share of the pixels that have a depth
LONGEST_REPEAT = 0.15  # s; depth at half the camera's rate repeats for less
REMEMBERED = 300  # depth images, among which a repeat is looked for
REACH_MEMORY = 1.0  # s over which the farthest depth is taken, so that a passing lorry does not shorten it
STRAYS = 0.002  # share of the pixels that may lie beyond the sensor's reach, as mismatches

LONGEST_LAG = 1.0  # s by which depth and picture are tried against each other
INTERVAL = 0.06  # s between the frames that are tried; a smaller lag does no harm
FULL_EDGE = 0.15  # share by which the disparity steps at an outline
SPAN = 3  # px of a thumbnail over which a step is taken, since a matcher fattens what is near
SURROUND = 15, 3  # px; edges count against their surroundings, so that only their places matter
BETTER = 2.0  # times as well, by which another moment's picture must fit the outlines
MARGIN = 0.025  # of correlation by which it must also lead; chance fits scatter by half of this
VOTES = 3  # frames in a row that give a verdict


def _outlines(strength: np.ndarray) -> np.ndarray:
    """A unit vector."""
    strength = (strength - cv2.blur(strength, SURROUND)).ravel()
    return strength / max(float(np.linalg.norm(strength)), 1e-6)


class DepthCheck:
    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._checksums: deque[int] = deque(maxlen=REMEMBERED)
        self._new_ns = 0
        self._farthest: deque[tuple[int, float]] = deque()
        self._history: deque[tuple[int, np.ndarray, np.ndarray]] = deque()  # stamp, the picture's and depth's outlines
        self._out_of_step, self._votes = False, 0

    @property
    def reach(self) -> float:
        """In m."""
        return max((metres for _, metres in self._farthest), default=math.inf)

    def see(self, disparity: np.ndarray, small: np.ndarray, stamp_ns: int, camera: Camera, changing: bool) -> None:
        """`small` is the picture's thumbnail, and `changing` whether it shows the scene to change."""
        picture = cv2.resize(small, (small.shape[1], len(small) // 2), interpolation=cv2.INTER_LINEAR)
        sampled = cv2.resize(
            disparity.astype(np.float32, copy=False), picture.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT
        )
        sampled = np.where(np.isfinite(sampled) & (sampled > 0), sampled, np.float32(0))
        known = sampled[sampled > 0]
        while self._farthest and (stamp_ns - self._farthest[0][0]) * 1e-9 > REACH_MEMORY:
            self._farthest.popleft()
        if len(known) < LEAST_KNOWN * sampled.size:
            self.fault = Fault.DEPTH_BLIND
            return
        rank = int(STRAYS * len(known))
        self._farthest.append((stamp_ns, camera.fx * camera.baseline / float(np.partition(known, rank)[rank])))

        if (checksum := zlib.crc32(sampled.tobytes())) not in self._checksums:
            self._checksums.append(checksum)
            self._new_ns = stamp_ns
            if not self._history or (stamp_ns - self._history[-1][0]) * 1e-9 >= INTERVAL:
                self._compare(picture, sampled, stamp_ns, changing)
            self.fault = Fault.DEPTH_OUT_OF_STEP if self._out_of_step else None
        elif changing and (stamp_ns - self._new_ns) * 1e-9 > LONGEST_REPEAT:
            self.fault = Fault.DEPTH_FROZEN

    def _compare(self, picture: np.ndarray, disparity: np.ndarray, stamp_ns: int, changing: bool) -> None:
        """Upright outlines in depth lie on the edges of the picture that was taken with it."""
        before, after = disparity[:, :-SPAN], disparity[:, SPAN:]
        steps = np.minimum(abs(after - before) / (np.maximum(before, after) + np.float32(1e-6)), np.float32(FULL_EDGE))
        edges = np.sqrt(cv2.absdiff(picture[:, SPAN:], picture[:, :-SPAN]).astype(np.float32))
        seen, felt = _outlines(edges), _outlines(steps * (np.minimum(before, after) > 0))
        while self._history and (stamp_ns - self._history[0][0]) * 1e-9 > LONGEST_LAG:
            self._history.popleft()
        rivals = [max(felt @ was_seen, seen @ was_felt) for _, was_seen, was_felt in self._history]
        self._history.append((stamp_ns, seen, felt))
        if not (rivals and changing):
            return
        own, best = float(seen @ felt), float(max(rivals))
        against = best > max(BETTER * own, own + MARGIN, MARGIN)
        overturns = own > max(best, MARGIN) if self._out_of_step else against
        self._votes = self._votes + 1 if overturns else 0
        if self._votes >= VOTES:
            self._out_of_step, self._votes = not self._out_of_step, 0
