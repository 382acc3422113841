"""Whether an image's stamp is old, or only of another clock."""

from __future__ import annotations

LATE = 1.0  # s; half of the predictions' horizon has then gone by
AHEAD = 1.0  # s that a stamp may lie ahead of the clock, since /clock comes in steps and may be read after the image
OTHER_CLOCK = 30.0  # s; a stream that is this old from its first image on is a replay, or has a clock of its own
LONGEST_STALL = 3600.0  # s; once the clocks have agreed, any age up to this is believed


class StampAge:
    def __init__(self) -> None:
        self._agreed = False

    def believed(self, age: float, on_sim_time: bool) -> bool:
        """`age` is the clock less the stamp, in s. A replay's sim time is the recording's own clock."""
        self._agreed = -AHEAD < age < (LONGEST_STALL if self._agreed or on_sim_time else OTHER_CLOCK)
        return self._agreed
