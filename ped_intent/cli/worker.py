"""A second Python process, and a channel to it that carries images cheaply.

Two threads would share Python's lock, and spend a quarter of their time waking each other.
"""

from __future__ import annotations

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection, Pipe
from typing import Any

from ..compute.process import usable_cores

HALVES = f"{__package__}.halves"
SLOTS = 14  # messages that may lie unread
SLOT_BYTES = 1 << 32  # a store is sparse, so only what is written takes memory
SMALL_ARRAY = 1 << 16  # bytes, up to which copying an array costs less than listing it
_BOOT = """
import json, sys
sys.path[:], module, descriptors = json.loads(sys.argv[1])
from ped_intent.compute.process import starting_up, tune_process
tune_process()
with starting_up():
    from importlib import import_module
    from ped_intent.cli.worker import Channel
    serve = import_module(module).serve
serve(Channel(*descriptors))
"""


class Channel:
    """Arrays go through two files in memory, and only their sizes through the socket, so sending never waits."""

    def __init__(self, socket: int, outgoing: int, incoming: int) -> None:
        self._connection, self._outgoing, self._incoming, self._sent = Connection(socket), outgoing, incoming, 0

    def send(self, message: Any) -> None:
        arrays: list[memoryview] = []

        def stays_inside(array: pickle.PickleBuffer) -> bool:
            if large := array.raw().nbytes > SMALL_ARRAY:
                arrays.append(array.raw())
            return not large

        parts = [memoryview(pickle.dumps(message, 5, buffer_callback=stays_inside)), *arrays]
        offset, self._sent = self._sent % SLOTS * SLOT_BYTES, self._sent + 1
        os.pwritev(self._outgoing, parts, offset)
        self._connection.send((offset, [len(each) for each in parts]))

    def has_message(self) -> bool:
        return self._connection.poll()

    def receive(self) -> Any:
        import numpy as np  # slow to import, which the start of a worker need not wait for

        offset, sizes = self._connection.recv()
        parts = [np.empty(size, np.uint8).data for size in sizes]
        os.preadv(self._incoming, parts, offset)
        return pickle.loads(parts[0], buffers=parts[1:])

    def close(self) -> None:
        self._connection.close()


def can_have_worker() -> bool:
    if usable_cores() < 2 or not hasattr(os, "memfd_create") or not sys.executable:
        return False
    import resource  # Unix only

    return resource.getrlimit(resource.RLIMIT_FSIZE)[0] == resource.RLIM_INFINITY  # it holds for files in memory too


@contextmanager
def worker(module: str) -> Iterator[Channel]:
    """Runs that module's `serve(channel)`. The process ends with the block, and by itself if this one is killed."""
    with ExitStack() as stack:
        to_worker, from_worker = stores = [os.memfd_create(module) for _ in range(2)]
        for store in stores:
            stack.callback(os.close, store)
        ours, theirs = Pipe()
        with ours, theirs:
            descriptors = [theirs.fileno(), from_worker, to_worker]
            command = [sys.executable, "-c", _BOOT, json.dumps([[*map(str, sys.path)], module, descriptors])]
            # In a group of its own, so that Ctrl-C is answered here alone.
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=descriptors, start_new_session=True)
            channel = Channel(os.dup(ours.fileno()), to_worker, from_worker)
        for step in (channel.close, process.wait, process.kill):
            stack.callback(step)
        yield channel
