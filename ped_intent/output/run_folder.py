"""The files of one run. Each is valid however early the run ends."""

from __future__ import annotations

import json
from pathlib import Path
from types import TracebackType
from typing import Any

import cv2

from ..core.errors import InputError
from ..core.types import FrameResult
from ..recordings.recording import Recording
from .frame_record import frame_record
from .moments import Moments
from .overlay import draw_overlay
from .report import Report

FORMAT_VERSION = 1
FILES = ("frames.jsonl", "summary.json", "report.html", "results.mcap", "video.mp4")


def refuse_to_overwrite(out: Path) -> None:
    if earlier := [name for name in FILES if (out / name).exists()]:
        raise InputError(f"{out} already holds {earlier[0]}: choose another --out, or pass --overwrite")


class RunFolder:
    def __init__(self, out: Path, recording: Recording, report: bool, video: bool) -> None:
        self._out, self._recording, self._wants_video = out, recording, video
        self._moments, self._frames = Moments(), 0
        self._pedestrians: set[int] = set()
        self._time, self._period, self._last_ns = 0.0, 0.1, -1
        self._video: cv2.VideoWriter | None = None
        self._complete = False
        out.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            (out / name).unlink(missing_ok=True)
        self._write_summary()
        # One write a line, so no line is left half written.
        self._lines = (out / "frames.jsonl").open("wb", buffering=0)
        self._report = self._mcap = None
        if report:
            from .results_mcap import ResultsMcap  # slow to import

            self._report = Report(out / "report.html", self.summary["name"], recording.count, recording.config)
            self._mcap = ResultsMcap(out / "results.mcap", recording.config)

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
            "notices": recording.notices.summary(),
        }

    def _write_summary(self) -> None:
        partial = self._out / "summary.json.part"
        partial.write_text(json.dumps(self.summary, indent=1) + "\n")
        partial.replace(self._out / "summary.json")

    def write(self, number: int, result: FrameResult) -> None:
        scene, record = result.view.scene, frame_record(number, result)
        if self._frames:
            step = scene.seconds_since(self._last_ns)
            self._period = step if 0 < step < 3 else self._period
            self._time += self._period
        self._lines.write(json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n")
        self._frames, self._last_ns = self._frames + 1, scene.stamp_ns
        self._pedestrians.update(track.id for track in result.tracks)
        self._moments.note(record, self._time)
        if scene.blind:
            self._recording.notices.say(
                "the camera is blind (covered, dark or dazzled): such frames are marked, and do not mean an empty road"
            )
        elif scene.camera.baseline and result.view.disparity is None:
            self._recording.notices.say("the right camera is blind: such frames run on the left one alone")
        if not (self._report or self._wants_video):
            return
        overlay = draw_overlay(result, self._recording.config)
        if self._report and self._mcap:
            self._report.write(number, self._time, result, overlay)
            self._mcap.write(result, overlay)
        if self._wants_video and self._frames > 1:  # the first frame only tells the frame rate
            self._video = self._video or cv2.VideoWriter(
                str(self._out / "video.mp4"),
                cv2.VideoWriter.fourcc(*"mp4v"),
                round(1 / self._period, 2),
                overlay.shape[1::-1],
            )
            if not self._video.isOpened():
                self._recording.notices.say_once(
                    "this OpenCV cannot write MP4, so there is no video.mp4: play the drive in report.html"
                )
            self._video.write(overlay)

    def __enter__(self) -> RunFolder:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._complete = error is None
        self._lines.close()
        if self._report and self._mcap:
            self._report.close(self.summary)
            self._mcap.close()
        if self._video:
            self._video.release()
        self._write_summary()
