"""Runs the monitors of the pictures on every frame, and says which of them may be used."""

from __future__ import annotations

import math
import zlib
from collections import deque
from dataclasses import replace

import numpy as np

from ..core.geometry import LONGEST_GAP, Camera, Ego, Ground
from ..core.types import Frame, Inspection
from .depth import DepthCheck
from .faults import BLINDING, Fault
from .liveness import BUSY, Liveness
from .pair import PairCheck
from .sight import MIDDLE, sight_of
from .thumbnail import thumbnail

LONGEST_BLUR = 0.15  # s; a pothole or a wiper blurs the picture for less
STIRRING = 0.01  # share of changed pixels from which a depth image must change too
CAUGHT_UP = 4  # frames that another monitor has passed, and that this one looks at if a caller changes the next
SAMPLED = 24  # rows and columns of an image that tell it from another


def fingerprint(frame: Frame) -> int:
    """Changes when a caller puts other pictures into a frame that has been inspected."""
    checksum = zlib.crc32(str(frame.stamp_ns).encode())
    for image in (frame.left, frame.right, frame.disparity):
        if image is not None:
            sampled = image[:: image.shape[0] // SAMPLED + 1, :: image.shape[1] // SAMPLED + 1]
            checksum = zlib.crc32(sampled.tobytes(), checksum)
    return checksum


class CameraMonitor:
    def __init__(self) -> None:
        self._last: tuple[int, Camera] | None = None
        self._passed: deque[tuple[Frame, Ego]] = deque(maxlen=CAUGHT_UP)
        self._ground = Ground()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._left, self._right, self._pair, self._depth = Liveness(), Liveness(), PairCheck(), DepthCheck()
        self._sharp_ns: int | None = None
        self._left_stuck = self._right_stuck = False

    def inspected(self, frame: Frame, ego: Ego, ground: Ground | None = None) -> Frame:
        """`ego` and `ground` are the latest that is known. A frame is inspected once, by whoever has it first."""
        mark, self._ground = fingerprint(frame), ground or frame.ground
        if frame.inspection and frame.inspection.fingerprint == mark:
            self._passed.append((frame, ego))
            return frame
        while self._passed:
            self._inspect(*self._passed.popleft(), 0)
        return replace(frame, inspection=self._inspect(frame, ego, mark))

    def _inspect(self, frame: Frame, ego: Ego, mark: int) -> Inspection:
        stamp, camera = frame.stamp_ns, frame.camera
        if self._last and not (camera == self._last[1] and 0 < (stamp - self._last[0]) * 1e-9 < LONGEST_GAP):
            self._start_afresh()
        self._last = stamp, camera

        small = thumbnail(frame.left)
        # A dashcam's height is often given without its pitch.
        horizon = frame.ground.horizon(camera) / camera.height if frame.ground.known and not camera.wide else None
        guess = self._ground.horizon(camera) / camera.height if self._ground.source == "images" else MIDDLE
        sight = sight_of(small, horizon, guess)
        hidden = self._lasting(sight.fault, stamp)
        self._left.see(small, stamp, ego)
        faults, reach, has_depth = {hidden or self._left.fault}, math.inf, False
        if frame.disparity is not None and camera.baseline:
            changing = not hidden and self._left.new and self._left.pace > STIRRING
            self._depth.see(frame.disparity, small, stamp, camera, changing)
            faults.add(self._depth.fault)
            if has_depth := not self._depth.fault:  # it sees without the picture
                reach = self._depth.reach
        elif frame.right is not None and camera.baseline:
            of_pair = self._pair_faults(frame, small, horizon, ego, sight.fault)
            faults |= of_pair if hidden or not sight.fault else set()
            has_depth = not (sight.fault or of_pair)  # two eyes that are stuck together still fit each other
        found = frozenset(filter(None, faults))
        shows_motion = not (found & BLINDING or self._left.stuck)
        return Inspection(mark, found, has_depth, shows_motion, sight.clarity, reach)

    def _lasting(self, fault: Fault | None, stamp_ns: int) -> Fault | None:
        if fault is not Fault.CAMERA_BLURRED:
            self._sharp_ns = None if fault else stamp_ns
        elif self._sharp_ns is not None and (stamp_ns - self._sharp_ns) * 1e-9 <= LONGEST_BLUR:
            return None
        return fault

    def _pair_faults(
        self, frame: Frame, left: np.ndarray, horizon: float | None, ego: Ego, left_hidden: Fault | None
    ) -> set[Fault]:
        assert frame.right is not None
        right, one, other = thumbnail(frame.right), self._left, self._right
        other.see(right, frame.stamp_ns, ego)
        right_hidden = sight_of(right, horizon).fault
        both_show = not (left_hidden or right_hidden)
        self._left_stuck = not one.new and (self._left_stuck or (both_show and _is_outrun(one, other)))
        self._right_stuck = not other.new and (self._right_stuck or (both_show and _is_outrun(other, one)))
        if both_show and not (self._left_stuck or self._right_stuck):
            if one.new or other.new:
                speed = float(ego.velocity @ ego.axes[:, 0]) if ego.measured else 0.0
                self._pair.see(left, right, frame.stamp_ns, frame.camera, speed)
            return {self._pair.fault} if self._pair.fault else set()
        self._pair.skip()
        if left_hidden or self._left_stuck:
            right_sound = not (right_hidden or self._right_stuck or other.fault or self._pair.fault)
            return {left_hidden or one.fault or Fault.CAMERA_FROZEN, *[Fault.RIGHT_CAMERA_ALONE] * right_sound}
        return {Fault.RIGHT_CAMERA_BLIND if right_hidden else Fault.RIGHT_CAMERA_FROZEN}


def _is_outrun(eye: Liveness, other: Liveness) -> bool:
    """Where one eye sees the scene change and the other does not, the second is wrong."""
    return other.new and (other.pace > BUSY or bool(eye.fault))
