"""What image files' names say: their order, their times, and which left image goes with which right one."""

from __future__ import annotations

import bisect
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from decimal import Decimal
from itertools import accumulate, pairwise
from pathlib import Path

from ...core.errors import InputError
from ...core.notices import Notices
from ...sensors.pairing import SkewLimit

DEFAULT_FPS = 10.0
SECOND = 10**9  # ns
UNIX_TIMES = 9 * 10**8, 42 * 10**8  # s: the years 1998 to 2103
PERIODS = SECOND // 250, 4 * SECOND  # ns between frames; a factor of 1000, so that exactly one unit fits
LONGEST_STRIDE = 15  # every nth frame kept; whole numbers further apart than this are milliseconds
LEAST_STAMPED = 0.8  # share of names with a stamp, from which the others are strays
RATE_TOLERANCE = 0.1  # share by which the stamps' rate may differ from the given one and be only jitter
_UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)\D?(\d\d)\D?(\d\d)\D{0,4}(\d\d)\D?(\d\d)\D?(\d\d)(?:[._,-]?(\d{1,9}))?(?!\d)"
)
_SECONDS_AND_PARTS = re.compile(r"(?<!\d)(\d{9,10})[_-](\d+)(?!\d)")
_DECIMAL = r"\d+(?:\.\d+)?"


@dataclass(frozen=True)
class Series:
    """One camera's files in order, with what tells them apart: stamps in ns, frame numbers, or nothing."""

    paths: list[Path]
    keys: list[int] | None = None
    stamped: bool = False

    @staticmethod
    def of(keys: dict[Path, int], stamped: bool) -> Series:
        paths = sorted(keys, key=keys.__getitem__)
        return Series(paths, [keys[path] for path in paths], stamped)


