"""PyAV's frames, each with its time and whether it is made from damaged data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import av
from av.video.frame import PictureType

LONGEST_DELAY = 64  # packets that a decoder and its threads may hold back
MOST_B_FRAMES = 8  # held for the frame that they lean on; low-delay H.265 has nothing but B frames
LONGEST_STEP = 0.25  # s; a key frame further on than this begins another stream
RETRIES = 30  # reads in a row that may fail in a damaged stretch before the file counts as ended


@dataclass
class _Group:
    """A key frame and those up to the next, each of which may lean on any that was decoded before it."""

    spoiled_from: float = math.inf  # a packet's number


@dataclass(frozen=True)
class _Sent:
    number: int
    pts: int | None
    group: _Group

    def spoil(self) -> None:
        self.group.spoiled_from = min(self.group.spoiled_from, self.number)

    @property
    def spoiled(self) -> bool:
        return self.number >= self.group.spoiled_from


@dataclass(frozen=True)
class Decoded:
    frame: Any
    ticks: int | None  # of the stream's time base
    damaged: bool
    lost_before: int


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    failures = 0
    while failures < RETRIES:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    failures = 0
                    yield packet
            break
        except av.FFmpegError:
            failures += 1
        except IndexError:  # PyAV's, at the end of a file in which a new stream turned up
            break


def _is_joint(packets: list[Any]) -> bool:
    """A new stream begins among these, which breaks a transport stream's count although nothing is lost."""
    return any(
        later.is_keyframe
        and None not in (earlier.dts, later.dts)
        and not 0 < (later.dts - earlier.dts) * later.time_base < LONGEST_STEP
        for earlier, later in itertools.pairwise(packets)
    )


def _checked(packets: Iterator[Any], marked_early: bool) -> Iterator[tuple[Any, bool]]:
    """Each with whether data is missing from it. A transport stream's parser marks the packet before that one."""
    ahead, follows_mark = list(itertools.islice(packets, 3)), False
    while ahead:
        marked = ahead[0].is_corrupt and not (marked_early and _is_joint(ahead))
        yield ahead.pop(0), marked or follows_mark
        follows_mark = marked and marked_early
        ahead += itertools.islice(packets, 1)


def _frames(container: Any, stream: Any) -> Iterator[tuple[Any, _Sent, int]]:
    """In the order of showing, each with its packet and the number of packets refused before it."""
    waiting: dict[int, _Sent] = {}
    group, newest, refused = _Group(spoiled_from=0), -1, 0  # nothing is whole before the first key frame
    packets = _checked(_packets(container, stream), marked_early=container.format.name == "mpegts")
    for number, (packet, holed) in enumerate(itertools.chain(packets, [(None, False)])):  # None drains the decoder
        if packet is not None:
            group = _Group() if packet.is_keyframe else group
            waiting[number] = _Sent(number, packet.pts, group)
            waiting.pop(number - LONGEST_DELAY, None)
            packet.pts = number  # which its frame brings back
            if holed:
                waiting[number].spoil()
        try:
            frames = stream.codec_context.decode(packet)
        except av.FFmpegError:
            refused += 1
            for sent in waiting.values():  # threads report late, so it may have been any of these
                if sent.number > newest:
                    sent.spoil()
            continue
        for frame in frames:
            sent = waiting.pop(frame.pts, _Sent(number, None, group))
            if frame.is_corrupt:
                sent.spoil()
            yield frame, sent, refused
            newest, refused = max(newest, sent.number), 0


def decoded(container: Any, stream: Any) -> Iterator[Decoded]:
    """A B frame is shown before the frame that it leans on, so its verdict waits for that one's."""
    by_dts = container.format.name == "avi"  # which stores no times of showing
    held: list[tuple[Any, _Sent, int]] = []
    damaged = False

    def release() -> Iterator[Decoded]:
        nonlocal damaged
        for frame, sent, refused in held:
            damaged = sent.spoiled or (damaged and frame.pict_type == PictureType.B)
            yield Decoded(frame, frame.dts if by_dts else sent.pts, damaged, refused)
        held.clear()

    for each in _frames(container, stream):
        held.append(each)
        if each[0].pict_type != PictureType.B or len(held) > MOST_B_FRAMES:
            yield from release()
    yield from release()
