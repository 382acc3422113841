"""What a Health message says."""

from __future__ import annotations

from typing import NamedTuple

from .faults import Fault, is_valid


class State(NamedTuple):
    stamp_ns: int = 0  # of the image that it is about
    faults: tuple[Fault, ...] = ()
    range: float = 0.0  # m
    arrived_ns: int = 0  # system time at which that image reached the stereo node; 0 where that is not known

    @property
    def valid(self) -> bool:
        return is_valid(self.faults)