def _unix_stamp(number: str) -> int | None:
    """In ns. Its size tells the unit."""
    stamps = (int(Decimal(number) * factor) for factor in _UNITS.values())
    return next((stamp for stamp in stamps if UNIX_TIMES[0] <= stamp // SECOND < UNIX_TIMES[1]), None)


def _unix_stamps(paths: Sequence[Path]) -> dict[Path, int]:
    found = {path: [*filter(None, map(_unix_stamp, re.findall(_DECIMAL, path.stem)))] for path in paths}
    stamps = {path: each[-1] for path, each in found.items() if each}
    # Twenty minutes after the boot, nanoseconds look like Unix milliseconds, but for their steps.
    return stamps if _typical_step(list(stamps.values())) <= LONGEST_STRIDE * SECOND else {}


def _with_parts(times: dict[Path, tuple[int, str]]) -> dict[Path, int]:
    """Whole seconds, and milli-, micro- or nanoseconds whose leading zeros may be left off."""
    digits = max((len(parts) for _, parts in times.values()), default=0)
    if digits not in (0, 3, 6, 9) and not (digits > 6 and len(times) > 1):
        return {}  # a counter, or a camera's number
    scale = 1 if digits > 6 else 10 ** (9 - digits)
    return {path: seconds * SECOND + int(parts or 0) * scale for path, (seconds, parts) in times.items()}


def _split_stamps(paths: Sequence[Path]) -> dict[Path, int]:
    """Such as 1700000000_250000000."""
    found = {path: _SECONDS_AND_PARTS.search(path.stem) for path in paths}
    return _with_parts({path: (int(each[1]), each[2]) for path, each in found.items() if each and _unix_stamp(each[1])})


def _dates(paths: Sequence[Path]) -> dict[Path, int]:
    """Such as 2024-05-17_13-04-59.250, read as UTC."""
    times = {}
    for path in paths:
        if found := _DATE.search(path.stem):
            year, month, day, hour, minute, second = map(int, found.groups()[:6])
            try:
                whole = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
            except ValueError:
                continue
            decimals = found[7] and path.stem[found.start(7) - 1] in ".,"
            times[path] = int(whole.timestamp()), found[7].ljust(9, "0") if decimals else found[7] or ""
    return _with_parts(times)


def _typical_step(keys: Sequence[int]) -> int:
    """The lower quartile, since lost frames only lengthen steps; 0 for a single frame."""
    steps = sorted(later - earlier for earlier, later in pairwise(sorted(set(keys))))
    return steps[(len(steps) - 1) // 4] if steps else 0


def _unit_of(step: int) -> tuple[str, int] | None:
    """The one that makes this step a camera's period, with its length in ns."""
    return next(((unit, ns) for unit, ns in _UNITS.items() if PERIODS[0] <= step * ns < PERIODS[1]), None)


def listed_stamps(numbers: Sequence[str]) -> list[int]:
    """In ns. Numbers with decimals are seconds; whole ones are ns unless their steps show another unit."""
    if any("." in number for number in numbers):
        return [int(Decimal(number) * SECOND) for number in numbers]
    values = [int(number) for number in numbers]
    _, factor = _unit_of(_typical_step(values)) or ("", 1)
    return [value * factor for value in values]


def _varying_numbers(paths: Sequence[Path], pattern: str) -> dict[Path, str]:
    """The last number in the names that differs from each file to the next."""
    fields = [re.findall(pattern, path.stem) for path in paths]
    if len({len(each) for each in fields}) != 1:
        return {}
    varying = [column for column in zip(*fields, strict=True) if len(set(column)) > 1]
    # With other numbers changing too, as in clip_frame, the last one only counts if they all agree on the order.
    for column in varying[::-1]:
        values = [Decimal(each) for each in column]
        if len(set(values)) == len(paths) and (len(varying) == 1 or values == sorted(values)):
            return dict(zip(paths, column, strict=True))
    return {}


def _by_own_clock(paths: Sequence[Path], notices: Notices, counted: bool) -> Series:
    """Frame numbers, or times since the start or the boot, whose unit shows in their steps."""
    decimals = _varying_numbers(paths, _DECIMAL)
    if any("." in number for number in decimals.values()):
        stamps = {path: int(Decimal(number) * SECOND) for path, number in decimals.items()}
        if PERIODS[0] <= _typical_step(list(stamps.values())) < PERIODS[1]:
            return Series.of(stamps, stamped=True)
    numbers = {path: int(number) for path, number in _varying_numbers(paths, r"\d+").items()}
    if not numbers:
        return Series(list(paths))
    step = _typical_step(list(numbers.values()))
    if step > LONGEST_STRIDE and not counted and (found := _unit_of(step)):
        unit, factor = found
        notices.say_once(
            f"the images' names are taken for {unit}, which makes {SECOND / step / factor:.3g} Hz: "
            "if they are frame numbers, give the images' rate with --fps"
        )
        return Series.of({path: number * factor for path, number in numbers.items()}, stamped=True)
    return Series.of(numbers, stamped=False)


def read_names(paths: Sequence[Path], notices: Notices, counted: bool = False) -> Series:
    """`paths` are in natural order. `counted` says that small whole numbers are no times: the rate is known."""
    for read in (_split_stamps, _unix_stamps, _dates):
        stamps = read(paths)
        distinct, step = len(set(stamps.values())), _typical_step(list(stamps.values()))
        if stamps and distinct >= LEAST_STAMPED * len(paths) and (step >= PERIODS[0] or len(paths) == 1):
            if strays := [path for path in paths if path not in stamps]:
                notices.say_once(f"{len(strays)} images, such as {strays[0].name}, have no stamp and are left out")
            return Series.of(stamps, stamped=True)
    series = _by_own_clock(paths, notices, counted)
    shapes = Counter(re.sub(_DECIMAL, "#", path.stem) for path in paths)
    if len(shapes) > 1 and (series.keys is None or min(shapes.values()) > 1):
        notices.say_once(
            f"the images' names follow several patterns ({', '.join(list(shapes)[:3])}), and all are run as one "
            "sequence: keep one camera's frames in a folder, and nothing else"
        )
    return series


def frame_stamps(series: Series, fps: float, notices: Notices) -> list[int]:
    """In ns. A given rate wins over stamps; a gap in stamps or numbers stays a gap in time."""
    keys = series.keys or list(range(len(series.paths)))
    if series.stamped and not fps:
        return keys
    if not fps:
        notices.say_once(f"no frame rate is stated: assuming {DEFAULT_FPS:g} Hz; give it with --fps")
    step = _typical_step(keys) or 1
    slots = [0, *accumulate(max(round((later - earlier) / step), 1) for earlier, later in pairwise(keys))]
    if missing := slots[-1] + 1 - len(slots):
        notices.say_once(f"{missing} frames are missing from the images' numbering: the gaps count as time")
    if series.stamped and len(keys) > 1 and abs(SECOND / step / fps - 1) > RATE_TOLERANCE:
        notices.say_once(f"the images' stamps say {SECOND / step:.3g} Hz, but the given {fps:g} Hz is used")
    return [round(slot * SECOND / (fps or DEFAULT_FPS)) for slot in slots]


def _by_stamp(left: Sequence[int], right: Sequence[int], fixed_skew: float) -> list[int | None]:
    """The same tolerance as in a bag."""
    limit = SkewLimit(fixed_skew)
    for stamp in left:
        limit.note(stamp)
    skew, partners = limit.seconds * SECOND, []
    for stamp in left:
        after = bisect.bisect_left(right, stamp)
        gap, index = min((abs(right[each] - stamp), each) for each in (after - 1, after) if 0 <= each < len(right))
        partners.append(index if gap <= skew else None)
    if partners.count(None) == len(left):
        raise InputError(
            f"no left image has a right one within {skew / 1e6:.0f} ms, going by their stamps: "
            "trigger the cameras together, or raise input.max_stamp_skew"
        )
    return partners


def partners(left: Series, right: Series, fixed_skew: float, notices: Notices) -> list[Path | None]:
    """By stamp or by number, so that one missing file does not shift all later pairs."""
    if left.stamped and right.stamped and left.keys and right.keys:
        found = _by_stamp(left.keys, right.keys, fixed_skew)
        return [None if index is None else right.paths[index] for index in found]

    def names(series: Series) -> list[object]:
        if series.keys and left.keys and right.keys and left.stamped == right.stamped:
            return list(series.keys)
        return [tuple(map(int, re.findall(r"\d+", path.stem))) or path.stem for path in series.paths]

    by_name = dict(zip(names(right), right.paths, strict=True))
    paths = [by_name.get(name) for name in names(left)]
    if len(left.paths) == len(right.paths) and paths.count(None) > len(paths) / 2:
        if len(paths) > 1:
            notices.say_once("the left and right images have different names, and are paired by their order")
        return list(right.paths)
    if not any(paths):
        raise InputError(
            f"the {len(left.paths)} left and {len(right.paths)} right images cannot be paired: "
            "give partners the same name"
        )
    return paths
