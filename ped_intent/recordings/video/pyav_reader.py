"""Decodes with PyAV, which tells what is in the file."""

from __future__ import annotations

import itertools
import math
import re
import struct
from collections.abc import Generator
from functools import cache
from pathlib import Path
from typing import Any

import av
import cv2
from av.stream import Disposition
from av.video.reformatter import VideoReformatter

from ...core.config import MAX_IMAGE_SIDE
from ...core.errors import InputError
from ...sensors.upright import turned
from .decoding import decoded
from .fields import progressive
from .files import ffmpeg_name, is_motion_jpeg
from .picture import Picture
from .reader import Reader

THREADS = 4  # the same on every machine, since it decides which frames a late report of damage covers
_LIMITS = {"max_pixels": str(MAX_IMAGE_SIDE**2)}
_SILENT = ("hevc", "mjpeg")  # decoders that pass over broken data without a sign, unless told to refuse it
_DAMAGED = "is a video whose start is damaged: copy it again"


def _size(stream: Any) -> tuple[int, int]:
    return (stream.codec_context.width, stream.codec_context.height) if stream.codec_context else (0, 0)


def _opening() -> dict[str, Any]:
    """What `av.open` is told, which depends on its version."""
    version = tuple(map(int, re.findall(r"\d+", av.__version__)[:2]))
    settings: dict[str, Any] = {"container_options": {"protocol_whitelist": "file"}}
    if version >= (17, 1):  # older ones crash on options if a stream is not named in the file's header, as in FLV
        settings["options"] = dict(_LIMITS)
    if version < (19, 0):  # later ones take tags that are not UTF-8 unasked, and refuse this argument
        settings["metadata_errors"] = "replace"
    return settings


@cache
def _conversion() -> dict[str, Any]:
    """To the pixels that OpenCV gives. Newer PyAV would spread it over threads, which costs more than it saves."""
    settings: dict[str, Any] = {"format": "bgr24", "interpolation": "BICUBIC"}
    try:
        VideoReformatter().reformat(av.VideoFrame(2, 2, "bgr24"), threads=1)
    except TypeError:
        return settings
    return settings | {"threads": 1}


def _display(frame: Any) -> tuple[bool, int]:
    """Whether the file's tag mirrors the picture, and the clockwise quarter turns that follow."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return False, 0
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))
    sign = -1 if a * d < b * c else 1
    return sign < 0, round(math.atan2(sign * b, sign * a) / (math.pi / 2)) % 4


class PyAvReader(Reader):
    def __init__(self, path: Path, wanted_stream: int) -> None:
        """`wanted_stream` counts the video streams from 1; 0 takes the one that a player would."""
        super().__init__(path)
        with self._open() as container:
            stream = self._choose(container, wanted_stream)
            if stream.codec_context is None:
                raise self._refusal("is in a codec that FFmpeg lacks: export it as H.264 with the camera's own player")
            if not all(_size(stream)):
                raise self._refusal(
                    f"shows no picture: it is damaged, or larger than {MAX_IMAGE_SIDE} px; copy it again, or resize it"
                )
            stated = stream.average_rate if self.has_times else stream.codec_context.framerate
            rate = float(stated or stream.guessed_rate or 0)
            seconds = (
                stream.duration * stream.time_base if stream.duration else (container.duration or 0) / av.time_base
            )
            self._take(_size(stream), rate, stream.frames or (float(seconds) * rate if self.has_times else 0))
            self._index, self.tags = stream.index, dict(container.metadata)

    def _open(self) -> Any:
        try:
            with ffmpeg_name(self.path) as name:
                layout = "mjpeg" if is_motion_jpeg(self.path) else None  # which FFmpeg would not always guess
                return av.open(name, format=layout, **_opening())
        except av.FFmpegError as error:
            raise self._refusal(_DAMAGED) from error

    def _choose(self, container: Any, wanted: int) -> Any:
        streams = [each for each in container.streams.video if not each.disposition & Disposition.attached_pic]
        if not streams:
            raise self._refusal("holds no video stream: give the camera's own file, or copy it again")
        names = ", ".join("{} ({}x{})".format(number, *_size(each)) for number, each in enumerate(streams, 1))
        if wanted > len(streams):
            raise InputError(f"input.video_stream is {wanted}, but the video streams of {self.path} are {names}")
        if wanted:
            return streams[wanted - 1]
        chosen = max(streams, key=lambda each: (bool(each.disposition & Disposition.default), math.prod(_size(each))))
        if len(streams) > 1:
            self.remarks.append(
                f"the file holds the video streams {names}, and stream {streams.index(chosen) + 1} is used: "
                "if that is not the front camera's, set input.video_stream"
            )
        return chosen

    def pictures(self, every: int = 1) -> Generator[Picture, None, None]:
        with self._open() as container:
            stream, colours = container.streams[self._index], VideoReformatter()
            decoder, first_size = stream.codec_context, _size(stream)
            decoder.thread_type, decoder.thread_count = "AUTO", THREADS
            decoder.options = _LIMITS | ({"err_detect": "explode"} if decoder.name in _SILENT else {})
            origin = None if container.format.name == "avi" else stream.start_time
            display = None
            for each in itertools.islice(progressive(decoded(container, stream)), 0, None, every):
                frame, time = each.frame, None
                mirrored, turns = display = display or _display(frame)
                if self.has_times and each.ticks is not None:
                    origin = each.ticks if origin is None else origin
                    time = float((each.ticks - origin) * stream.time_base)
                # The container's word stands above the codec's, unless another stream has been joined on.
                teller = stream if (frame.width, frame.height) == first_size else decoder
                shape = float(teller.sample_aspect_ratio or 1)
                image = colours.reformat(frame, **_conversion()).to_ndarray()
                image = turned(cv2.flip(image, 1) if mirrored else image, turns)
                yield Picture(image, time, 1 / shape if turns % 2 else shape, each.damaged, each.lost_before)
