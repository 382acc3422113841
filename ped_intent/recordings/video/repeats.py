"""Leaves out the copies with which a slow camera's pictures were saved at a higher rate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...core.notices import Notices
from .picture import Shot, change

LONGEST_RUN = 0.21  # s for which one picture may be shown: 5 Hz. A longer run is a standing car, or a frozen camera
SAME = 0.01  # change up to which a picture is a copy
SAME_OF_STEP = 0.12  # or this share of the change between new pictures, since an encoder goes on refining
MOVING = 0.02  # change from which a picture is plainly new
PROOF = 9  # copies, in runs of like length, that show a cadence; a resampled video's odd copies do not keep it up
FEWEST_RUNS = 4  # that hold them; and as many pictures in a row without a copy end the cadence


def _runs(shots: Iterable[Shot]) -> Iterator[tuple[list[Shot], bool]]:
    """A picture with its copies, and whether a plainly new one ends them."""
    run: list[Shot] = []
    step = drift = 0.0
    for shot in shots:
        if run:
            differs = change(run[0].picture.sketch, shot.picture.sketch)
            if differs <= max(SAME, SAME_OF_STEP * step) and shot.time - run[0].time < LONGEST_RUN:
                drift = max(drift, differs)
            else:
                yield run, differs > MOVING and drift <= SAME_OF_STEP * differs
                run, step, drift = [], differs, 0.0
        run.append(shot)
    if run:
        yield run, False


def _steady(lengths: list[int]) -> bool:
    """The first may have begun before the file did."""
    return min(lengths[1:], default=2) > 1 and max(lengths) - min(lengths[1:], default=lengths[0]) <= 1


def without_repeats(shots: Iterable[Shot], notices: Notices) -> Iterator[Shot]:
    cadence, singles = 0, 0  # frames a picture, once proven; and runs of one in a row, which disprove it
    held: list[list[Shot]] = []
    for run, crisp in _runs(shots):
        if cadence:
            singles = singles + 1 if len(run) == 1 else 0
            yield from run[:1] if crisp and len(run) <= cadence + 1 else run[::cadence]
            cadence *= singles < FEWEST_RUNS
            continue
        held.append(run)
        while held and not (crisp and _steady([len(each) for each in held])):
            yield from held.pop(0)
        if len(held) >= FEWEST_RUNS and sum(map(len, held)) - len(held) >= PROOF:
            cadence, singles = max(map(len, held[1:])), 0
            notices.note(
                f"each picture is saved {cadence} times, as by a camera that is slower than the file's rate: "
                "the copies are left out"
            )
            yield from (each[0] for each in held)
            held = []
    for run in held:
        yield from run
