"""The drives that can be rendered: the demo, the five scenarios of Kooij et al., and crossings like Euro NCAP's."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.geometry import Camera
from .drive import Drive
from .scenario_tracks import SCENARIOS
from .street import Car, Street
from .walker import Walker

LEFTWARD = np.pi / 2


def _demo(seed: int) -> Drive:
    looks_and_stops = Walker((22.0, -5.6), LEFTWARD, 1.35, stop_after=3.25, glances=((0.7, 9.0),))
    crosses_unaware = Walker((30.5, 6.8), -LEFTWARD, 1.45)
    return Drive((looks_and_stops, crosses_unaware), 5.0, 5.25, (Car(27.0, 2.9, -7.0),), seed=seed)


def _paper(name: str, seed: int) -> Drive:
    critical, looks, stops = SCENARIOS[name]
    rng = np.random.default_rng(seed)
    speed, car_speed, back = rng.uniform(1.2, 1.6), rng.uniform(5, 7), rng.uniform(3.2, 3.8)
    to_curb, to_lane = back / speed, (back + 2) / speed
    distance = car_speed * (to_lane + (0.5 if critical else 2.2))
    glances = ((to_curb - rng.uniform(1.5, 2.0), to_curb + 0.3),) if looks else ()
    walker = Walker(
        (distance, -2 - back),
        LEFTWARD,
        speed,
        back - rng.uniform(0.2, 0.5) if stops else None,
        rng.uniform(0.8, 1.4),
        glances,
    )
    return Drive((walker,), car_speed, to_lane - 0.1, seed=seed)


def _ncap(start: float, speed: float, seed: int, child: bool = False) -> Drive:
    """The walker would meet the middle of the car; the drive ends just before."""
    car_speed, meeting = 7.0, abs(start) / speed
    distance = car_speed * meeting + 2.0
    walker = Walker((distance, start), -np.sign(start) * LEFTWARD, speed, stature=1.15 if child else None)
    parked = (Car(distance - 3.1, -2.7), Car(distance - 8.3, -2.7, colour=(150, 110, 60))) if child else ()
    return Drive((walker,), car_speed, meeting - 0.3, parked, Street(right_curb=-3.7 if child else -2.0), seed=seed)


def _crowd(seed: int) -> Drive:
    """Ten people who keep in view, at the size and rate of the papers' camera."""
    bearings = np.linspace(-0.4, 0.4, 10)  # evenly over the image, so that nobody hides another
    ranges = 10 + 1.1 * (np.arange(10) * 3 % 10)
    walkers = tuple(Walker((x, x * bearing), 0.0, 1.3) for x, bearing in zip(ranges, bearings, strict=True))
    return Drive(walkers, 1.3, 8.0, camera=Camera(1100.0, 1100.0, 587.5, 319.5, 1176, 640, 0.22), seed=seed)


CROSSINGS: dict[str, Callable[[int], Drive]] = {
    **{name: partial(_paper, name) for name in SCENARIOS},
    "near-side": partial(_ncap, -4.8, 1.39),
    "far-side": partial(_ncap, 7.0, 2.2),
    "child-behind-car": partial(_ncap, -4.8, 1.39, child=True),
}
DRIVES = {"demo": _demo, **CROSSINGS, "crowd": _crowd}
