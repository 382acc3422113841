"""The files in which a dashcam saves one drive: their order, and which camera each is from."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

from ..images.files import natural_order
from .files import is_video, named_as_videos

_DATE = re.compile(r"(?<!\d)(?:20)?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_ T]{0,2}(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)")
_FRONT_WORDS = re.compile(r"front|forward", re.IGNORECASE)
_OTHER_WORDS = re.compile(r"rear|back|left|right|inside|interior|cabin", re.IGNORECASE)
# The camera's letter may follow one for the mode (normal, event, parking, manual), and come before one for the quality.
_LETTER = re.compile(r"(?:^|[\d_ -]|^MOV|^REC|^FILE)[NEPM]?([FARBIC])[HL]?(?=$|[\d_ -])", re.IGNORECASE)
_FRONT_LETTERS = "FA"


@dataclass(frozen=True)
class Drive:
    files: list[Path]  # of one camera, in order
    others: list[Path]  # of the cameras that are left out
    from_front: bool  # as far as the names tell


def named_time(path: Path) -> float | None:
    """Unix time, if the camera's clock were in UTC."""
    for match in _DATE.finditer(path.stem):
        year, month, day, hour, minute, second = map(int, match.groups())
        try:
            return datetime(2000 + year, month, day, hour, minute, second, tzinfo=timezone.utc).timestamp()
        except ValueError:
            continue
    return None


def looks_ahead(name: str) -> bool | None:
    """By a file's or a folder's name; None if that does not tell."""
    if _OTHER_WORDS.search(name):
        return False
    if _FRONT_WORDS.search(name):
        return True
    letters = _LETTER.findall(name)
    return letters[-1].upper() in _FRONT_LETTERS if letters else None


def _by_time(files: list[Path]) -> list[Path] | None:
    starts = defaultdict[float, list[Path]](list)
    for path in files:
        if (time := named_time(path)) is None:
            return None
        starts[time].append(path)
    if any(len(same) > 1 and not all(looks_ahead(path.stem) for path in same) for same in starts.values()):
        return None  # cameras whose names say nothing
    # Some cameras save a small copy for phones beside each file.
    return [max(starts[time], key=lambda path: path.stat().st_size) for time in sorted(starts)]


def _by_counter(files: list[Path], others: list[Path]) -> list[Path] | None:
    """Names that differ in one number, without a gap. The other cameras' files may take numbers in between."""
    files = natural_order(files)
    if len({re.sub(r"\d+", "0", path.name.lower()) for path in files}) > 1:
        return None
    for earlier, later in itertools.pairwise(re.findall(r"\d+", path.stem) for path in files):
        steps = [int(second) - int(first) for first, second in zip(earlier, later, strict=True) if first != second]
        chapter = files[0].stem.startswith(("GH", "GX", "GP")) and steps == [10**4]  # GoPro counts in the middle
        if not (chapter or (len(steps) == 1 and 0 < steps[0] <= 1 + -(-len(others) // len(files)))):
            return None
    return files


def drive_in(folder: Path) -> Drive | None:
    """None where the videos are fewer than two, or their names do not make them one drive."""
    named = named_as_videos(folder)  # a file that was cut short may not even begin as a video
    others = [path for path in named if looks_ahead(path.stem) is False]
    from_front = len(others) < len(named)
    files, others = ([path for path in named if path not in others], others) if from_front else (named, [])
    if len(named) < 2 or not any(map(is_video, files)):
        return None
    ordered = _by_time(files) or _by_counter(files, others)
    return Drive(ordered, others, from_front) if ordered else None
