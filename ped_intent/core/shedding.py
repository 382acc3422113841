"""The work that a frame may do without when it would be late."""

from __future__ import annotations

from enum import IntEnum


class Shed(IntEnum):
    """Least useful first. Each level also sheds those before it. Work on people near the car's path is never shed."""

    NOTHING = 0
    DRAWING = 1  # pictures come a few times a second, and when a warning begins or ends
    APPEARANCE = 2  # people away from the path get no appearance model, and are not followed by one
    FINE_ROAD = 3  # the road is matched finely, and curbs are measured, less often
    FAR_BANDS = 4  # far from the path, small people whom nobody follows yet are looked for less often
    ORIENTATION = 5  # people away from the path are read in turn, one a frame
    SWEEPS = 6  # on a slow camera too, frames lie between sweeps; in them, people away from the path are not sought

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def work(self) -> list[Shed]:
        """All that is shed at this level."""
        return [each for each in Shed if Shed.NOTHING < each <= self]

    @staticmethod
    def named(label: str) -> Shed:
        return Shed[label.upper()]
