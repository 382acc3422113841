"""Which way a camera or an instance faces, by its name."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

YAWS = {"front": 0.0, "forward": 0.0, "rear": math.pi, "back": math.pi}
_CORNER = re.compile(r"(front|back|rear)_(left|right)", re.IGNORECASE)


def words_of(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+|\d+", name.lower()))


def named_yaw(name: str) -> float | None:
    """None unless the name says front or rear, and only one of them."""
    yaws = {YAWS[word] for word in words_of(name) & YAWS.keys()}
    return yaws.pop() if len(yaws) == 1 else None


def faces_away(instance: str, yaw: float | None) -> bool:
    """Whether a camera with this yaw on the car cannot be the one that an instance of this name is for."""
    wanted = named_yaw(instance)
    return wanted is not None and yaw is not None and math.cos(yaw - wanted) < 0


def is_corner_camera(topic: str, cameras: Sequence[str]) -> bool:
    """Beside cam_front, cam_front_left and cam_front_right look past the car's corners, and are no stereo pair."""
    return bool(_CORNER.search(topic)) and _CORNER.sub(r"\1", topic) in cameras
