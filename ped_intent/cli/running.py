"""Runs the pipeline over one recording, on two cores where that pays."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from tqdm import tqdm

from ..compute import kernels
from ..core.config import Config
from ..core.errors import InputError
from ..core.types import Curb, Frame, FrameResult, StereoView
from ..output.run_folder import RunFolder, file_names, refuse_foreign_files
from ..recordings.recording import Recording
from ..recordings.side_files import MotDetections, read_curb_map
from ..stereo.road_check import RoadCheck
from . import halves
from .worker import HALVES, Channel, can_have_worker, worker

WORTH_A_WORKER = 25  # frames; fewer are done before a second process has earned its start
Numbered = tuple[int, Frame]
Sent = TypeVar("Sent")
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


class _Job(NamedTuple):
    config: Config
    curb_map: Sequence[np.ndarray]
    given: MotDetections | None  # boxes that replace the detector's


def _alone(recording: Recording, job: _Job) -> Steps:
    pipeline = halves.pipeline_class()(job.config, job.curb_map)
    for number, frame in recording.frames():
        yield number, frame, pipeline.step(frame, job.given.at(number) if job.given else None)


def _frames(recording: Recording) -> Iterator[Numbered | Exception]:
    """An error in reading comes in its turn, so that the frames before it are still worked on."""
    try:
        yield from recording.frames()
    except Exception as error:
        yield error


def _in_turn(
    frames: Iterator[Numbered | Exception], send: Callable[[int, Frame], Sent], channel: Channel
) -> Iterator[tuple[int, Frame, Sent, Any]]:
    """Keeps the worker some frames ahead. Gives each frame with what `send` returned, and the worker's answer.

    The first frames are sent at once, and not only when an answer is asked for.
    """
    sent = (each if isinstance(each, Exception) else (*each, send(*each)) for each in frames)
    under_way = deque(itertools.islice(sent, halves.AHEAD))

    def answered() -> Iterator[tuple[int, Frame, Sent, Any]]:
        while under_way:
            if isinstance(item := under_way.popleft(), Exception):
                raise item
            if isinstance(answer := channel.receive(), Exception):
                raise answer
            under_way.extend(itertools.islice(sent, 1))
            yield *item, answer

    return answered()


def _front_half_apart(frames: Iterator[Numbered | Exception], job: _Job, channel: Channel) -> Steps:
    config, curb_map, given = job
    channel.send((halves.prepare_frames, config, curb_map, not given))
    answers = _in_turn(frames, lambda _, frame: channel.send(frame), channel)
    pipeline = halves.pipeline_class()(config, curb_map)
    for number, frame, _, prepared in answers:
        boxes = given.at(number) if given else prepared.found
        yield number, frame, pipeline.interpret(prepared.view(frame), boxes, prepared.curbs)


def _back_half_apart(frames: Iterator[Numbered | Exception], job: _Job, channel: Channel) -> Steps:
    config, curb_map, given = job
    channel.send((halves.interpret_views, config))
    front = halves.FrontHalf(config, curb_map, not given)
    alert = False

    def send(number: int, frame: Frame) -> tuple[StereoView, tuple[Curb, ...]]:
        view, found, curbs = front.step(frame, not channel.has_message(), alert)
        channel.send((view, given.at(number) if given else found, curbs))
        return view, curbs

    for number, frame, (view, curbs), answer in _in_turn(frames, send, channel):
        tracks, orientations, predictions, risks, alert = answer
        yield number, frame, FrameResult(view, tracks, orientations, curbs, predictions, risks)


def _with_worker(recording: Recording, job: _Job, started: Channel | None) -> Steps:
    try:
        with nullcontext(started) if started else worker(HALVES) as channel:
            first = next(frames := _frames(recording))
            if isinstance(first, Exception):
                raise first
            arrangement = _front_half_apart if first[1].camera.baseline else _back_half_apart
            yield from arrangement(itertools.chain([first], frames), job, channel)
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
    job = _Job(recording.config, curb_map, MotDetections(detections) if detections else None)
    if started or (can_have_worker() and not 0 < recording.count < WORTH_A_WORKER):
        steps = _with_worker(recording, job, started)
    else:
        steps = _alone(recording, job)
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
