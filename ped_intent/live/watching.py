"""Runs the pipeline on a source's newest picture, again and again."""

from __future__ import annotations

import time
from collections.abc import Generator
from dataclasses import replace

from ..core.config import Config
from ..core.errors import InputError
from ..core.notices import Notices
from ..core.rig_config import DASHCAM_VIEW
from ..core.types import FrameResult
from ..health.age import LATE
from ..health.faults import Fault
from ..pipeline import Pipeline
from ..recordings.recording import MOST_RIG_FAULTS
from ..recordings.side_files import read_curb_map
from ..sensors.frame_builder import FrameBuilder
from .source import Source
from .status import StatusBoard

PATIENCE = 0.1  # s of waiting for a picture, between looks at the time


def for_source(config: Config, source: Source) -> Config:
    """A stream or a file is taken for a dashcam's, as `run` takes it."""
    if source.is_device or config.input.field_of_view:
        return config
    return config.updated({"input.field_of_view": DASHCAM_VIEW})


def watch(source: Source, config: Config, board: StatusBoard, seconds: float) -> Generator[FrameResult, None, None]:
    """Each result is on the board before it is given."""
    notices = Notices()
    pipeline, builder = Pipeline(config, read_curb_map(config.curb.map)), FrameBuilder(config, notices)
    builder.gaps, failures, answered = None, 0, False
    to_epoch, end = time.time() - time.monotonic(), time.monotonic() + seconds
    with source:
        while time.monotonic() < end:
            board.awaiting_camera = True
            if (shot := source.newest(PATIENCE)) is None:
                if source.ended:
                    return
                continue
            board.awaiting_camera, stamp_ns = False, round(1e9 * (shot.time + to_epoch))
            try:
                if not builder.in_order(stamp_ns):
                    continue
                frame = builder.frame(stamp_ns, shot.image)
            except InputError as error:
                if (failures := failures + 1) >= MOST_RIG_FAULTS and not answered:
                    raise
                notices.say(f"a frame was skipped: {error}")
                continue
            age = time.monotonic() - shot.time
            result = pipeline.step(frame, age=min(age, LATE) if age > config.runtime.deadline else 0.0)
            if time.monotonic() - shot.time > LATE:
                result = replace(
                    result, view=replace(result.view, scene=result.view.scene.with_faults(Fault.ANSWER_LATE))
                )
            board.post(result, shot.time)
            answered = True
            yield result
