"""Process-wide settings for running at camera rate on few cores."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TRIM_THRESHOLD = -1  # glibc's mallopt
_MMAP_THRESHOLD = -3  # glibc's mallopt
_ARENA_MAX = -8  # glibc's mallopt


def _mallopt(option: int, value: int) -> None:
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).mallopt(option, value)


def tune_process() -> None:
    """Call before NumPy or OpenCV is imported. The user's own thread settings win."""
    # The stages are what runs in parallel; a pool in each would starve the others.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    # A thread returning from OpenCV would otherwise wait 5 ms for the interpreter, many times a frame.
    sys.setswitchinterval(2e-4)
    # Keep freed image buffers, and not hand them back to the kernel to be faulted in again for the next frame.
    _mallopt(_MMAP_THRESHOLD, 32 << 20)
    _mallopt(_TRIM_THRESHOLD, 64 << 20)


def usable_cores() -> int:
    """Those that `taskset` or a container's cpuset leaves to this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_to_one_core() -> None:
    """For this thread, and for the threads and processes that it starts from now on."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def share_heap() -> None:
    """Makes threads that start later use the main thread's heap, so that `reserve_heap` serves them too."""
    _mallopt(_ARENA_MAX, 1)


def reserve_heap() -> None:
    """Touches the memory that the first frames will need. Left to them, the page faults delay them by a frame."""
    blocks = [b"\1" * (3 << 20) for _ in range(14)]
    del blocks


@contextmanager
def starting_up() -> Iterator[None]:
    """What is made inside lasts as long as the process, so the collector is kept from ever walking it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
