"""The files of one run. Each is valid however early the run ends."""

from __future__ import annotations

import errno
import json
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any

import cv2
import numpy as np

from ..core.errors import InputError
from ..core.types import FrameResult
from ..files.safe_writing import LineFile, naming, staged, write_whole
from ..health.tally import Tally
from ..recordings.recording import Recording
from ..recordings.video import open_capture
from .frame_record import frame_record
from .moments import Moments
from .overlay import draw_overlay
from .report import Report

FORMAT_VERSION = 1
FILES = ("frames.jsonl", "summary.json", "report.html", "results.mcap", "video.mp4")
FRAMES, SUMMARY, REPORT, MCAP, VIDEO = FILES
TRUTH = "truth.jsonl"  # beside the results of a simulated drive

_SUMMARY_KEYS = {"version", "recording", "complete", "frames", "pedestrians", "moments"}
_HEAD = 512  # bytes of a file that show who wrote it
_SIGNATURES = {
    FRAMES: rb'\{"version":\d+,"frame":',
    TRUTH: rb'\{"version": \d+, "simulated": true',
    REPORT: rb"<!doctype html>\s.*<title>ped_intent: ",
    MCAP: rb"\x89MCAP0\r\n\x01.{12}ros2.{4}ped_intent",
}
_VIDEO_MARK = b"\0\0\0\x12freeped_intent"  # an MP4 box that players skip


def file_names(report: bool, video: bool) -> list[str]:
    return [FRAMES, SUMMARY, *([REPORT, MCAP] if report else []), *([VIDEO] if video else [])]


def read_summary(folder: Path) -> dict[str, Any] | None:
    """None where there is no summary.json, or one that another program wrote."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes()) if (folder / SUMMARY).is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and summary.keys() >= _SUMMARY_KEYS else None


def _video_frames(path: Path) -> int:
    """Of a video in the codec that we write; 0 for any other file."""
    capture = open_capture(path)
    codec, count = int(capture.get(cv2.CAP_PROP_FOURCC)), int(capture.get(cv2.CAP_PROP_FRAME_COUNT))
    capture.release()
    return count if codec in (cv2.VideoWriter.fourcc(*"mp4v"), cv2.VideoWriter.fourcc(*"FMP4")) else 0


def _is_our_video(path: Path, head: bytes) -> bool:
    if head[4:8] != b"ftyp":
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_VIDEO_MARK), 0))
        if file.read() == _VIDEO_MARK:
            return True
    # Release 0.1.0 neither marks its video nor lists its files. That video has every frame of the run but the first.
    summary = read_summary(path.parent)
    if summary is None or "files" in summary:
        return False
    unfinished = b"free\0\0\0\0mdat" in head and not summary["complete"]  # killed before the length was filled in
    return unfinished or 1 < _video_frames(path) + 1 == summary["frames"]


def _is_result(path: Path) -> bool:
    """Whether a run wrote this file, going by its content."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not head or (path.name == FRAMES and not path.is_symlink()):  # nothing to lose, or what --overwrite is about
        return True
    if path.name == SUMMARY:
        return read_summary(path.parent) is not None
    return _is_our_video(path, head) if path.name == VIDEO else bool(re.match(_SIGNATURES[path.name], head, re.DOTALL))


def earlier_results(out: Path) -> list[Path]:
    return [out / name for name in FILES if _is_result(out / name)]


def refuse_to_overwrite(out: Path) -> None:
    if earlier := earlier_results(out):
        raise InputError(f"{out} already holds {earlier[0].name}: choose another --out, or pass --overwrite")


def refuse_foreign_files(out: Path, names: Sequence[str], recording: Path | None = None) -> None:
    """Not even --overwrite replaces what a run did not write, or what it is about to read."""
    for path in (out / name for name in names):
        if (path.is_file() or path.is_dir()) and not _is_result(path):
            raise InputError(f"{path} was not written by ped-intent, and is kept: move it, or choose another --out")
    if recording and recording.is_file() and any(recording.samefile(path) for path in earlier_results(out)):
        raise InputError(f"{recording} would be replaced by its own results: choose another --out")


