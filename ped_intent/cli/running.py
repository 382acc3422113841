"""Runs the pipeline over one recording, on two cores where that pays."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from ..compute import kernels
from ..compute.process import starting_up
from ..core.errors import InputError
from ..core.types import Frame, FrameResult
from ..output.run_folder import RunFolder, file_names, refuse_foreign_files
from ..recordings.recording import Recording
from ..recordings.side_files import MotDetections, read_curb_map
from ..stereo.road_check import RoadCheck
from . import front_half
from .worker import FRONT_HALF, Channel, can_have_worker, worker

if TYPE_CHECKING:
    from ..pipeline import Pipeline

WORTH_A_WORKER = 25  # frames; fewer are done before a second process has earned its start
Steps = Generator[tuple[int, Frame, FrameResult], None, None]


@dataclass(frozen=True)
class RunOptions:
    report: bool = True
    video: bool = False
    detections: Path | None = None
    progress: bool = True

    @property
    def files(self) -> list[str]:
        return file_names(self.report, self.video)


@cache
def _pipeline_class() -> type[Pipeline]:
    with starting_up():
        from ..pipeline import Pipeline  # slow to import, which the worker need not wait for

    return Pipeline


def _alone(recording: Recording, curb_map: Sequence[np.ndarray], given: MotDetections | None) -> Steps:
    pipeline = _pipeline_class()(recording.config, curb_map)
    for number, frame in recording.frames():
        yield number, frame, pipeline.step(frame, given.at(number) if given else None)


def _sent(recording: Recording, channel: Channel) -> Iterator[tuple[int, Frame] | Exception]:
    """An error in reading comes in its turn, so that the frames before it are still worked on."""
    frames = recording.frames()
    while True:
        try:
            number, frame = next(frames)
        except StopIteration:
            return
        except Exception as error:
            yield error
            return
        channel.send(frame)
        yield number, frame


def _with_worker(
    recording: Recording, curb_map: Sequence[np.ndarray], given: MotDetections | None, started: Channel | None
) -> Steps:
    try:
        with nullcontext(started) if started else worker(FRONT_HALF) as channel:
            channel.send((recording.config, curb_map, not given))
            sent = _sent(recording, channel)
            under_way = deque(itertools.islice(sent, front_half.AHEAD))
            pipeline = _pipeline_class()(recording.config, curb_map)
            while under_way:
                item = under_way.popleft()
                if isinstance(item, Exception):
                    raise item
                (number, frame), prepared = item, channel.receive()
                if isinstance(prepared, Exception):
                    raise prepared
                under_way.extend(itertools.islice(sent, 1))
                boxes = given.at(number) if given else prepared.found
                yield number, frame, pipeline.interpret(prepared.view(frame), boxes, prepared.curbs)
    except (EOFError, ConnectionError) as error:
        raise InputError(
            "the second process ended early, perhaps for lack of memory: "
            "free some, or run on one core with 'taskset -c 0', which needs no second process"
        ) from error


def results_of(
    recording: Recording, detections: Path | None = None, started: Channel | None = None
) -> Generator[tuple[int, FrameResult], None, None]:
    """The same with a worker and without. `started` leads to one that the caller has started already."""
    kernels.warn_if_missing()
    curb_map, road = read_curb_map(recording.config.curb.map), RoadCheck(recording.notices)
    given = MotDetections(detections) if detections else None
    if started or (can_have_worker() and not 0 < recording.count < WORTH_A_WORKER):
        steps = _with_worker(recording, curb_map, given, started)
    else:
        steps = _alone(recording, curb_map, given)
    with closing(steps):
        for number, frame, result in steps:
            road.see(frame.ground, result.view)
            yield number, result
    road.finish()


def run_recording(
    recording: Recording, out: Path, options: RunOptions, started: Channel | None = None
) -> dict[str, Any]:
    """Returns the summary. Nothing is written, and nothing replaced, until a first frame has worked."""
    refuse_foreign_files(out, options.files, recording.path)
    with closing(results_of(recording, options.detections, started)) as results:
        first = next(results)
        with RunFolder(out, recording, options.report, options.video) as folder:
            for number, result in tqdm(
                itertools.chain([first], results),
                total=recording.count,
                unit="frame",
                disable=None if options.progress else True,
            ):
                folder.write(number, result)
    return folder.summary
