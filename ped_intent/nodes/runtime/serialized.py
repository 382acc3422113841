"""Messages kept as the bytes they came in: one that is passed over costs nothing, and an image is read in place."""

from __future__ import annotations

import struct
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from ...messages.topics import DISPARITY, Topic
from ...sensors.image_decoding import unpack
from .conversion import message_class


def _is_plain_cdr(data: bytes) -> bool:
    """Any other encoding is left to rclpy."""
    return data[:2] in (b"\x00\x00", b"\x00\x01")


class _Cdr:
    def __init__(self, data: bytes) -> None:
        self._data, self._place, self._order = memoryview(data)[4:], 0, "<" if data[1] & 1 else ">"

    def number(self, code: str = "I") -> int:
        size = struct.calcsize(code)
        self._place += -self._place % size + size
        return struct.unpack_from(self._order + code, self._data, self._place - size)[0]

    def sequence(self) -> memoryview:
        length = self.number()
        self._place += length
        return self._data[self._place - length : self._place]

    def stamp(self) -> SimpleNamespace:
        """Reads a whole Header."""
        stamp = SimpleNamespace(sec=self.number("i"), nanosec=self.number())
        self.sequence()
        return stamp

    def image(self, headers: int) -> SimpleNamespace:
        for _ in range(headers):
            self.stamp()
        image = SimpleNamespace(
            height=self.number(), width=self.number(), encoding=bytes(self.sequence()[:-1]).decode()
        )
        image.is_bigendian, image.step, image.data = self.number("B"), self.number(), self.sequence()
        return image


class SerializedMessage:
    """Any message that begins with a header."""

    def __init__(self, topic: Topic, data: bytes) -> None:
        self._topic, self._data = topic, data
        self.header = SimpleNamespace(stamp=_Cdr(data).stamp()) if _is_plain_cdr(data) else self.message.header

    @cached_property
    def message(self) -> Any:
        return deserialize_message(self._data, message_class(self._topic.type))

    def pixels(self) -> np.ndarray:
        """Of an Image or a DisparityImage; read-only."""
        if _is_plain_cdr(self._data):
            image = _Cdr(self._data).image(headers=2 if self._topic == DISPARITY else 1)
        else:
            image = self.message.image if self._topic == DISPARITY else self.message
        pixels = unpack(image)
        return pixels if pixels.flags.aligned else pixels.copy()
