"""How much of a drive was watched with a valid answer, and which faults took the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..core.geometry import Scene
from ..core.notices import Notices
from .faults import Fault, in_order
from .telling import tell

JUMP = 3.0  # s; after a longer step, or one back, the time between two frames is not known
LONGEST_ANSWER = 0.5  # s for which one answer counts, so that a dropout is not taken as watched
USUAL_PERIOD = 0.1  # s, until two frames have told
UNSEEN = 1.0  # s of a recording that may lack images; a recorder starts and ends its topics one by one
UNSEEN_SHARE = 0.05  # and the share of a long one


class Tally:
    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._counts: Counter[Fault] = Counter()
        self._ranges: Counter[int] = Counter()  # frames by whole metres, which takes no more memory on a long drive
        self._last: Scene | None = None
        self._period, self._time, self._watched = USUAL_PERIOD, 0.0, 0.0

    def see(self, scene: Scene) -> None:
        if last := self._last:
            step = scene.seconds_since(last.stamp_ns)
            self._period = min(step, LONGEST_ANSWER) if 0 < step < JUMP else self._period
            self._time += step if 0 < step < JUMP else self._period
            self._watched += self._period * last.valid
        self._last = scene
        self._counts.update(scene.faults)
        if scene.valid:
            self._ranges[round(scene.range)] += 1
        tell(self._notices, scene.faults, last.faults if last else ())

    def finish(self, span: float | None) -> None:
        """When every frame has been seen. `span` is the seconds that the recording lasts, where that is known."""
        seen = self._time + self._period
        if span and span - seen > max(UNSEEN, UNSEEN_SHARE * span):
            self._notices.say_once(
                f"the images cover only {seen:.1f} s of the recording's {span:.1f} s: they begin late, end early or "
                "pause, and nothing is known of the rest; check the camera's driver and the recorder"
            )

    def summary(self, span: float | None) -> dict[str, Any]:
        final = self._period if self._last else 0.0
        watched = self._watched + final * bool(self._last and self._last.valid)
        ranges = sorted(self._ranges.elements())
        return {
            "duration": round(max(self._time + final, span or 0.0), 2),
            "watched": round(watched, 2),
            "faults": {fault.label: self._counts[fault] for fault in in_order(self._counts)},
            "range": ranges[len(ranges) // 2] if ranges else 0,
        }


def coverage(summary: Mapping[str, Any]) -> str:
    """In words. A summary of an earlier release does not know it."""
    if "watched" not in summary:
        return "not known how much was watched with a valid answer"
    watched, duration = summary["watched"], summary["duration"]
    share = int(100 * watched / duration) if duration else 0  # rounded down: 100% is all of it
    return f"{watched:.1f} s of {duration:.1f} s ({share}%) watched with a valid answer"
