"""What a node says of itself on /diagnostics."""

from __future__ import annotations

import time
from collections import deque

from ...core.shedding import Shed
from ...messages.message_fields import Fields

OK, WARN, ERROR = b"\x00", b"\x01", b"\x02"
SILENCE, WINDOW = 1.0, 3.0  # s: before a topic is called silent; that rates and problems are taken over
SHED_WINDOW = 1.0  # s for which shed work is named: two reports
LATE = 1.0  # s; half of the predictions' horizon has then gone by
TOO_OLD = f"results are more than {LATE:g} s old: lower the load, or synchronise the camera's clock"
OTHER_CLOCK = 30.0  # s; no queue holds an image this long
AHEAD = 1.0  # s that a stamp may lie ahead of the clock, since /clock comes in steps and may be read after the image
MOST_PROBLEMS = 20  # so that a fault whose text keeps changing cannot flood the log


class Health:
    def __init__(self, name: str, instance: str = "ped_intent") -> None:
        self._name, self._instance = name, instance
        self._heard: dict[str, float] = {}
        self._frames: deque[tuple[float, float, float]] = deque(maxlen=256)  # when, work, latency
        self._problems: dict[str, tuple[float, bytes]] = {}
        self._shed: dict[Shed, float] = {}  # when each was last done without
        self.processed = self.dropped = self.rejected = 0
        self.shared = 0  # images that were handed on in shared memory

    def heard(self, topic: str) -> None:
        """The topic is expected from now on."""
        self._heard[topic] = time.monotonic()

    def excuse(self, topic: str) -> None:
        self._heard.pop(topic, None)

    def silent(self) -> list[str]:
        return [topic for topic, when in self._heard.items() if time.monotonic() - when > SILENCE]

    def frame_done(self, work: float, latency: float) -> None:
        self.processed += 1
        self._frames.append((time.monotonic(), work, latency))
        if not -AHEAD < latency < OTHER_CLOCK:
            self.problem(
                "the images' stamps and this node's clock disagree, so the results' age is unknown: "
                "set use_sim_time in a replay, or synchronise the camera's clock"
            )
        elif latency > LATE:
            self.problem(TOO_OLD, ERROR)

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
            self._problems[text] = time.monotonic(), level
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
        return {
            "level": max(levels.values(), default=OK),
            "name": f"{self._instance}: {self._name}",
            "hardware_id": self._instance,
            "message": "; ".join(levels) or "OK",
            "values": [{"key": key, "value": str(value)} for key, value in values.items()],
        }
