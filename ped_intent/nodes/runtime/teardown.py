"""A time limit on shutting ROS down.

Fast DDS 2.14 can spin for ever when it is torn down while another participant says goodbye, as all do on Ctrl-C.
rclpy holds Python's lock meanwhile, so no thread or signal handler in Python could step in. A POSIX timer can.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

LIMIT = 3  # s; launch escalates to SIGTERM after five
_CLOCK_MONOTONIC, _SIGEV_THREAD = 1, 2


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("kind", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 48),
    )


@contextmanager
def exit_if_stuck(code: int, seconds: int = LIMIT) -> Iterator[None]:
    """Ends the process with this exit code if the block takes longer. Without POSIX timers there is no limit."""
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _SigEvent(code, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    if not hasattr(libc, "timer_create") or libc.timer_create(
        _CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)
    ):
        yield
        return
    libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
    try:
        yield
    finally:
        libc.timer_delete(timer)
