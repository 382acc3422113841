"""The drives to render: the demo, Kooij et al.'s five scenarios, crossings like Euro NCAP's, and harder ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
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
    crosses_unaware = Walker((29.5, 7.9), -LEFTWARD, 1.45)
    return Drive((looks_and_stops, crosses_unaware), 5.0, 5.0, (Car(27.0, 2.9, -7.0),), seed=seed)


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


def _on_a_bend(crosses: bool, seed: int) -> Drive:
    """Someone crosses on a 60 m bend; or stands on its outer pavement, dead ahead of the car for a moment."""
    street, car_speed, meeting = Street(curvature=1 / 60), 7.0, 3.4
    along = car_speed * meeting + 2.0
    start, speed = (-1.4 * meeting, 1.4) if crosses else (-2.7, 1e-6)
    walker = Walker(street.place(along, start), LEFTWARD + street.curvature * along, speed)
    return Drive((walker,), car_speed, meeting - 0.3, street=street, seed=seed)


def _turning(seed: int) -> Drive:
    """On an open square, the car turns left toward someone who stands well off its first course."""
    square, curvature, car_speed, turns_at = Street(-25.0, 25.0), 1 / 20, 5.0, 0.8
    x, y = Street(curvature=curvature).place(13.0, 0)
    walker = Walker((x + car_speed * turns_at, y), np.pi, 1e-6)
    return Drive((walker,), car_speed, 2.7, street=square, seed=seed, turn=(turns_at, curvature))


def _on_a_hill(grade: float, seed: int) -> Drive:
    return replace(_ncap(-4.8, 1.39, seed), street=Street(grade=grade, grade_start=12.0))


def _behind_a_van(seed: int) -> Drive:
    """Seen on the pavement, then hidden by a parked van until they step into the lane."""
    car_speed, start, speed = 7.0, -7.0, 1.5
    distance = car_speed * -start / speed + 2.0
    van = Car(distance - 3.2, -2.3, colour=(215, 215, 215), height=2.3)
    walker = Walker((distance, start), LEFTWARD, speed, stature=1.8)
    return Drive((walker,), car_speed, -start / speed - 0.3, (van,), Street(right_curb=-3.3), seed=seed)


def _dropouts(seed: int) -> Drive:
    """The camera is dazzled, and then the odometry falls silent, while someone crosses."""
    return replace(_ncap(-4.8, 1.39, seed), blind_spells=((1.6, 2.2),), odometry_gaps=((2.4, 9.0),))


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
    "behind-van": _behind_a_van,
    "bend-crossing": partial(_on_a_bend, True),
    "bend-bystander": partial(_on_a_bend, False),
    "turn": _turning,
    "uphill": partial(_on_a_hill, 0.08),
    "downhill": partial(_on_a_hill, -0.08),
    "dropouts": _dropouts,
}
DRIVES = {"demo": _demo, **CROSSINGS, "crowd": _crowd}
