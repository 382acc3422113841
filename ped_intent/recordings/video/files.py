"""Knows a video file by its content. FFmpeg would also open a playlist, and fetch whatever that names."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".wmv", ".flv"}
SUFFIXES |= {".3gp", ".ogv", ".h264", ".264", ".h265", ".265", ".hevc", ".mjpeg", ".mjpg", ".mxf"}
HEAD = 512  # bytes that show a file's format
JPEG_HEAD = 1 << 23  # bytes in which Motion JPEG shows several pictures, even at 4K
MOST_IN_A_PHOTOGRAPH = 3  # JPEGs end to end: a phone appends a gain map and a depth map

_MP4 = rb"....(ftyp(?!avif|heic|heix|mif1)|moov|mdat|wide|free)"  # and QuickTime, which stills use too
_CONTAINERS = (
    _MP4,
    rb"RIFF....AVI ",
    rb"\x1a\x45\xdf\xa3",  # Matroska
    rb"FLV\x01|OggS",
    rb"\x30\x26\xb2\x75",  # Windows Media
    rb"\x06\x0e\x2b\x34\x02\x05",  # MXF
    rb"\0\0\x01[\xba\xb3]|G.{187}G.{187}G|....G.{191}G.{191}G",  # MPEG program and transport streams
)
_H26X = rb"\0?\0\0\x01[\x09\x06\x27\x47\x67\x40\x46]"
_JPEG = rb"\xff\xd8\xff"
_MULTIPART = rb"(?i)\s*--[^\n]*\n([^\n]+\n)*content-type: *image/jpeg"  # as a network camera serves its JPEGs


def _head(path: Path, size: int = HEAD) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _starts_with(pattern: bytes, path: Path) -> bool:
    return bool(re.match(pattern, _head(path), re.DOTALL))


def is_motion_jpeg(path: Path) -> bool:
    if not _starts_with(_JPEG, path):
        return _starts_with(_MULTIPART, path)
    pictures = 1 + len(re.findall(rb"\xff\xd9[\0\r\n]*" + _JPEG, _head(path, JPEG_HEAD)))
    return pictures > (1 if path.suffix.lower() in SUFFIXES else MOST_IN_A_PHOTOGRAPH)


def is_bare(path: Path) -> bool:
    """A stream without a container, and so without times."""
    return _starts_with(_H26X, path) or is_motion_jpeg(path)


def is_video(path: Path) -> bool:
    return path.is_file() and (_starts_with(b"|".join(_CONTAINERS), path) or is_bare(path))


def named_as_videos(folder: Path) -> list[Path]:
    named = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith("."))
    return sorted(path for path in named if path.is_file())


def list_videos(folder: Path) -> list[Path]:
    return [path for path in named_as_videos(folder) if is_video(path)]


@contextmanager
def ffmpeg_name(path: Path) -> Iterator[str]:
    """One that cannot be taken for a protocol's, and is UTF-8, on which the libraries insist."""
    with path.open("rb") as file:
        name = str(path.absolute())
        yield name if name.isprintable() else f"/dev/fd/{file.fileno()}"


def lacks_index(path: Path) -> bool:
    """An MP4 without a whole `moov` box, which its recorder writes last."""
    if not _starts_with(_MP4, path):
        return False
    start, end = 0, path.stat().st_size
    with path.open("rb") as file:
        while start + 16 <= end:
            file.seek(start)
            size, kind, long_size = struct.unpack(">I4sQ", file.read(16))
            size = long_size if size == 1 else size
            if kind == b"moov":
                return start + size > end
            if size < 8:  # a box that was never closed
                break
            start += size
    return True
