"""Shares a frame's independent jobs with a second thread, which shortens the frame while a core is idle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

from .process import usable_cores

Result = TypeVar("Result")


def spare_thread() -> Executor | None:
    return ThreadPoolExecutor(1) if usable_cores() > 1 else None


def in_parallel(jobs: Sequence[Callable[[], Result]], helper: Executor | None) -> list[Result]:
    """Their results, in order. The caller takes back what the helper has not begun, so a busy machine loses little."""
    if helper is None or len(jobs) < 2:
        return [job() for job in jobs]
    offered = {index: helper.submit(jobs[index]) for index in range(1, len(jobs))}
    own = {0: jobs[0]()} | {index: jobs[index]() for index in reversed(offered) if offered[index].cancel()}
    return [own[index] if index in own else offered[index].result() for index in range(len(jobs))]
