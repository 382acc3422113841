"""The time column of a tracks CSV, which must be in seconds and often is not."""

from __future__ import annotations

import numpy as np

from ...core.notices import log
from ...files.table import Table

LATEST = 1e11  # s; Unix time in milliseconds passed this in 1973, and in seconds never will
LONGEST_STEP = 4.0  # s between a track's rows; 240 Hz in milliseconds is more, and no walk is sampled so rarely
FEWEST_STEPS = 3  # one or two long steps may be a gap
FASTEST = 50.0  # m/s; beyond any person, even as seen from a moving car
TYPICAL_STEP = 25  # percentile; low, since gaps only lengthen steps
_UNITS = (("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9))


def _cure(value: float, most: float) -> str:
    """Names the first unit in which `value` is at most `most` seconds."""
    unit, factor = next(((unit, factor) for unit, factor in _UNITS if value / factor <= most), _UNITS[-1])
    return f"t must be in seconds; these look like {unit}, so divide them by {factor:,.0f}"


def seconds_of(table: Table) -> np.ndarray:
    """The column t. A unit that cannot be seconds is refused, and a suspect one is warned of."""
    time = table.numbers("t", required=True, largest=np.inf)
    if (late := abs(time) > LATEST).any():
        row = int(late.argmax())
        raise table.error(row, f"t is {table.text('t')[row]}, but {_cure(abs(time[row]), LATEST)}")
    tracks = np.unique(table.text("track_id"), return_inverse=True)[1]
    order = np.lexsort((time, tracks))
    steps = np.diff(time[order])
    within = (np.diff(tracks[order]) == 0) & (steps > 0)
    if within.sum() < FEWEST_STEPS:
        return time
    step = float(np.percentile(steps[within], TYPICAL_STEP))
    if step > LONGEST_STEP:
        row = int(order[1:][within][0])
        raise table.error(row, f"a track's rows are {step:g} apart in t, but {_cure(step, LONGEST_STEP)}")
    moves = np.hypot(*(np.diff(table.numbers(axis)[order]) for axis in "xy"))[within]
    speeds = (moves / steps[within])[np.isfinite(moves)]
    if step >= 1 and (time == time.round()).all():
        log.warning(
            "%s: t rises in whole steps of %g, like frame numbers, and is read as seconds: "
            "if they are frames, divide them by the frame rate",
            table.path,
            step,
        )
    elif speeds.size and np.median(speeds) > FASTEST:
        log.warning(
            "%s: people move at %.0f m/s: check that t is in seconds, and x and y in metres",
            table.path,
            np.median(speeds),
        )
    return time
