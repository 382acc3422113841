"""Tells the supervisor that a process's nodes live. It has a thread of its own, so that a slow frame is no death."""

from __future__ import annotations

import threading
from collections.abc import Sequence

from ...health.supervision import BEAT_INTERVAL
from ...messages.topics import HEARTBEATS
from .stage_node import StageNode


def send_heartbeats(nodes: Sequence[StageNode], stop: threading.Event) -> None:
    beating = [node for node in nodes if HEARTBEATS in node.outputs]
    while beating and not stop.wait(BEAT_INTERVAL):
        for node in beating:
            node.publish(HEARTBEATS, {"node": node.spec.name, "stuck": node.stuck})
