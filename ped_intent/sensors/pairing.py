"""Pairs the left image with its partner, the right image or a depth image, by stamp."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

QUEUE = 12
FIRST_SKEW = 0.007  # s, before the frame period is known
LARGEST_SKEW = 0.025  # s
SKEW_SHARE = 0.4  # of the frame period
PERIODS_KEPT = 20  # of which that period is the lower quartile

OnPair = Callable[[Any, Any], None]


def stamp_ns(message: Any) -> int:
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


class Pairer(Protocol):
    def add(self, side: int, message: Any, skew: float) -> None: ...


class SkewLimit:
    """Under half the frame period, so that a dropped frame's partner cannot pair with the next."""

    def __init__(self, fixed: float) -> None:
        self._fixed, self._last = fixed, 0
        self._periods: deque[float] = deque(maxlen=PERIODS_KEPT)

    def note(self, stamp: int) -> None:
        if self._last and stamp != self._last:
            self._periods.append(abs(stamp - self._last) * 1e-9)
        self._last = stamp

    @property
    def seconds(self) -> float:
        return self._fixed or (
            min(SKEW_SHARE * sorted(self._periods)[len(self._periods) // 4], LARGEST_SKEW)
            if self._periods
            else FIRST_SKEW
        )


class StampPairer:
    def __init__(self, on_pair: OnPair) -> None:
        self._on_pair = on_pair
        self._waiting: tuple[deque[Any], deque[Any]] = deque(maxlen=QUEUE), deque(maxlen=QUEUE)

    def add(self, side: int, message: Any, skew: float) -> None:
        others = self._waiting[1 - side]
        gaps = [abs(stamp_ns(other) - stamp_ns(message)) * 1e-9 for other in others]
        if not gaps or min(gaps) >= skew:
            self._waiting[side].append(message)
            return
        index = gaps.index(min(gaps))
        partner = others[index]
        del others[index]
        self._on_pair(*((partner, message) if side else (message, partner)))
