"""Runs the pipeline over one recording, with stereo and detection running ahead on threads of their own."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ..core.types import FrameResult
from ..output.run_folder import RunFolder
from ..pipeline import Pipeline
from ..recordings.recording import Recording
from ..recordings.side_files import MotDetections, read_curb_map

Item = TypeVar("Item")
AHEAD = 3


@dataclass(frozen=True)
class RunOptions:
    report: bool = True
    video: bool = False
    detections: Path | None = None
    progress: bool = True


def _in_background(items: Iterator[Item]) -> Generator[Item, None, None]:
    with ThreadPoolExecutor(1) as worker:
        pending = [worker.submit(next, items, None) for _ in range(AHEAD)]  # type: ignore[arg-type]
        while (item := pending.pop(0).result()) is not None:
            pending.append(worker.submit(next, items, None))  # type: ignore[arg-type]
            yield item


def results_of(recording: Recording, detections: Path | None = None) -> Generator[tuple[int, FrameResult], None, None]:
    pipeline = Pipeline(recording.config, read_curb_map(recording.config.curb.map))
    given = detections and MotDetections(detections)
    views = _in_background((number, pipeline.stereo.step(frame)) for number, frame in recording.frames())
    detected = _in_background(
        (number, view, pipeline.detection.step(view, given.at(number) if given else None)) for number, view in views
    )
    with closing(views), closing(detected):
        for number, view, found in detected:
            yield number, pipeline.interpret(view, found)


def run_recording(recording: Recording, out: Path, options: RunOptions) -> dict[str, Any]:
    """Returns the summary. Nothing is written, and nothing replaced, until a first frame has worked."""
    with closing(results_of(recording, options.detections)) as results:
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
