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
GUESSED_STEP = 0.03  # share by which it differs between neighbours where a matcher only guesses
SPAN = 4  # px of a thumbnail over which a step is taken, since a matcher fattens what is near
SURROUND = 15, 3  # px; edges count against their surroundings, so that only their places matter
WIDE_SURROUND = 25, 7  # px, for outlines that are a little out of place
WEIGHTS = 0.4, 0.4, 0.2  # of outlines, texture and blurred outlines; each alone fails on some street or matcher
AVERAGED = 4  # frames over which one and the same lag must fit better; among single frames, some lag always does
MARGIN = 0.015  # of correlation by which it must lead. Sound depth stays below 0, and a lag of 0.2 s has 0.02 to 0.07


def _pattern(outlines: np.ndarray, texture: np.ndarray) -> np.ndarray:
    """A unit vector."""
    parts = (outlines, SURROUND), (texture, SURROUND), (cv2.blur(outlines, (3, 3)), WIDE_SURROUND)
    local = ((each - cv2.blur(each, surround)).ravel() for each, surround in parts)
    return np.concatenate(
        [each * (weight**0.5 / max(cv2.norm(each), 1e-6)) for each, weight in zip(local, WEIGHTS, strict=True)]
    )


def _seen(picture: np.ndarray) -> np.ndarray:
    return _pattern(*(np.sqrt(cv2.absdiff(picture[:, n:], picture[:, :-n]).astype(np.float32)) for n in (SPAN, 1)))


def _steps(disparity: np.ndarray, span: int, full: float, unknown: float) -> np.ndarray:
    before, after = disparity[:, :-span], disparity[:, span:]
    steps = np.minimum(abs(after - before) / (np.maximum(before, after) + np.float32(1e-6)), np.float32(full))
    return np.where(np.minimum(before, after) > 0, steps, np.float32(unknown))


def _felt(disparity: np.ndarray) -> np.ndarray:
    """Upright outlines in depth lie on a picture's edges, and depth is whole and smooth where that has texture."""
    return _pattern(_steps(disparity, SPAN, FULL_EDGE, 0), -_steps(disparity, 1, GUESSED_STEP, GUESSED_STEP))


class DepthCheck:
    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._checksums: deque[int] = deque(maxlen=REMEMBERED)
        self._new_ns = 0
        self._farthest: deque[tuple[int, float]] = deque()
        self._history: deque[tuple[int, np.ndarray, np.ndarray]] = deque()  # stamp, the picture's and depth's patterns
        self._leads: deque[np.ndarray] = deque(maxlen=AVERAGED)  # by which each lag, either way, fits better than none
        self._out_of_step = False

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
        """Depth fits the picture that was taken with it better than any other."""
        seen, felt = _seen(picture), _felt(disparity)
        while self._history and (stamp_ns - self._history[0][0]) * 1e-9 > LONGEST_LAG:
            self._history.popleft()
        rivals = [(felt @ was_seen, seen @ was_felt) for _, was_seen, was_felt in reversed(self._history)]
        self._history.append((stamp_ns, seen, felt))
        if not (rivals and changing):
            return
        self._leads.append(np.array(rivals) - seen @ felt)
        if len(self._leads) == AVERAGED:
            lags = min(map(len, self._leads))
            lead = float(np.mean([each[:lags] for each in self._leads], 0).max())
            self._out_of_step = lead > (0 if self._out_of_step else MARGIN)
