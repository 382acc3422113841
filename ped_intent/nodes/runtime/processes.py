"""Starts the graph's nodes as processes, for machines without `ros2 launch`."""

from __future__ import annotations

import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from ..graph import GRAPH


def start_node(
    names: Sequence[str], arguments: Sequence[str] = (), log: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-m", "ped_intent.nodes", *names, *arguments], stdout=log, stderr=log)


@contextmanager
def running_graph(
    arguments: Sequence[str] = (), log: IO[bytes] | None = None, single_process: bool = False
) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """Ends the nodes as Ctrl-C would."""
    groups = {"all": list(GRAPH)} if single_process else {name: [name] for name in GRAPH}
    processes = {label: start_node(names, arguments, log) for label, names in groups.items()}
    try:
        yield processes
    finally:
        for process in processes.values():
            process.send_signal(signal.SIGINT)
        for process in processes.values():
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
