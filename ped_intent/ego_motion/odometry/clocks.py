"""Whether camera and odometry are stamped by one clock, told from when their messages arrive."""

from __future__ import annotations

from collections import deque
from statistics import median_low

LATENCY = 0.75  # s; a smaller offset may be the time that a driver takes, and only the images can tell
PLAIN = 5.0  # s; an offset this large is believed at first sight
TOGETHER = 0.5  # s between the arrivals of two messages that are compared
STEADY = 0.2  # s within which the last few comparisons must lie
FIRST_PAIRS = 3  # compared before the first verdict
PAIRS = 7  # compared before a later one
CALENDAR = 1e9  # s; later stamps count from 1970


class Clocks:
    def __init__(self) -> None:
        self.offset_ns = 0  # added to an image's stamp, gives the odometry's
        self.remark = ""
        self._odometry: tuple[int, int] | None = None  # stamp and arrival of a sample not yet compared
        self._odometry_ns: int | None = None
        self._firsts: dict[str, int] = {}
        self._gaps: deque[int] = deque(maxlen=PAIRS)
        self._judged_ns, self._image_ns = 0, 0

    def heard_odometry(self, stamp_ns: int, arrival_ns: int) -> None:
        self._firsts.setdefault("odometry", stamp_ns)
        if stamp_ns != self._odometry_ns:  # a stamp that stands still is no clock
            self._odometry, self._odometry_ns = (stamp_ns, arrival_ns), stamp_ns

    def heard_image(self, stamp_ns: int, arrival_ns: int) -> None:
        self._firsts.setdefault("image", stamp_ns)
        odometry, self._odometry, self._image_ns = self._odometry, None, stamp_ns
        if odometry is None or abs(arrival_ns - odometry[1]) * 1e-9 > TOGETHER:
            return
        self._gaps.append(odometry[0] - odometry[1] - stamp_ns + arrival_ns)
        gaps, gap = self._gaps, self.apparent_ns
        starting = len(gaps) < PAIRS
        sure = (max(gaps) - min(gaps)) * 1e-9 < STEADY and (len(gaps) >= FIRST_PAIRS or abs(gap) * 1e-9 > PLAIN)
        if sure and abs(gap - self._judged_ns) * 1e-9 > (STEADY if self.offset_ns else LATENCY):
            # Two streams that begin at one stamp share a clock, however late one of them was logged.
            late = starting and abs(self._firsts["odometry"] - self._firsts["image"]) * 1e-9 < STEADY
            self.adopt(0 if late or abs(gap) * 1e-9 < LATENCY else gap)

    @property
    def apparent_ns(self) -> int:
        """The offset, if both arrive equally late."""
        return median_low(self._gaps) if self._gaps else 0

    def adopt(self, offset_ns: int) -> None:
        self.offset_ns, self._judged_ns = offset_ns, self.apparent_ns
        self.remark = ""
        if offset_ns:
            self.remark = (
                f"the camera's clock reads {_clock(self._image_ns)} when the odometry's reads "
                f"{_clock(self._image_ns + offset_ns)}: this offset of {abs(offset_ns) * 1e-9:.2f} s is taken out, "
                "by when their messages arrive; stamp both from one clock"
            )


def _clock(stamp_ns: int) -> str:
    seconds = stamp_ns * 1e-9
    return f"{seconds:.2f} s ({'calendar time' if seconds > CALENDAR else 'time since some start, such as boot'})"
