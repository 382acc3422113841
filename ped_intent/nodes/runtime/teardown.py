"""A time limit on shutting ROS down.

Fast DDS 2.14 can spin for ever when it is torn down while another participant says goodbye, as all do on Ctrl-C.
rclpy holds Python's lock meanwhile, so no thread or signal handler in Python could step in. A POSIX timer can.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from .posix_timer import DeadlyTimer

LIMIT = 3  # s; launch escalates to SIGTERM after five


@contextmanager
def exit_if_stuck(code: int, seconds: int = LIMIT) -> Iterator[None]:
    """Ends the process with this exit code if the block takes longer. Without POSIX timers there is no limit."""
    with closing(DeadlyTimer(code)) as timer:
        timer.set(seconds)
        yield
