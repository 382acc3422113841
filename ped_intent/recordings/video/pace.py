"""Notices a video whose motion is no car's: a time-lapse, or the view of a rear camera."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...core.geometry import Ego
from ...core.notices import Notices
from .picture import Picture, change, likeness

FASTEST = 150 / 3.6  # m/s; hardly a road with pedestrians is driven faster
BACKWARDS = 4.0  # m/s; nobody reverses faster for long
LEAPING = 0.6  # change between two pictures from which they may be too far apart to be followed
UNLIKE = 0.5  # their likeness is then below this; a flicker changes every pixel, but not the detail
BARE = 15.0  # grey levels of spread below which a picture is a fade or noise, and no street
FEWEST = 8  # frames that are judged together, at least
KEPT = 90  # and at most: 3 s at 30 Hz
MOST = 0.8  # share of them that must show it
OTHER_RATE = 1.5  # times by which the rate of capture must differ from the file's to count

_CURE = "give the rate at which the pictures were taken with --fps"


def remark_on_tags(tags: dict[str, str], rate: float) -> str:
    """Android notes the rate of capture in its time-lapse and slow-motion files."""
    try:
        taken = float(tags["com.android.capture.fps"])
    except (KeyError, ValueError):
        return ""
    if not taken > 0 or 1 / OTHER_RATE < taken / rate < OTHER_RATE:
        return ""
    return f"the video was taken at {taken:g} Hz and plays at {rate:g} Hz, so all speeds are wrong: {_CURE}"


class PaceCheck:
    def __init__(self, notices: Notices, rate_given: bool) -> None:
        self._notices, self._rate_given = notices, rate_given
        self._too_fast, self._backwards = deque[bool](maxlen=KEPT), deque[bool](maxlen=KEPT)
        self._last: np.ndarray | None = None

    def see(self, picture: Picture, ego: Ego) -> None:
        last, self._last = self._last, picture.sketch
        if last is None or picture.damaged:
            return
        ahead = float(ego.velocity @ ego.axes[:, 0]) if ego.measured else 0.0
        self._too_fast.append(ahead > FASTEST or _leaps(last, picture.sketch))
        self._backwards.append(ahead < -BACKWARDS)
        if not self._rate_given and _mostly(self._too_fast):
            self._notices.say_once(
                f"the street goes by faster than a car drives, as in a time-lapse, so all speeds may be wrong: {_CURE}"
            )
        if _mostly(self._backwards):
            self._notices.say_once(
                "the car seems to drive backwards, as it does to a rear camera: give the front camera's file, "
                "or choose its view with input.video_stream or input.crop"
            )


def _leaps(earlier: np.ndarray, later: np.ndarray) -> bool:
    return change(earlier, later) > LEAPING and later.std() > BARE and likeness(earlier, later) < UNLIKE


def _mostly(signs: deque[bool]) -> bool:
    return len(signs) >= FEWEST and sum(signs) >= MOST * len(signs)
