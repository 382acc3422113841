"""The supervisor node. It says ten times a second whether silence can be trusted, also while other nodes are dead."""

from __future__ import annotations

import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..health.faults import Fault
from ..health.supervision import NODES, Supervision
from ..messages.message_fields import health_fields, read_health
from ..messages.topics import ANSWER_HEALTH, HEALTH, HEARTBEATS
from .graph import SUPERVISOR
from .runtime.stage_node import BEATS, StageNode

INTERVAL = 0.1  # s between messages; a change in the faults is sent at once
LOOK_INTERVAL = 0.025  # s between looks at the heartbeats


class SupervisorNode(StageNode):
    def __init__(self, config_file: Path | None) -> None:
        super().__init__(SUPERVISOR, config_file)
        self._supervision, self._frame, self._due = Supervision(), self.config.runtime.odom_frame, 0.0
        self._faults: tuple[Fault, ...] = ()
        self.listen(ANSWER_HEALTH, self._answered)
        self._beats = self.listen(HEARTBEATS, self._beat, BEATS)

    def _beat(self, message: Any) -> None:
        self._supervision.beat(message.node, message.stuck, time.monotonic())

    def _answered(self, message: Any) -> None:
        started, state = time.monotonic(), read_health(message)
        self._supervision.answer(state, started)
        self._frame = message.header.frame_id
        self.frame_done(state.stamp_ns, started)

    def quiet_subscriptions(self) -> Collection[Any]:
        return (self._beats,)

    def receive_timeout(self) -> float:
        return min(max(self._due - time.monotonic(), 0), LOOK_INTERVAL)

    def work(self) -> None:
        # As of before the messages were taken, so that a stall of this node's own is not held against the others.
        state, now = self._supervision.state(self.turn_began), time.monotonic()
        if state.faults == self._faults and now < self._due:
            return
        if now >= self._due:
            self._due = max(self._due, now - INTERVAL / 2) + INTERVAL
        for fault in state.faults:
            # Until the first answer, nodes are still starting.
            if fault in NODES.values() and fault not in self._faults and self.health.processed:
                self.get_logger().warning(fault.notice)
        self._faults = state.faults
        self.publish(HEALTH, health_fields(state, self._frame))
        self.health.show(state.faults, state.range)


def create(config_file: Path | None) -> StageNode:
    return SupervisorNode(config_file)
