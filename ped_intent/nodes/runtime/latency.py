"""Measures a running graph from outside: plays frames at their own rate, and times each prediction's return."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...messages.topics import PREDICTIONS, SCHEDULE, Topic
from ...recordings.bags.salvage import Row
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


@dataclass(frozen=True)
class Lap:
    """One playing of the frames. The lists are of those that were answered."""

    frames: int
    seconds: float
    latencies: list[float]  # ms
    pedestrians: list[int]
    without_cue: int
    shedding: int  # frames that the stereo node planned to shed work on
    megabytes: float
    ticks: np.ndarray


def figures_of(laps: Sequence[Lap]) -> dict[str, Any]:
    latencies, frames = [each for lap in laps for each in lap.latencies], sum(lap.frames for lap in laps)
    ticks = np.sum([lap.ticks for lap in laps], 0)
    return {
        "frames": frames,
        "dropped": frames - len(latencies),
        "rate (Hz)": len(latencies) / sum(lap.seconds for lap in laps),
        "shedding": sum(lap.shedding for lap in laps),
        "without a cue": sum(lap.without_cue for lap in laps),
        "pedestrians": float(np.mean([each for lap in laps for each in lap.pedestrians] or [0])),
        **{f"p{rank} (ms)": float(np.percentile(latencies or [np.nan], rank)) for rank in (50, 95, 99)},
        "memory (MB)": laps[-1].megabytes,
        "CPU stolen (%)": float(100 * ticks[-1] / max(ticks.sum(), 1)),
    }


class _Recorder:
    """Keeps a topic's messages unread, so that measuring takes little from the graph."""

    def __init__(self, node: Any, topic: Topic) -> None:
        self._topic = topic
        self._received: list[tuple[float, bytes]] = []
        node.create_subscription(message_class(topic.type), topic.name, self._keep, 50, raw=True)

    def _keep(self, data: bytes) -> None:
        self._received.append((time.monotonic(), data))

    def take(self) -> list[tuple[float, Any]]:
        received, self._received = self._received, []
        return [(when, SerializedMessage(self._topic, data).message) for when, data in received]


def _paced(rows: Sequence[Row], due: dict[int, float]) -> Iterator[Row]:
    """Notes in `due` when each stamp should go out, so that a player who falls behind counts against the graph."""
    start = time.monotonic()
    for row in rows:
        due.setdefault(row[2], start + (row[2] - rows[0][2]) * 1e-9)
        yield row


def play_laps(rows: Sequence[Row], arguments: Sequence[str], single_process: bool, seconds: float = 0) -> list[Lap]:
    """Plays the rows once, or in a loop for this long. Each row's time must be its message's stamp."""
    types = {topic: kind for topic, kind, _, _ in rows}
    images = [topic for topic, kind in types.items() if kind.endswith("/Image")]
    laps: list[Lap] = []
    with (
        running_graph(arguments, single_process=single_process, respawn=False) as processes,
        ros_node("ped_intent_bench") as node,
    ):
        player = Player(node, types, images, False)
        predictions, schedules = _Recorder(node, PREDICTIONS), _Recorder(node, SCHEDULE)
        player.wait_for_graph(60)
        end = time.monotonic() + seconds
        while not laps or time.monotonic() < end:
            due: dict[int, float] = {}
            before = _cpu_ticks()
            player.play(_paced(rows, due), 1.0, False)
            ticks = _cpu_ticks() - before
            player.finish()
            answers = [(when, each) for when, each in predictions.take() if stamp_ns(each) in due]
            laps.append(
                Lap(
                    frames=len(due),
                    seconds=(rows[-1][2] - rows[0][2]) * 1e-9 * len(due) / (len(due) - 1),
                    latencies=[1e3 * (when - due[stamp_ns(each)]) for when, each in answers],
                    pedestrians=[len(each.predictions) for _, each in answers],
                    without_cue=sum(bool({"orientation", "curb"} & set(each.missing_cues)) for _, each in answers),
                    shedding=sum(bool(each.shed) for _, each in schedules.take()),
                    megabytes=sum(_megabytes(process.pid) for process in processes.values()),
                    ticks=ticks,
                )
            )
    return laps


def measure_graph(rows: Sequence[Row], arguments: Sequence[str], single_process: bool) -> dict[str, Any]:
    return figures_of(play_laps(rows, arguments, single_process))
