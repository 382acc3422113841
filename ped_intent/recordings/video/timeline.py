"""Gives each picture of a file, or of a drive's files, a time that only rises."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np

from ...core.notices import Notices
from ...sensors.frame_builder import JUMP_AHEAD
from .picture import Picture, Shot, change, likeness
from .reader import Reader

SPARE_FRAMES = 3  # by which a container's count may exceed its frames
SHUFFLED = 2.5  # periods by which a time may lie behind the last and still be a muxer's slip
GAP = 4.5  # periods between two pictures from which the camera may have been off
SAME_PLACE = 0.35  # likeness of two pictures; those of different streets stay below it
NAME_SLACK = 2.0  # s by which a file's name may miss its start, since it holds whole seconds
LONGEST_OVERLAP = 5.0  # s at the end of one file that a dashcam repeats in the next
MOVING = 0.02  # change between two pictures from which they can be told apart
SAME_PICTURE = 0.4  # share of that change that two encodings of one picture stay below
NEXT_PICTURE = 1.5  # times that change, within which a picture follows straight on


def _steps(pictures: Iterator[Picture], period: float) -> Iterator[tuple[Picture, float | None]]:
    """Each with the seconds since the one before, or since the file's start; None where time goes back."""
    time: float | None = None
    for picture, following in itertools.pairwise(itertools.chain(pictures, [None])):
        assert picture
        stated, after = picture.time, following.time if following else None
        if time is None:
            time = stated or 0.0
            yield picture, max(time, 0.0)
            continue
        step = period * (1 + picture.lost_before)
        if stated is not None and after is not None and time < after and not time < stated <= after:
            step = min(step, (after - time) / 2)  # one stray time among sound ones
        elif stated is not None and stated < time - SHUFFLED * period:
            time = stated
            yield picture, None
            continue
        elif stated is not None and stated > time:
            step = stated - time
        time += step
        yield picture, step


class Timeline:
    def __init__(self, fps: float, notices: Notices) -> None:
        """`fps` overrides the files' own times, unless it is 0."""
        self._fps, self._notices = fps, notices
        self.time: float | None = None  # of the latest picture
        self.lasted = 0.0  # s of the latest file, by its own times
        self.jumped = False  # within that file
        self.inserted = 0.0  # s that stand for jumps of unknown length
        self._number = self._files = 0
        self._recent: deque[tuple[float, np.ndarray]] = deque()  # times and sketches

    def shots(self, reader: Reader, pause: float | None = None) -> Iterator[Shot]:
        """Goes on from the file before. `pause` is the time between the two by their names, if those tell."""
        own_period, made, self.jumped = 1 / reader.rate, 0, False
        self.lasted = own_period
        period, timed = 1 / self._fps if self._fps else own_period, reader.has_times and not self._fps
        repeated_until = -np.inf
        for picture, stated in _steps(reader.pictures(), own_period):
            self._number += picture.lost_before
            if picture.damaged or picture.lost_before:
                self._notices.say_once(
                    f"{reader.path.name} is damaged: frames that cannot be decoded are skipped, and those that are "
                    "garbled are marked invalid; copy the file again, or check the camera's card"
                )
            if self.time is None:
                time = stated if timed and stated else 0.0
            elif not made:
                time, repeated_until = self._joint(picture, period, pause), self.time + period / 2
            elif stated is None or (stated > GAP * own_period and not self._same_place(picture)):
                time, self.jumped = time + period + self._jump((stated or period) - period), True
            else:
                time += stated if timed else period * (1 + picture.lost_before)
            if not made:
                start = time
            made, self.lasted = made + 1, self.lasted + (stated or 0.0)
            if time > repeated_until:
                self._remember(time, picture)
                yield Shot(picture, self._number, time, self._files, start)
            self._number += 1
        self._files += 1
        # With uneven times the count is only an estimate, so the length must fall short as well.
        if not self.jumped and max(made, self.lasted * reader.rate) + SPARE_FRAMES < reader.count:
            self._notices.say_once(
                f"{reader.path.name} is trimmed, cut short or damaged: "
                f"{made} of its {reader.count} frames could be read"
            )

    def _jump(self, known: float) -> float:
        """Seconds enough for every reader of the stamps to end its tracks."""
        self.inserted += max(JUMP_AHEAD - known, 0.0)
        return max(JUMP_AHEAD, known)

    def _remember(self, time: float, picture: Picture) -> None:
        self.time = time
        self._recent.append((time, picture.sketch))
        while time - self._recent[0][0] > LONGEST_OVERLAP:
            self._recent.popleft()

    def _same_place(self, picture: Picture) -> bool:
        return likeness(self._recent[-1][1], picture.sketch) > SAME_PLACE

    def _joint(self, first: Picture, period: float, pause: float | None) -> float:
        """The time of a further file's first picture. While the car moves, the pictures tell better than the names."""
        times, sketches = zip(*self._recent, strict=True)
        changes = [change(sketch, first.sketch) for sketch in sketches]
        steps = [change(*pair) for pair in itertools.pairwise(sketches)]
        twin = int(np.argmin(changes))
        pace = max(steps[max(twin - SPARE_FRAMES, 0) : twin + SPARE_FRAMES], default=0.0)
        if pace > MOVING and changes[twin] < SAME_PICTURE * pace:
            return float(times[twin])
        if self._same_place(first) and (
            pause is None or pause < NAME_SLACK or (pace > MOVING and changes[-1] < NEXT_PICTURE * pace)
        ):
            return float(times[-1]) + period
        return float(times[-1]) + period + self._jump(max(pause or 0.0, 0.0))
