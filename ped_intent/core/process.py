"""Process-wide settings for running at camera rate on few cores."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's mallopt


def tune_process() -> None:
    """Call before NumPy or OpenCV is imported. The user's own thread settings win."""
    # The stages are what runs in parallel; a pool in each would starve the others.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
    # A thread returning from OpenCV would otherwise wait 5 ms for the interpreter, many times a frame.
    sys.setswitchinterval(2e-4)
    # Keep freed image buffers, and not hand them back to the kernel to be faulted in again for the next frame.
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)


@contextmanager
def starting_up() -> Iterator[None]:
    """What is made inside lasts as long as the process, so the collector is kept from ever walking it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
