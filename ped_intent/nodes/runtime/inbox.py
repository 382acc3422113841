"""Gathers the messages that belong to one image. Under overload the newest complete set wins."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...messages.topics import Topic
from ...sensors.pairing import stamp_ns

KEPT = 8  # stamps
LIFETIME = 5.0  # seconds
OVERTAKEN_NS = 10**9  # a part this much older than a frame that was served has no lead to come; any older is a loop's


@dataclass
class Bundle:
    messages: dict[Topic, Any] = field(default_factory=dict)
    arrived: dict[Topic, float] = field(default_factory=dict)


class Inbox:
    """Ordered by arrival and not by stamp, so that it survives a bag that loops."""

    def __init__(self, lead: Topic) -> None:
        self._lead = lead
        self._bundles: dict[int, Bundle] = {}
        self._skipped = 0

    def add(self, topic: Topic, message: Any) -> None:
        stamp, now = stamp_ns(message), time.monotonic()
        bundle = self._bundles.pop(stamp, Bundle()) if topic == self._lead else self._bundles.get(stamp, Bundle())
        bundle.messages[topic], bundle.arrived[topic] = message, now
        self._bundles[stamp] = bundle
        for old in [
            each for each, kept in self._bundles.items() if now - max(kept.arrived.values()) > LIFETIME
        ] or list(self._bundles)[:-KEPT]:
            self._skipped += self._lead in self._bundles.pop(old).messages

    @property
    def waiting(self) -> Bundle | None:
        """The newest bundle that has its lead."""
        return next((bundle for bundle in reversed(self._bundles.values()) if self._lead in bundle.messages), None)

    def take(self, ready: Callable[[Bundle], bool]) -> tuple[Bundle | None, int]:
        """The newest ready bundle, and how many frames were passed over since the last."""
        led = [stamp for stamp, bundle in self._bundles.items() if self._lead in bundle.messages]
        for index in reversed(range(len(led))):
            if ready(self._bundles[led[index]]):
                bundle, skipped, self._skipped = self._bundles[led[index]], self._skipped + index, 0
                self._bundles = {
                    stamp: kept
                    for stamp, kept in self._bundles.items()
                    if stamp not in led[: index + 1]
                    and (self._lead in kept.messages or not 0 < led[index] - stamp < OVERTAKEN_NS)
                }
                return bundle, skipped
        return None, 0
