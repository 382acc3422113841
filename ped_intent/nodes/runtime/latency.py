"""Measures a running graph from outside: plays frames at their own rate, and times each prediction's return."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...messages.topics import PREDICTIONS
from ...recordings.bag_salvage import Row
from ...sensors.pairing import stamp_ns
from .conversion import message_class
from .player import Player, ros_node
from .processes import running_graph
from .serialized import SerializedMessage


def _megabytes(process_id: int) -> float:
    """Proportional set size, so that shared libraries and segments count once over the graph."""
    found = re.search(r"Pss:\s+(\d+)", Path(f"/proc/{process_id}/smaps_rollup").read_text())
    return int(found.group(1)) / 1024 if found else np.nan


def _cpu_ticks() -> np.ndarray:
    """The machine's time so far in each state. The last is what a hypervisor gave to other machines."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], float)


def measure_graph(rows: Sequence[Row], arguments: Sequence[str], single_process: bool) -> dict[str, Any]:
    """Each row's time must be its message's stamp."""
    types = {topic: kind for topic, kind, _, _ in rows}
    images = [topic for topic, kind in types.items() if kind.endswith("/Image")]
    due: dict[int, float] = {}
    received: list[tuple[float, bytes]] = []

    def paced() -> Iterator[Row]:
        start = time.monotonic()
        for row in rows:
            due.setdefault(row[2], start + (row[2] - rows[0][2]) * 1e-9)
            yield row

    with (
        running_graph(arguments, single_process=single_process) as processes,
        ros_node("ped_intent_bench") as node,
    ):
        player = Player(node, types, images, False)
        node.create_subscription(
            message_class(PREDICTIONS.type),
            PREDICTIONS.name,
            lambda message: received.append((time.monotonic(), message)),
            50,
            raw=True,  # read afterwards, so that measuring takes little from the graph
        )
        player.wait_for_graph(60)
        before = _cpu_ticks()
        player.play(paced(), 1.0, False)
        ticks = _cpu_ticks() - before
        player.finish()
        memory = sum(_megabytes(process.pid) for process in processes.values())
    opened = [(when, SerializedMessage(PREDICTIONS, data).message) for when, data in received]
    answers = {stamp_ns(message): (when, message) for when, message in opened}
    answered = [(1e3 * (answers[stamp][0] - due[stamp]), answers[stamp][1]) for stamp in due if stamp in answers]
    latencies = [latency for latency, _ in answered] or [np.nan]
    return {
        "frames": len(due),
        "dropped": len(due) - len(answered),
        "without a cue": sum(bool({"orientation", "curb"} & set(message.missing_cues)) for _, message in answered),
        "pedestrians": float(np.mean([len(message.predictions) for _, message in answered] or [0])),
        **{f"p{rank} (ms)": float(np.percentile(latencies, rank)) for rank in (50, 95, 99)},
        "memory (MB)": memory,
        "CPU stolen (%)": float(100 * ticks[-1] / max(ticks.sum(), 1)),
    }
