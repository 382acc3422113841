"""One topic's images in memory that processes share: written once, and read in place.

The memory is a file without a name, and locks on its bytes say who uses what. So the kernel cleans up after a process
that dies, and an image cannot change while anyone holds its pixels.
"""

from __future__ import annotations

import fcntl
import mmap
import os
import re
import struct
import time
import weakref
from math import prod
from typing import NamedTuple

import numpy as np

SLOTS = 16
SLOT_BYTES = 64 << 20  # only the pages that are written take memory
KEPT = 4  # newest images that stay, for a reader who is busy
READERS = 16  # at most. Byte n of the file is locked for slot n, and byte SLOTS + n for reader n
ASLEEP = 1.0  # s without a look, after which a reader no longer counts; DDS would soon forget it too
_NAME = "ped_intent-images-v1-"
_ADDRESS = re.compile(r"(/proc/\d+/fd/\d+) ([0-9a-f]+)")
_ENTRY = struct.Struct("qqiiii")
_LOOK = struct.Struct("d")
_LOCK = struct.Struct("hhqqi4x")
_LOOKS_START = SLOTS * _ENTRY.size
_ELEMENTS = np.dtype(np.uint8), np.dtype(np.float32)


def _require_support() -> None:
    """A Python that was built against old headers, as conda's are, may lack what its kernel has."""
    if not (hasattr(os, "memfd_create") and hasattr(fcntl, "F_OFD_SETLK")):
        raise OSError("this Python cannot share memory")


class _Entry(NamedTuple):
    number: int  # counts the images from 1
    stamp_ns: int
    element: int
    height: int
    width: int
    channels: int  # 0 for an image of two dimensions

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.height, self.width, self.channels)[: 3 if self.channels else 2]


class _File:
    """An entry for each slot, the time of each reader's last look, and then the slots."""

    def __init__(self, descriptor: int, access: int) -> None:
        self.descriptor, self._access = descriptor, access
        self._maps: dict[int, mmap.mmap] = {}
        weakref.finalize(self, os.close, descriptor).atexit = False

    def _ask(self, command: int, kind: int, byte: int) -> int:
        return _LOCK.unpack(fcntl.fcntl(self.descriptor, command, _LOCK.pack(kind, os.SEEK_SET, byte, 1, 0)))[0]

    def lock(self, byte: int, kind: int = fcntl.F_WRLCK) -> bool:
        try:
            self._ask(fcntl.F_OFD_SETLK, kind, byte)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def unlock(self, byte: int) -> None:
        self.lock(byte, fcntl.F_UNLCK)

    def is_locked(self, byte: int) -> bool:
        return self._ask(fcntl.F_OFD_GETLK, fcntl.F_WRLCK, byte) != fcntl.F_UNLCK

    def entries(self) -> list[tuple[int, ...]]:
        return list(_ENTRY.iter_unpack(os.pread(self.descriptor, _LOOKS_START, 0)))

    def elements(self, slot: int, entry: _Entry) -> np.ndarray:
        element, count = _ELEMENTS[entry.element], prod(entry.shape)
        if len(self._maps.get(slot, b"")) < (size := count * element.itemsize):
            self._maps[slot] = mmap.mmap(self.descriptor, size, access=self._access, offset=(1 + slot) * SLOT_BYTES)
        return np.frombuffer(self._maps[slot], element, count)


class ImageRing:
    """The writer's end. Raises OSError where the system has no such memory."""

    def __init__(self) -> None:
        _require_support()
        token = os.urandom(8).hex()
        self._file = _File(os.memfd_create(_NAME + token), mmap.ACCESS_WRITE)
        os.fchmod(self._file.descriptor, 0o600)
        os.ftruncate(self._file.descriptor, (1 + SLOTS) * SLOT_BYTES)
        self.address = f"/proc/{os.getpid()}/fd/{self._file.descriptor} {token}"
        self._numbers = [0] * SLOTS

    @property
    def readers(self) -> int:
        looks = _LOOK.iter_unpack(os.pread(self._file.descriptor, READERS * _LOOK.size, _LOOKS_START))
        now = time.monotonic()
        return sum(now - when < ASLEEP and self._file.is_locked(SLOTS + reader) for reader, (when,) in enumerate(looks))

    def put(self, stamp_ns: int, image: np.ndarray) -> bool:
        """False if there is no room for it."""
        if image.dtype not in _ELEMENTS or not 0 < image.nbytes <= SLOT_BYTES:
            return False
        number, file = max(self._numbers) + 1, self._file
        spare = (slot for slot, held in enumerate(self._numbers) if not held or number - held >= KEPT)
        if (slot := next(filter(file.lock, spare), None)) is None:
            return False
        try:
            entry = _Entry(number, stamp_ns, _ELEMENTS.index(image.dtype), *(*image.shape, 0)[:3])
            np.copyto(file.elements(slot, entry).reshape(image.shape), image)
            os.pwrite(file.descriptor, _ENTRY.pack(*entry), slot * _ENTRY.size)
            self._numbers[slot] = number
        finally:
            file.unlock(slot)
        return True


class RingReader:
    """Raises OSError if the ring is out of reach: gone, another user's, or in another machine or container."""

    def __init__(self, address: str) -> None:
        _require_support()
        place = _ADDRESS.fullmatch(address)
        # The address comes in a message, and its process id may mean anything here.
        if not place or not os.readlink(place[1]).startswith(f"/memfd:{_NAME}{place[2]}"):
            raise FileNotFoundError(f"no images at '{address}'")
        self.address, self._file = address, _File(os.open(place[1], os.O_RDWR), mmap.ACCESS_READ)
        self._seen = max(self._file.entries())[0]
        if (byte := next(filter(self._file.lock, range(SLOTS, SLOTS + READERS)), None)) is None:
            raise OSError(f"the images at '{address}' have too many readers")
        self._reader = byte - SLOTS
        self.close = weakref.finalize(self, self._file.unlock, byte)  # pixels that were taken stay valid

    def take(self) -> list[tuple[int, np.ndarray]]:
        """The stamps and read-only pixels of the images that are new, oldest first. To be called all the time."""
        file, taken = self._file, []
        os.pwrite(file.descriptor, _LOOK.pack(time.monotonic()), _LOOKS_START + self._reader * _LOOK.size)
        fresh = sorted((entry, slot) for slot, entry in enumerate(file.entries()) if entry[0] > self._seen)
        for listed, slot in fresh[-KEPT:]:
            if not file.lock(slot, fcntl.F_RDLCK):
                continue
            if file.entries()[slot] != listed:  # replaced before it was locked; the next call takes the new one
                file.unlock(slot)
                continue
            entry = _Entry(*listed)
            elements = file.elements(slot, entry)
            weakref.finalize(elements, file.unlock, slot)  # every view of it keeps it alive
            taken.append((entry.stamp_ns, elements.reshape(entry.shape)))
            self._seen = entry.number
        return taken
