"""An encoded image's size from its header, so that a small file cannot make OpenCV fill the memory."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from typing import Any

Size = tuple[int, ...]  # width and height, or empty
_TEXT_HEADER = 1 << 16  # bytes in which a header without fixed offsets is looked for
_JPEG_MARKER = re.compile(rb"\xff([^\x00\xff\x01\xd0-\xd8])")  # those that have a length
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_TIFF_WIDTH = 256
_TIFF_HEIGHT = 257
_BIG_TIFF = 43  # its version number
_MOST_TIFF_TAGS = 0xFFFF  # all that a plain TIFF can count; a BigTIFF may claim any number
_TIFF_TYPES = {1: "B", 3: "H", 4: "I", 6: "b", 8: "h", 9: "i", 16: "Q", 17: "q"}


def _jpeg(data: Any) -> Size:
    """Steps from segment to segment, since an EXIF thumbnail has a frame header too."""
    place = 2
    while marker := _JPEG_MARKER.search(data, place):
        if marker[1][0] in _JPEG_FRAMES:
            return struct.unpack_from(">HH", data, marker.end() + 3)[::-1]
        place = marker.end() + struct.unpack_from(">H", data, marker.end())[0]
    return ()


def _tiff(data: Any) -> Size:
    order = "<" if bytes(data[:2]) == b"II" else ">"
    big = struct.unpack_from(order + "H", data, 2)[0] == _BIG_TIFF
    offset, count = (struct.Struct(order + code) for code in ("QQ" if big else "IH"))
    entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))
    (start,) = offset.unpack_from(data, offset.size)
    sides: dict[int, int] = {}
    for index in range(min(count.unpack_from(data, start)[0], _MOST_TIFF_TAGS)):
        tag, kind, _, value = entry.unpack_from(data, start + count.size + index * entry.size)
        if tag in (_TIFF_WIDTH, _TIFF_HEIGHT):
            sides.setdefault(tag, struct.unpack_from(order + _TIFF_TYPES[kind], value)[0])
    return sides[_TIFF_WIDTH], sides[_TIFF_HEIGHT]


def _bmp(data: Any) -> Size:
    oldest = struct.unpack_from("<I", data, 14)[0] == 12
    return tuple(abs(side) for side in struct.unpack_from("<HH" if oldest else "<ii", data, 18))


def _webp(data: Any) -> Size:
    kind = bytes(data[12:16])
    if kind == b"VP8X":
        return tuple(int.from_bytes(data[start : start + 3], "little") + 1 for start in (24, 27))
    if kind == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    return tuple(side & 0x3FFF for side in struct.unpack_from("<HH", data, 26))


def _stated(pattern: bytes, data: Any) -> Size:
    """From a header of text, which may hold comments."""
    found = re.search(pattern, re.sub(rb"#[^\r\n]*", b" ", bytes(data[:_TEXT_HEADER])))
    return tuple(int(side) for side in found.groups()) if found else ()


def _after(mark: bytes, layout: str, data: Any) -> list[Size]:
    head = bytes(data[:_TEXT_HEADER])
    return [struct.unpack_from(layout, head, found.end()) for found in re.finditer(mark, head)]


def _jpeg_2000(data: Any) -> Size:
    right, bottom, left, top = _after(rb"\xff\x4f\xff\x51", ">4x4I", data)[0]
    return right - left, bottom - top


def _exr(data: Any) -> Size:
    left, top, right, bottom = _after(rb"dataWindow\0box2i\0", "<4x4i", data)[0]
    return right - left + 1, bottom - top + 1


# Every format that OpenCV decodes: it goes by the content, whatever the file or the message claims.
_FORMATS: dict[bytes, Callable[[Any], Size]] = {
    rb"\xff\xd8": _jpeg,
    rb"\x89PNG": lambda data: struct.unpack_from(">II", data, 16),
    rb"II[*+]\0|MM\0[*+]": _tiff,
    rb"BM": _bmp,
    rb"RIFF....WEBP": _webp,
    rb"P[1-6Ff]\s": lambda data: _stated(rb"^P.\s+(\d+)\s+(\d+)", data),
    rb"P7\s": lambda data: _stated(rb"WIDTH\s+(\d+)", data) + _stated(rb"HEIGHT\s+(\d+)", data),
    rb"GIF8": lambda data: struct.unpack_from("<HH", data, 6),
    rb"....jP  |\xff\x4f\xff\x51": _jpeg_2000,
    rb"....ftyp": lambda data: max(_after(rb"ispe", ">4xII", data), key=max),  # AVIF
    rb"#\?R": lambda data: _stated(rb"-Y\s+(\d+)\s+\+X\s+(\d+)", data)[::-1],  # Radiance
    rb"\x59\xa6\x6a\x95": lambda data: struct.unpack_from(">II", data, 4),  # Sun raster
    rb"\x76\x2f\x31\x01": _exr,
}


def stated_size(data: Any) -> tuple[int, int] | None:
    """Width and height of the image in any buffer of bytes; None where the header is unknown or damaged."""
    start = bytes(data[:16])
    for mark, read in _FORMATS.items():
        if re.match(mark, start, re.DOTALL):
            try:
                width, height = read(data)
            except (struct.error, LookupError, ValueError, OverflowError):
                return None
            return width, height
    return None
