"""A video file, or a drive's files one after another, as one camera."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from ...core.config import Config
from ...core.errors import InputError
from ...core.rig_config import DASHCAM_VIEW, PHONE_VIEW
from ...core.types import Frame
from ...health.faults import Fault
from ...sensors.calibration.files import looks_like_calibration, named_file
from ...sensors.frame_builder import FrameBuilder
from ...sensors.upright import TURNS
from ..images.names import SECOND
from ..recording import LazyFrame, Recording
from ..side_calibration import calibrate
from .drive import Drive, named_time
from .framing import Framing, find_framing
from .gps_match import match_logs
from .logged_speed import LoggedMotion, LoggedSpeed
from .opencv_reader import GET_PYAV, OpenCvReader
from .pace import PaceCheck, remark_on_tags
from .picture import Shot
from .reader import Reader
from .repeats import without_repeats
from .timeline import Timeline

OLDEST_PYAV = 15  # older ones do not all tell which stream is marked to be played


def _has_pyav() -> bool:
    try:
        return int(import_module("av").__version__.partition(".")[0]) >= OLDEST_PYAV
    except ImportError:
        return False


def open_reader(path: Path, stream: int = 0) -> Reader:
    if _has_pyav():
        from .pyav_reader import PyAvReader

        return PyAvReader(path, stream)
    if stream:
        raise InputError(f"input.video_stream needs PyAV {OLDEST_PYAV} or newer: {GET_PYAV}")
    return OpenCvReader(path)


class Video(Recording):
    kind = "video"

    def __init__(self, path: Path, config: Config, drive: Drive | None = None) -> None:
        super().__init__(path, config)
        self._readers = self._open_drive(drive) if drive else [open_reader(path, config.input.video_stream)]
        self.rate = self._readers[0].rate
        self.count = sum(reader.count for reader in self._readers)
        lengths = [reader.count / (config.input.fps or reader.rate) for reader in self._readers]
        self.span = sum(lengths) - 1 / (config.input.fps or self.rate) if self.count else None
        self._say_what_the_files_lack()
        self._framing = self._frame_the_view()
        self._logs = match_logs(self._readers, config.input, self.notices)
        if names := list(dict.fromkeys(match[0].path.name for match in self._logs if match)):
            self.notices.note(f"the car's speed is taken from {names[0]}" + " and further logs" * (len(names) > 1))
        self._speed, self._number = LoggedSpeed(self.notices), 0

    def _open_drive(self, drive: Drive) -> list[Reader]:
        readers, errors = [], []
        for file in drive.files:
            try:
                readers.append(open_reader(file, self.config.input.video_stream))
            except InputError as error:
                errors.append(error)
        if not readers:
            raise errors[0]
        for each in errors:
            self.notices.say_once(f"a file of the drive is skipped: {each}")
        if len(readers) > 1:
            self.notices.note(
                f"{len(readers)} files run as one drive, from {readers[0].path.name} to {readers[-1].path.name}"
            )
        if drive.others:
            self.notices.note(f"the files of the rear and other cameras are left out, such as {drive.others[0].name}")
        if not drive.from_front:
            self.notices.say_once("by their names, these files are not the front camera's: give that camera's folder")
        return readers

    def _say_what_the_files_lack(self) -> None:
        first, remarks = self._readers[0], [text for reader in self._readers for text in reader.remarks]
        if not self.config.input.fps:
            remarks.append(remark_on_tags(first.tags, first.rate))
            if not first.has_times:
                remarks.append(f"{first.path.name} has no frame times: assuming {first.rate:g} Hz; give it with --fps")
        for text in filter(None, remarks):
            self.notices.say_once(text)

    def _builder(self, config: Config) -> FrameBuilder:
        builder, file = FrameBuilder(config, self.notices), self._readers[0].path
        own = named_file(file.parent, file.stem)  # which may as well be the parameters for this drive
        named = [(own if own and looks_like_calibration(own) else None, None), (named_file(file.parent, "left"), None)]
        calibrate(builder, self, named, [])
        return builder

    def _frame_the_view(self) -> Framing:
        """Also settles the lens that is assumed, and the turn that is left to the frame builder."""
        given, reader = self.config.input, self._readers[0]
        calibration = self._builder(self.config).calibrations[0]
        # A calibration describes the pictures as they were when it was made, so nothing is guessed against it.
        as_stored = calibration and (not all(calibration.size) or sorted(calibration.size) == sorted(reader.size))
        asked = replace(given, crop="none") if as_stored and given.crop == "auto" else given
        framing, (width, height) = find_framing(reader, asked, self.notices)
        self._turn_left = "none"
        if calibration:
            self._turn_left = list(TURNS)[framing.turns]
            framing = replace(framing, turns=0, stretches=not as_stored)
        view = given.field_of_view or (PHONE_VIEW if height > width else DASHCAM_VIEW)
        self.config = self.config.updated({"input.field_of_view": view})
        return framing

    def _all_shots(self) -> Iterator[Shot]:
        timeline, ended = Timeline(self.config.input.fps, self.notices), None
        for reader in self._readers:
            named = named_time(reader.path)
            yield from timeline.shots(reader, None if named is None or ended is None else named - ended)
            ended = None if named is None else named + timeline.lasted
        if timeline.time and (len(self._readers) > 1 or timeline.jumped or self.span is None):  # no header tells it
            self.span = timeline.time - timeline.inserted

    def _shots(self) -> Iterator[Shot]:
        """Each with the view that the pipeline gets."""
        for shot in without_repeats(self._all_shots(), self.notices):
            if not (self.for_replay and shot.picture.damaged):  # an image message has no way to say so
                shot.picture.image = self._framing.view(shot.picture)
                yield shot

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        builder = self._builder(self.config.updated({"input.rotate": self._turn_left}))
        if any(self._logs):
            builder.motion = LoggedMotion(self._speed)
        else:
            builder.pictures_only = self.for_replay
        pace = PaceCheck(self.notices, rate_given=bool(self.config.input.fps))
        return (partial(self._frame, builder, pace, shot) for shot in self._shots())

    def _frame(self, builder: FrameBuilder, pace: PaceCheck, shot: Shot) -> Frame | None:
        stamp_ns, self._number = round(shot.time * SECOND), shot.number
        if not builder.in_order(stamp_ns):
            return None
        if match := self._logs[shot.file]:
            self._speed.follow(match[0], match[1] - shot.file_start)
        else:
            self._speed.follow(None, 0.0)
        frame = builder.frame(stamp_ns, shot.picture.image)
        pace.see(shot.picture, frame.ego)
        if isinstance(builder.motion, LoggedMotion):
            frame = replace(frame, ego=builder.motion.labelled(frame.ego))
        known = {Fault.PICTURE_DAMAGED: shot.picture.damaged, Fault.PICTURE_TURNED: self._framing.seems_turned}
        return _with_faults(frame, {fault for fault, holds in known.items() if holds})

    def frames(self) -> Iterator[tuple[int, Frame]]:
        """Numbered as in the file, so that given detections still fit where copies are left out."""
        return ((self._number, frame) for _, frame in super().frames())


def _with_faults(frame: Frame, faults: set[Fault]) -> Frame:
    """Beside those that the monitors found. A frame that is only replayed has not been inspected."""
    if not (faults and frame.inspection):
        return frame
    return replace(frame, inspection=replace(frame.inspection, faults=frame.inspection.faults | faults))