class _Video:
    def __init__(self, draft: Path) -> None:
        self._draft, self._count = draft, 0
        self._writer: cv2.VideoWriter | None = None

    def write(self, picture: np.ndarray, period: float) -> bool:
        """False where OpenCV has no encoder."""
        if self._writer is None:
            self._size = picture.shape[1::-1]
            codec = cv2.VideoWriter.fourcc(*"mp4v")
            self._writer = cv2.VideoWriter(str(self._draft), codec, round(1 / period, 2), self._size)
        if not self._writer.isOpened():
            return False
        self._writer.write(picture if picture.shape[1::-1] == self._size else cv2.resize(picture, self._size))
        self._count += 1
        return True

    def close(self) -> None:
        if self._writer is not None:
            self._writer.release()
        if not self._count:
            self._draft.unlink(missing_ok=True)
            return
        if _video_frames(self._draft) != self._count:  # OpenCV reports no failed write
            raise OSError(errno.EIO, "The video could not be written whole")
        with self._draft.open("ab") as file:
            file.write(_VIDEO_MARK)


class RunFolder:
    def __init__(self, out: Path, recording: Recording, report: bool, video: bool) -> None:
        self._out, self._recording, self._names = out, recording, file_names(report, video)
        self._moments, self._tally, self._frames = Moments(), Tally(recording.notices), 0
        self._pedestrians: set[int] = set()
        self._time, self._period, self._last_ns = 0.0, 0.1, -1
        self._complete = False
        out.mkdir(parents=True, exist_ok=True)
        refuse_foreign_files(out, self._names, recording.path)
        earlier = earlier_results(out)
        self._write_summary()  # first, so that no moment finds `complete` beside missing files
        for path in earlier:
            if path.name != SUMMARY and not (path.is_symlink() and path.name in self._names):
                path.unlink()
        self._report = self._mcap = self._video = None
        with ExitStack() as files:  # closed last to first, and each even if another fails
            if report:
                from .results_mcap import ResultsMcap  # slow to import

                self._report = Report(out / REPORT, self.summary["name"], recording.count, recording.config)
                files.push(self._close_report)
                self._mcap = ResultsMcap(out / MCAP, recording.config)
                files.callback(naming(out / MCAP)(self._mcap.close))
            if video:
                files.callback(self._close_video)
                self._video_file = ExitStack()
                self._video = _Video(self._video_file.enter_context(staged(out / VIDEO)))
            self._lines = LineFile(out / FRAMES)
            files.callback(self._lines.close)
            self._files = files.pop_all()

    @property
    def summary(self) -> dict[str, Any]:
        recording = self._recording
        return {
            "version": FORMAT_VERSION,
            "recording": str(recording.path),
            "name": recording.path.absolute().name,
            "kind": recording.kind,
            "complete": self._complete,
            "frames": self._frames,
            "pedestrians": len(self._pedestrians),
            "moments": self._moments.found,
            **self._tally.summary(recording.span),
            "notices": recording.notices.summary(),
            "notes": recording.notices.notes,
            "files": self._names,
        }

    def _write_summary(self) -> None:
        write_whole(self._out / SUMMARY, json.dumps(self.summary, indent=1).encode() + b"\n")

    def write(self, number: int, result: FrameResult) -> None:
        scene, record = result.view.scene, frame_record(number, result)
        if self._frames:
            step = scene.seconds_since(self._last_ns)
            self._period = step if 0 < step < 3 else self._period
            self._time += self._period
        self._lines.write(json.dumps(record, separators=(",", ":"), allow_nan=False))
        self._frames, self._last_ns = self._frames + 1, scene.stamp_ns
        self._pedestrians.update(track.id for track in result.tracks)
        self._moments.note(record, self._time)
        self._tally.see(scene)
        if not (self._report or self._video):
            return
        overlay = draw_overlay(result, self._recording.config)
        if self._report and self._mcap:
            with naming(self._out / REPORT):
                self._report.write(number, self._time, result, overlay)
            with naming(self._out / MCAP):
                self._mcap.write(result, overlay)
        # The first frame only tells the frame rate.
        if self._video and self._frames > 1 and not self._video.write(overlay, self._period):
            self._recording.notices.say_once(
                "this OpenCV cannot write MP4, so there is no video.mp4: play the drive in report.html"
            )

    def _close_video(self) -> None:
        """On its own stack, so that an interrupted run keeps its video and only a broken video is dropped."""
        with self._video_file:
            if self._video:
                self._video.close()

    def _close_report(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._report:
            with naming(self._out / REPORT):
                self._report.close(self.summary | {"complete": self._complete and kind is None})

    def __enter__(self) -> RunFolder:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._complete = error is None
        if self._complete:
            self._tally.finish(self._recording.span)
        try:
            self._files.close()
        except BaseException:
            self._complete = False
            raise
        finally:
            self._write_summary()
