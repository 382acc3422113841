"""Saves the seconds round each warning: the pictures as they came, and their results."""

from __future__ import annotations

import itertools
import json
import logging
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ..core.types import FrameResult
from ..files.safe_writing import write_whole
from ..output.frame_record import frame_record

BEFORE = 5.0  # s that are kept ahead of a warning
AFTER = 3.0  # s after its end
LONGEST = 60.0  # s of one clip; a longer run of warnings goes on in the next
RATE = 30  # Hz of the video, in which each picture stays until the next was taken
JPEG_QUALITY = 90  # at which pictures wait in memory
log = logging.getLogger(__name__)


class _Kept(NamedTuple):
    time: float  # s since 1970
    jpeg: np.ndarray
    record: dict[str, object]

    @property
    def picture(self) -> np.ndarray:
        return np.asarray(cv2.imdecode(self.jpeg, cv2.IMREAD_COLOR))


def _new_folder(out: Path, began: float) -> Path:
    name = time.strftime("%Y-%m-%d_%H-%M-%S", time.localtime(began))
    free = (out / (f"{name}_{count}" if count > 1 else name) for count in itertools.count(1))
    (folder := next(each for each in free if not each.exists())).mkdir(parents=True)
    return folder


def _write_clip(folder: Path, frames: list[_Kept]) -> None:
    numbers = [round((each.time - frames[0].time) * RATE) for each in frames]
    lines = (json.dumps(each.record | {"frame": number}) + "\n" for each, number in zip(frames, numbers, strict=True))
    write_whole(folder / "frames.jsonl", "".join(lines).encode())
    size = frames[0].picture.shape[1::-1]
    writer = cv2.VideoWriter(str(folder / "clip.mp4"), cv2.VideoWriter.fourcc(*"mp4v"), RATE, size)
    if not writer.isOpened():
        raise OSError("this OpenCV has no MPEG-4 encoder")
    for each, count in zip(frames, np.diff(numbers, append=numbers[-1] + 1), strict=True):
        picture = cv2.resize(each.picture, size)
        for _ in range(count):
            writer.write(picture)
    writer.release()


class ClipSaver:
    """Compresses and writes in threads of its own, so that a slow disk delays no warning."""

    def __init__(self, out: Path) -> None:
        self._out, self._frames = out, deque[_Kept]()
        self._compressor, self._writer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._first: float | None = None  # when the present clip's first warning came
        self._last = 0.0  # and its latest

    def add(self, result: FrameResult) -> None:
        self._compressor.submit(self._keep, result)

    def close(self) -> None:
        self._compressor.shutdown()
        self._finish()
        self._writer.shutdown()

    def _keep(self, result: FrameResult) -> None:
        now, frames = result.view.scene.stamp_ns * 1e-9, self._frames
        if self._first is not None and (now - self._last > AFTER or now - frames[0].time > LONGEST):
            self._finish()
        jpeg = cv2.imencode(".jpg", result.view.left, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
        frames.append(_Kept(now, jpeg, frame_record(0, result)))
        while self._first is None and now - frames[0].time > BEFORE:
            frames.popleft()
        if any(risk.warning for risk in result.risks):
            self._first, self._last = now if self._first is None else self._first, now

    def _finish(self) -> None:
        if self._first is not None:
            self._writer.submit(self._save, self._first, list(self._frames))
        self._first = None

    def _save(self, began: float, frames: list[_Kept]) -> None:
        try:
            _write_clip(folder := _new_folder(self._out, began), frames)
        except OSError as error:
            log.warning("a warning's clip was not saved (%s): check %s and the free space", error, self._out)
        else:
            log.info("saved %s", folder)
