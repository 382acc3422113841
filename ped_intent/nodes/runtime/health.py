"""What a node says of itself on /diagnostics."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence

from ...core.shedding import Shed
from ...health.age import LATE, StampAge
from ...health.faults import Fault, is_valid
from ...messages.message_fields import Fields

OK = b"\x00"
WARN = b"\x01"
ERROR = b"\x02"
SILENCE = 1.0  # s before a topic is called silent
WINDOW = 3.0  # s over which rates and problems are taken
SHED_WINDOW = 1.0  # s for which shed work is named: two reports
MOST_PROBLEMS = 20  # so that a fault whose text keeps changing cannot flood the log


def _level(fault: Fault) -> bytes:
    return ERROR if fault.disabling and fault is not Fault.WARMING_UP else WARN


class Health:
    def __init__(self, name: str, instance: str = "ped_intent") -> None:
        self._name, self._instance = name, instance
        self._heard: dict[str, float] = {}
        self._frames: deque[tuple[float, float, float]] = deque(maxlen=256)  # when, work, latency
        self._problems: dict[str, tuple[float, bytes]] = {}
        self._shed: dict[Shed, float] = {}  # when each was last done without
        self._state: tuple[Sequence[Fault], float] | None = None
        self.stamp_age = StampAge()
        self.processed = self.dropped = self.rejected = 0
        self.shared = 0  # images that were handed on in shared memory

    def heard(self, topic: str) -> None:
        """The topic is expected from now on."""
        self._heard[topic] = time.monotonic()

    def excuse(self, topic: str) -> None:
        self._heard.pop(topic, None)

    def silent(self) -> list[str]:
        return [topic for topic, when in self._heard.items() if time.monotonic() - when > SILENCE]

    def frame_done(self, work: float, latency: float, on_sim_time: bool = False) -> None:
        self.processed += 1
        self._frames.append((time.monotonic(), work, latency))
        if not self.stamp_age.believed(latency, on_sim_time):
            self.fault(Fault.CLOCKS_DIFFER)
        elif latency > LATE:
            self.fault(Fault.ANSWER_LATE)

    def fault(self, fault: Fault) -> None:
        self.problem(fault.notice, _level(fault))

    def show(self, faults: Sequence[Fault], reach: float) -> None:
        """The graph's present state, which unlike a problem is not held."""
        self._state = faults, reach

    @property
    def work(self) -> float:
        """Seconds that the last frame took."""
        return self._frames[-1][1] if self._frames else 0.0

    def drop(self, count: int) -> None:
        if count > 0:
            self.dropped += count
            self.problem("frames were dropped: the newest is served first")

    def sheds(self, *work: Shed) -> None:
        self._shed |= dict.fromkeys(work, time.monotonic())

    def problem(self, text: str, level: bytes = WARN) -> bool:
        """Holds for a few seconds. True if it is new."""
        new = text not in self._problems and len(self._problems) < MOST_PROBLEMS
        if new or text in self._problems:
            self._problems[text] = time.monotonic(), max(level, self._problems.get(text, (0.0, OK))[1])
        return new

    def status(self) -> Fields:
        now, silent = time.monotonic(), self.silent()
        self._problems = {text: entry for text, entry in self._problems.items() if now - entry[0] < WINDOW}
        recent = [frame for frame in self._frames if now - frame[0] < WINDOW]
        stalled = bool(silent) and not (recent and now - recent[-1][0] < SILENCE)
        levels = {f"no messages on {', '.join(silent)}": ERROR if stalled else WARN} if silent else {}
        levels |= {text: level for text, (_, level) in self._problems.items()}
        shed = ", ".join(each.label for each in sorted(self._shed) if now - self._shed[each] < SHED_WINDOW)
        levels |= {f"shedding {shed} to save time": WARN} if shed else {}
        rate = (len(recent) - 1) / (recent[-1][0] - recent[0][0]) if len(recent) > 1 and not stalled else 0
        values = {
            "rate_hz": f"{rate:.1f}",
            "work_ms": f"{1e3 * sum(frame[1] for frame in recent) / max(len(recent), 1):.1f}",
            "latency_ms": f"{1e3 * max((frame[2] for frame in recent), default=0):.1f}",
            "processed": self.processed,
            "dropped": self.dropped,
            "rejected": self.rejected,
            "shared_images": self.shared,
            "shedding": shed,
            "missing_inputs": ", ".join(silent),
        }
        if self._state:
            faults, reach = self._state
            levels |= {fault.notice: _level(fault) for fault in faults}
            named = ", ".join(fault.label for fault in faults)
            values |= {"valid": str(is_valid(faults)).lower(), "faults": named, "range_m": f"{reach:.1f}"}
        return {
            "level": max(levels.values(), default=OK),
            "name": f"{self._instance}: {self._name}",
            "hardware_id": self._instance,
            "message": "; ".join(levels) or "OK",
            "values": [{"key": key, "value": str(value)} for key, value in values.items()],
        }
