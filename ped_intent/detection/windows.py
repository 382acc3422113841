"""Small regions round people who are followed already, which cost far less to search than the whole picture."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.boxes import area, intersection
from ..core.geometry import Camera
from .bands import LEAST_SIDE
from .riders import hull

MARGINS = np.array([0.6, 0.45])  # heights, across and down: room for a fast rider's motion, and for the net to see
CUT_OFF = 0.03  # heights from a window's edge, within which a box may be of someone who reaches beyond it


def _on_the_grid(windows: np.ndarray, region: np.ndarray, scale: float) -> np.ndarray:
    """Grown to whole cells of the net, which so needs no stretching, and moved into the region."""
    cell, room = LEAST_SIDE / scale, region[2:] - region[:2]
    sides = np.minimum(np.ceil((windows[:, 2:] - windows[:, :2]) / cell) * cell, room).round()
    corners = ((windows[:, :2] + windows[:, 2:] - sides) / 2).clip(region[:2], region[2:] - sides).round()
    return np.hstack([corners, corners + sides]).astype(int)


def windows_round(boxes: np.ndarray, region: np.ndarray, scale: float) -> list[list[int]]:
    """Within a `region` that is searched at this `scale`. Neighbours share a window where that saves pixels."""
    boxes = boxes[intersection(boxes, region[None])[:, 0] > 0]
    margins = (boxes[:, 3:] - boxes[:, 1:2]) * MARGINS
    windows: list[np.ndarray] = []
    for window in (boxes + np.hstack([-margins, margins]))[boxes[:, 0].argsort()]:
        for index, other in enumerate(windows):
            if area(both := hull(np.array([window, other]))) < area(window) + area(other):
                windows[index] = both
                break
        else:
            windows.append(window)
    return _on_the_grid(np.reshape(windows, (-1, 4)), region, scale).tolist()


def strips_round(movers: Sequence[tuple[float, float]], path: slice | None, width: int, margin: float) -> list[slice]:
    """The columns of the path, and of the movers outside it. Strips that overlap become one."""
    start, stop = (path.start, path.stop) if path else (0, 0)
    outside = [(left - margin, right + margin) for left, right in movers if left < start or right > stop]
    strips: list[slice] = []
    for left, right in sorted(outside + [(start, stop)] * bool(path)):
        first, last = max(round(left), 0), min(round(right), width)
        if strips and first < strips[-1].stop:
            first, last = strips[-1].start, max(strips.pop().stop, last)
        strips.append(slice(first, last))
    return strips


def has_room_in(boxes: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Which boxes the region holds with half a window's margins, which is what a fast rider moves in a frame."""
    margins = (boxes[:, 3:] - boxes[:, 1:2]) * MARGINS / 2
    return np.asarray(((boxes[:, :2] - margins >= region[:2]) & (boxes[:, 2:] + margins <= region[2:])).all(1))


def is_whole_in(boxes: np.ndarray, window: np.ndarray, camera: Camera) -> np.ndarray:
    """Which boxes no side of the window cuts, unless that side is the picture's own."""
    slack = CUT_OFF * (boxes[:, 3] - boxes[:, 1])
    left = (boxes[:, 0] > window[0] + slack) | (window[0] <= 0)
    return left & ((boxes[:, 2] < window[2] - slack) | (window[2] >= camera.width))
