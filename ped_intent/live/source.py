"""Reads a camera or a stream in a thread of its own, keeps only the newest picture, and reconnects."""

from __future__ import annotations

import os
import re
import threading
import time
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ..core.errors import InputError
from ..recordings.video import open_capture

OPEN_TIMEOUT = 5000  # ms
READ_TIMEOUT = (
    5000  # ms without a picture, after which a stream is opened again; its first key frame may take that long
)
RETRY_INTERVAL = 0.5  # s
CLOCK_DRIFT = 0.002  # share by which a camera's clock may run slow
LONGEST_LAG = 3.0  # s that a stream may fall behind before it is opened again, which drops what is queued
HURRIED = 0.5  # share of its own time in which a picture follows the last, when they were queued
LONGEST_HURRY = 1.0  # s for which such pictures are passed over
LONGEST_REPEAT = 0.2  # s for which copies of a picture are a slow camera's; after that the monitors must see them
_STREAM = re.compile(r"(rtsps?|https?)://", re.IGNORECASE)
_DEVICE = re.compile(r"\d{1,3}|/dev/.+")
_SECRETS = re.compile(r"(?<=://)[^/]*@|\?.*")
_MOTION_JPEG = cv2.VideoWriter.fourcc(*"MJPG")


class Shot(NamedTuple):
    image: np.ndarray
    time: float  # s on the monotonic clock at which it was taken, as far as that can be told


class StreamClock:
    """Puts a stream's own times on this machine's clock. They are regular, whereas a network delivers in bursts."""

    def __init__(self) -> None:
        self._offset, self._stated = np.inf, -np.inf
        self._steady = -np.inf  # the arrival of the last picture that came at its own pace

    def time_of(self, stated: float, arrival: float) -> float | None:
        """None while a queue is being emptied: those pictures are old, and everyone in them would seem to hurry."""
        passed, self._stated = stated - self._stated, stated
        expected = self._offset + CLOCK_DRIFT * passed if passed > 0 else np.inf
        self._offset = min(expected, arrival - stated)
        if HURRIED * passed < expected - self._offset < np.inf and arrival - self._steady < LONGEST_HURRY:
            return None
        self._steady = arrival if expected - self._offset <= HURRIED * passed or np.isinf(expected) else self._steady
        return stated + self._offset


class Source:
    def __init__(self, address: str) -> None:
        self.name = _SECRETS.sub("", address)  # without a password or token
        self.is_device = bool(_DEVICE.fullmatch(address))
        self._address, self._is_file = address, not (self.is_device or _STREAM.match(address))
        if self._is_file and not Path(address).is_file():
            raise InputError(
                f"{self.name} is no camera, stream or video: give a camera's number such as 0, a device such as "
                "/dev/video0, an rtsp:// or http:// address, or a video file"
            )
        self._capture = self._open()
        if not self._capture.isOpened():
            cure = "that it is plugged in, free, and yours to read" if self.is_device else "that a player shows it"
            raise InputError(f"cannot open {self.name}: check {cure}")
        self.ended = False  # only a file does
        self._newest: Shot | None = None
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._read_for_ever, daemon=True)

    def _open(self) -> cv2.VideoCapture:
        if self._is_file:
            return open_capture(Path(self._address))
        os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
        getattr(cv2.utils, "logging", cv2).setLogLevel(0)  # or each new try would print a line
        if self.is_device:
            return cv2.VideoCapture(int(self._address) if self._address.isdigit() else self._address)
        limits = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, OPEN_TIMEOUT, cv2.CAP_PROP_READ_TIMEOUT_MSEC, READ_TIMEOUT]
        return cv2.VideoCapture(self._address, cv2.CAP_FFMPEG, limits)

    def __enter__(self) -> Source:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(1e-3 * (OPEN_TIMEOUT + READ_TIMEOUT))

    def newest(self, timeout: float) -> Shot | None:
        """Each picture is given once. None if no new one comes within this many seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self.ended, timeout)
            shot, self._newest = self._newest, None
        return shot

    def _read_for_ever(self) -> None:
        while True:
            self._read_until_it_fails()
            self._capture.release()
            if self._is_file or self._closing.wait(RETRY_INTERVAL):
                break
            self._capture = self._open()
        with self._changed:
            self.ended = True
            self._changed.notify()

    def _read_until_it_fails(self) -> None:
        capture, clock, began = self._capture, StreamClock(), time.monotonic()
        # Motion JPEG has no times, and FFmpeg makes some up.
        has_times = not self.is_device and int(capture.get(cv2.CAP_PROP_FOURCC)) != _MOTION_JPEG
        recorded = self._is_file or (has_times and capture.get(cv2.CAP_PROP_FRAME_COUNT) > 1)
        last: Shot | None = None
        while not self._closing.is_set() and (image := capture.read()[1]) is not None:
            stated, taken = 1e-3 * capture.get(cv2.CAP_PROP_POS_MSEC), time.monotonic()
            if recorded:
                self._closing.wait((taken := began + stated) - time.monotonic())
            elif has_times:
                if (own := clock.time_of(stated, taken)) is None:
                    continue
                if (taken := own) < time.monotonic() - LONGEST_LAG:
                    return
            if last and taken - last.time < LONGEST_REPEAT and np.array_equal(last.image[::8, ::8], image[::8, ::8]):
                continue
            with self._changed:
                last = self._newest = Shot(image, taken)
                self._changed.notify()
