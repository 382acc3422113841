"""Makes Markers of shapes that are given in `odom`, in whichever frame the view uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.geometry import Ego
from .message_fields import Fields, header, pose, time_fields, xyz

ARROW = 0
CUBE = 1
CYLINDER = 3
LINE_STRIP = 4
TEXT = 9
DELETE_ALL = 3
LIFETIME = 0.5  # s, so that a stalled graph does not leave an old picture standing
FOREVER = 0.0
SPACE_WIDTH = 0.35  # of a text's height. Unless told, RViz draws a space a metre wide
ON_THE_ROAD = 0.05  # m, clear of the grid

Rgb = Sequence[float]


@dataclass
class MarkerSheet:
    stamp_ns: int
    frame: str
    ego: Ego
    in_odom: bool  # or else in the level frame
    lifetime: float = LIFETIME
    markers: list[Fields] = field(default_factory=list)

    def clear(self) -> None:
        self.markers.append({"header": header(self.stamp_ns, self.frame), "action": DELETE_ALL, "pose": pose([0, 0])})

    def ahead(self, x: float, y: float = 0.0) -> np.ndarray:
        """A point of the level frame, in `odom`."""
        return self.ego.to_odom(np.array([x, y]))

    def line(self, group: str, number: int, points: np.ndarray, width: float, rgb: Rgb) -> None:
        self._add(group, number, LINE_STRIP, [width, 0, 0], rgb, points=[*map(xyz, self._placed(points, ON_THE_ROAD))])

    def arrow(self, group: str, number: int, ends: np.ndarray, height: float, rgb: Rgb) -> None:
        self._add(group, number, ARROW, [0.06, 0.16, 0.2], rgb, points=[*map(xyz, self._placed(ends, height))])

    def text(
        self, group: str, number: int, words: str, place: np.ndarray, height: float, size: float, rgb: Rgb
    ) -> None:
        centre = pose(self._placed(place, height)[0])
        self._add(group, number, TEXT, [SPACE_WIDTH * size, 0, size], rgb, pose=centre, text=words)

    def solid(
        self,
        group: str,
        number: int,
        kind: int,
        place: np.ndarray,
        size: Sequence[float],
        rgb: Rgb,
        alpha: float = 1.0,
        base: float = 0.0,
        yaw: float = 0.0,
    ) -> None:
        """It stands `base` above the road."""
        centre = pose(self._placed(place, base + size[2] / 2)[0], yaw if self.in_odom else yaw - self.ego.yaw)
        self._add(group, number, kind, size, rgb, alpha, pose=centre)

    def _placed(self, points: np.ndarray, height: float) -> list[list[float]]:
        placed = points if self.in_odom else self.ego.to_level(points)
        return [[*point, height] for point in np.atleast_2d(placed).tolist()]

    def _add(
        self, group: str, number: int, kind: int, scale: Sequence[float], rgb: Rgb, alpha: float = 1.0, **rest: object
    ) -> None:
        self.markers.append(
            {
                "header": header(self.stamp_ns, self.frame),
                "ns": group,
                "id": number,
                "type": kind,
                "pose": pose([0, 0]),
                "scale": xyz(scale),
                "color": dict(zip("rgba", (*rgb, alpha), strict=True)),
                "lifetime": time_fields(int(self.lifetime * 1e9)),
                **rest,
            }
        )
