"""A timer that the kernel runs. It fires even while Python's lock is held, when no code in Python could."""

from __future__ import annotations

import ctypes
import signal

_CLOCK_MONOTONIC = 1
_SIGEV_SIGNAL = 0
_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("kind", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_char * 48),
    )


class DeadlyTimer:
    """Ends the process with this exit code; or without one by SIGKILL, which reaches a stopped process too.

    Where there are no POSIX timers, it does nothing.
    """

    def __init__(self, code: int | None = None) -> None:
        self._libc, self._timer = ctypes.PyDLL(None), ctypes.c_void_p()  # its calls are too short to give up the lock
        if code is None:
            event = _SigEvent(0, signal.SIGKILL, _SIGEV_SIGNAL)
        else:
            event = _SigEvent(code, 0, _SIGEV_THREAD, ctypes.cast(self._libc._exit, ctypes.c_void_p))
        self._exists = hasattr(self._libc, "timer_create") and not self._libc.timer_create(
            _CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(self._timer)
        )

    def set(self, seconds: float) -> None:
        """From now, in place of any earlier time. 0 is never."""
        if self._exists:
            times = (ctypes.c_long * 4)(0, 0, *divmod(round(seconds * 1e9), 10**9))
            self._libc.timer_settime(self._timer, 0, times, None)

    def close(self) -> None:
        if self._exists:
            self._exists = False
            self._libc.timer_delete(self._timer)
