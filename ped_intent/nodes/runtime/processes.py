"""Starts the graph's nodes as processes, for machines without `ros2 launch`."""

from __future__ import annotations

import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from ..graph import BAD_SETUP, RESPAWN_DELAY, process_groups

Processes = dict[str, subprocess.Popen[bytes]]


def start_node(
    names: Sequence[str], arguments: Sequence[str] = (), log: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-m", "ped_intent.nodes", *names, *arguments], stdout=log, stderr=log)


def _respawn(processes: Processes, start: Callable[[str], subprocess.Popen[bytes]], ending: threading.Event) -> None:
    """Not a node that was told to end, or that is set up wrongly."""
    dead: Processes = {}
    while not ending.wait(RESPAWN_DELAY / 2):
        processes.update({label: start(label) for label, process in dead.items() if processes[label] is process})
        dead = {label: process for label, process in processes.items() if process.poll() not in (None, 0, BAD_SETUP)}


@contextmanager
def running_graph(
    arguments: Sequence[str] = (), log: IO[bytes] | None = None, single_process: bool = False, respawn: bool = True
) -> Iterator[Processes]:
    """Ends the nodes as Ctrl-C would."""
    groups, ending = process_groups(single_process), threading.Event()
    if not respawn:  # a node that hangs may then as well come round again
        arguments = [*arguments, "--ros-args", "-p", "runtime.hang_limit:=0.0"]

    def start(label: str) -> subprocess.Popen[bytes]:
        return start_node(groups[label], arguments, log)

    processes = {label: start(label) for label in groups}
    respawner = threading.Thread(target=_respawn, args=(processes, start, ending))
    if respawn:
        respawner.start()
    try:
        yield processes
    finally:
        ending.set()
        if respawn:
            respawner.join()
        for process in processes.values():
            process.send_signal(signal.SIGINT)
        for process in processes.values():
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
