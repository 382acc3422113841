"""Finds the GPS logs of a video's files, and the moment in them at which each file begins."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.notices import Notices
from ...core.rig_config import InputConfig
from .drive import named_time
from .files import list_videos
from .gps_log import DAY, SUFFIXES, GpsLog, read_gps_log
from .reader import Reader

ZONES = np.arange(-12, 14.5, 0.5) * 3600  # s by which a camera's clock may be ahead of UTC
TOGETHER = 5.0  # s within which a log and a video begin, or end, together
HEAD = 4096  # bytes in which a log shows its format


def _is_log(path: Path) -> bool:
    if path.suffix.lower() not in SUFFIXES or path.name.startswith(".") or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(HEAD)
    return path.suffix.lower() in (".gpx", ".nmea") or b"RMC," in head or b"GGA," in head


def _clock(reader: Reader) -> float | None:
    """When the file began by the camera's own clock."""
    if (named := named_time(reader.path)) is not None:
        return named
    with suppress(KeyError, ValueError):
        made = datetime.fromisoformat(reader.tags["creation_time"].removesuffix("Z"))
        return made.replace(tzinfo=made.tzinfo or timezone.utc).timestamp()
    return None


def _by_clock(log: GpsLog, clock: float, seconds: float) -> float | None:
    """The log's time at the video's start, if just one time zone makes the two meet."""
    first, last = log.times[0], log.times[-1]
    starts = clock - ZONES if first > DAY else np.unique((clock - ZONES - first + DAY / 2) % DAY + first - DAY / 2)
    meeting = starts[(starts < last) & (starts + seconds > first)]
    together = meeting[abs(meeting - first) <= TOGETHER]
    return next((float(each[0]) for each in (together, meeting) if len(each) == 1), None)


def _start(log: GpsLog, clock: float | None, seconds: float, own: bool) -> float | None:
    """`own` if the log was made for this video, as its name shows or the user says."""
    if clock is not None and (start := _by_clock(log, clock, seconds)) is not None:
        return start
    longer = log.times[-1] - log.times[0] - seconds
    return float(log.times[0]) if (longer if own else abs(longer)) <= TOGETHER else None


def _read(paths: Sequence[Path], notices: Notices) -> list[GpsLog]:
    """A file that was only found may be there for another reason, so it costs no more than a notice."""
    logs = []
    for path in paths:
        try:
            logs.append(read_gps_log(path))
        except InputError as error:
            notices.say_once(f"a GPS log was found and is not used: {error}")
    return logs


def match_logs(readers: Sequence[Reader], config: InputConfig, notices: Notices) -> list[tuple[GpsLog, float] | None]:
    """For each file its log, and the log's time at its start."""
    if config.gps_log == "none":
        return [None] * len(readers)
    folder, stems = readers[0].path.parent, [reader.path.stem for reader in readers]
    if config.gps_log:
        shared, own = [read_gps_log(Path(config.gps_log))], {}
    else:
        paths = [path for path in sorted(folder.iterdir()) if _is_log(path)]
        taken = {path.stem for path in list_videos(folder)} if paths else set()
        shared = _read([path for path in paths if path.stem not in taken], notices)
        own = {log.path.stem: log for log in _read([path for path in paths if path.stem in stems], notices)}
    lengths, clocks = [reader.count / (config.fps or reader.rate) for reader in readers], list(map(_clock, readers))
    offsets = np.cumsum([0.0, *lengths[:-1]])
    if None not in clocks and len(set(clocks)) == len(clocks):
        offsets = np.array(clocks, float) - clocks[0]

    def start(log: GpsLog, index: int) -> float | None:
        if config.gps_start >= 0 and len(shared) + len(own) == 1:
            return float(log.times[0] + config.gps_start + offsets[index])
        if log is own.get(stems[index]):
            return _start(log, clocks[index], lengths[index], own=True)
        whole = offsets[-1] + lengths[-1]
        if len(shared) == 1:
            begun = _start(log, clocks[0], whole, own=bool(config.gps_log))
        else:
            begun = None if clocks[0] is None else _by_clock(log, clocks[0], whole)
        return None if begun is None else begun + float(offsets[index])

    def match(index: int) -> tuple[GpsLog, float] | None:
        logs = [own[stems[index]]] if stems[index] in own else shared
        placed = [(log, time) for log in logs if (time := start(log, index)) is not None]
        return max(placed, key=lambda each: _fixes_within(each[0], each[1], lengths[index]), default=None)

    matches = [match(index) for index in range(len(readers))]
    if (logs := [*own.values(), *shared]) and not any(matches):
        notices.say_once(
            f"{logs[0].path.name} is not used, since the video's place in it is not known: name the log in "
            "input.gps_log, and set input.gps_start to the seconds from its first fix to the video's start"
        )
    return matches


def _fixes_within(log: GpsLog, start: float, seconds: float) -> int:
    return int(((log.times >= start) & (log.times <= start + seconds)).sum())
