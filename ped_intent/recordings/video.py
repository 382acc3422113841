"""A video file as one camera, at the file's own frame times."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ..core.config import Config
from ..core.errors import InputError
from ..core.rig_config import DASHCAM_VIEW
from ..core.types import Frame
from ..sensors.calibration_files import looks_like_calibration, named_file
from ..sensors.framer import Framer
from ..sensors.image_decoding import check_size
from .image_names import DEFAULT_FPS, SECOND
from .recording import LazyFrame, Recording
from .side_calibration import calibrate

SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".wmv", ".flv"}
SUFFIXES |= {".3gp", ".ogv", ".h264", ".264", ".h265", ".hevc"}
FASTEST = 1000.0  # Hz; a higher stated rate is the container's clock, not the camera's
RETRIES = 30  # reads in a row that may fail in a damaged stretch before the file counts as ended
SPARE_FRAMES = 3  # by which a container's count may exceed its frames
_CONTAINERS = (
    rb"....(ftyp(?!avif|heic|heix|mif1)|moov|mdat|wide|free)"  # MP4 and QuickTime, which stills use too
    rb"|RIFF....AVI |\x1a\x45\xdf\xa3|FLV\x01|OggS|\x30\x26\xb2\x75"  # AVI, Matroska, Flash, Ogg, Windows Media
    rb"|\0\0\x01[\xba\xb3]|G.{187}G.{187}G|....G.{191}G.{191}G"  # MPEG program and transport streams
)
_BARE_STREAM = rb"\0?\0\0\x01[\x09\x06\x27\x47\x67\x40\x46]"  # H.264 or H.265 without a container, and so without times
_HEAD = 512  # bytes


def _starts_with(pattern: bytes, path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.match(pattern, file.read(_HEAD), re.DOTALL))


def is_video(path: Path) -> bool:
    """By content. FFmpeg would also open a playlist, and fetch whatever that names."""
    return path.is_file() and _starts_with(_CONTAINERS + b"|" + _BARE_STREAM, path)


def list_videos(folder: Path) -> list[Path]:
    named = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith("."))
    return sorted(path for path in named if is_video(path))


def open_capture(path: Path) -> cv2.VideoCapture:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # quiet: what went wrong is said in our own words
    with path.open("rb") as file:
        name = str(path.absolute())  # which FFmpeg cannot take for a protocol's
        # OpenCV takes only UTF-8, which a file's name need not be.
        capture = cv2.VideoCapture(name if name.isprintable() else f"/dev/fd/{file.fileno()}", cv2.CAP_FFMPEG)
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # a phone stores its rotation beside the pixels
    return capture


class Video(Recording):
    kind = "video"

    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config.updated({"input.field_of_view": config.input.field_of_view or DASHCAM_VIEW}))
        capture = self._open()
        size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        rate, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        capture.release()
        try:
            check_size(*size)
        except InputError as error:
            raise InputError(f"{path}: {str(error).removesuffix(' at the driver')}") from error
        self._rate = rate if 0 < rate <= FASTEST else DEFAULT_FPS
        self._timed = not config.input.fps and not _starts_with(_BARE_STREAM, path)
        if not (self._timed or config.input.fps):
            self.notices.say_once(f"{path.name} has no frame times: assuming {self._rate:g} Hz; give it with --fps")
        self.count = max(int(count), 0) if count < 1e9 else 0
        self.span = (self.count - 1) / (config.input.fps or self._rate) if self.count else None

    def _open(self) -> cv2.VideoCapture:
        capture = open_capture(self.path)
        if not capture.isOpened():
            raise InputError(
                f"{self.path} is a video that OpenCV cannot open: it was cut short before its index was written, or "
                "its codec is missing; try 'ffmpeg -i FILE -c:v mpeg4 -q:v 2 new.mp4'"
            )
        return capture

    def _pictures(self) -> Iterator[tuple[float, np.ndarray]]:
        """Each with its time in s."""
        capture, period = self._open(), 1 / (self.config.input.fps or self._rate)
        time, made, failures = -period, 0, 0
        try:
            while failures < RETRIES:
                found, picture = capture.read()
                if not found:
                    failures += 1
                    continue
                if failures:
                    self.notices.say(f"a damaged stretch of {self.path.name} was skipped")
                stated = capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3
                # Older OpenCV gives no time for the frames that the decoder held back to the end.
                time = stated if self._timed and stated > max(time, 0) else time + period * (1 + failures)
                made, failures = made + 1, 0
                yield time, picture
        finally:
            capture.release()
        # With uneven times the count is only an estimate, so the length must fall short as well.
        ended = time * self._rate + 1 if self._timed else made
        if max(made, ended) + SPARE_FRAMES < self.count:
            self.notices.say_once(
                f"{self.path.name} is trimmed, cut short or damaged: {made} of its {self.count} frames could be read"
            )

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        framer, folder = Framer(self.config, self.notices), self.path.parent
        framer.pictures_only = self.for_replay
        own = named_file(folder, self.path.stem)  # which may as well be the parameters for this drive
        named = [(own if own and looks_like_calibration(own) else None, None), (named_file(folder, "left"), None)]
        calibrate(framer, self, named, [])
        return (partial(self._frame, framer, round(time * SECOND), picture) for time, picture in self._pictures())

    @staticmethod
    def _frame(framer: Framer, stamp_ns: int, picture: np.ndarray) -> Frame | None:
        return framer.frame(stamp_ns, picture) if framer.in_order(stamp_ns) else None
