"""Decodes a topic of H.264, H.265, VP9 or AV1 packets, in which a frame may need those before it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from ...core.config import MAX_IMAGE_SIDE
from ...core.errors import InputError
from ...core.notices import Notices

Label = TypeVar("Label")
LONGEST_DELAY = 32  # packets that a decoder may hold back; H.264 allows 16
# FFmpeg's decoder for each name of a format, or of an encoder such as libx264 and hevc_nvenc.
_CODECS = {r"[hx]\.?264|avc": "h264", r"[hx]\.?265|hevc": "hevc", "vp9": "vp9", "av1|libaom": "libdav1d"}


def codec_of(declared: str) -> str:
    """'' for a format that is no video."""
    return next((codec for name, codec in _CODECS.items() if re.search(name, declared.lower())), "")


class VideoStream(Generic[Label]):
    """Gives each picture with the label of the packet that it came in."""

    def __init__(self, topic: str, declared: str, notices: Notices) -> None:
        try:
            import av
        except ImportError as error:
            raise InputError(
                f"{topic} is {declared} video, which needs the Python package av: "
                "install ped_intent with its 'video' extra, or run 'pip install av'"
            ) from error
        try:
            self._decoder: Any = av.CodecContext.create(codec_of(declared), "r")
        except ValueError as error:
            raise InputError(
                f"{topic} is video of the format '{declared}', which cannot be decoded: record H.264, H.265 or JPEG"
            ) from error
        self._decoder.options = {"max_pixels": str(MAX_IMAGE_SIDE**2)}
        self._decoder.thread_count = 1
        self._av, self._topic, self._notices = av, topic, notices
        self._labels: dict[int, Label] = {}
        self._sent = self._received = 0

    def _decode(self, packet: Any) -> Iterator[tuple[Label, np.ndarray]]:
        try:
            frames = self._decoder.decode(packet)
        except self._av.FFmpegError:
            return  # counted in `finish`
        for frame in frames:
            if frame.pts in self._labels and not frame.is_corrupt:
                self._received += 1
                yield self._labels.pop(frame.pts), frame.to_ndarray(format="bgr24")

    def add(self, data: bytes, label: Label) -> Iterator[tuple[Label, np.ndarray]]:
        if not data:  # an empty packet would end the stream
            return
        packet = self._av.Packet(len(data))  # with the padding that decoders read into
        packet.update(data)
        packet.pts, self._labels[self._sent] = self._sent, label
        self._labels.pop(self._sent - LONGEST_DELAY, None)
        self._sent += 1
        yield from self._decode(packet)

    def finish(self) -> Iterator[tuple[Label, np.ndarray]]:
        yield from self._decode(None)
        if not self._received:
            raise InputError(
                f"no frame of the video on {self._topic} can be decoded: it needs a key frame with its parameter "
                f"sets, in Annex B form, and sides of at most {MAX_IMAGE_SIDE} px; check the encoder's settings"
            )
        if lost := self._sent - self._received:
            self._notices.say_once(
                f"{lost} frames of the video on {self._topic} were skipped: "
                "they come before a key frame, or are damaged"
            )
