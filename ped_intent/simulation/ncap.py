"""Euro NCAP's runs for pedestrians and cyclists (protocol 4.5.1), and runs beside them in which nobody is hit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .drive import Drive
from .street import Car, Street
from .walker import Walker

KMH = 1 / 3.6  # m/s
CAR_WIDTH = 1.815
ADULT = 1.8  # m
CHILD = 1.154  # m
CAMERA_TO_FRONT = 2.0  # m; a rear camera sits at the tail
IMPACT_TIME = 4.5  # s into a run
NEAR = -1  # the side that a target comes from: the right
FAR = 1  # the left
ALONG = 0  # for one who goes along the lane, right of the car's middle
PARKED_Y = -(CAR_WIDTH / 2 + 1.0 + 0.87)  # the middle of cars that stand 1 m from ours
PARKED_BACK = 3.1, 8.3  # m from a child's path to the middles of cars that end 1 m before it
TURN_RADIUS = 11.75  # m
TURN_ANGLE = 1.2  # rad that the car has turned by the impact


class Run(NamedTuple):
    speeds: tuple[int, ...]  # km/h of the car; negative in reverse
    pace: float  # km/h of the target
    side: int
    start: float = np.inf  # m from the car's centre line at which they wait
    run_up: float = 0.0  # m in which they reach their pace
    stature: float = ADULT
    rides: bool = False
    parked: tuple[float, float] | None = None  # the y of two cars that hide the target, and m more before its path
    turns: bool = False


TOWN = 30, 40, 50, 60
RUNS = {
    "CPFA": Run(TOWN, 8, FAR, start=6.0, run_up=1.5),
    "CPNA": Run(TOWN, 5, NEAR, start=4.0, run_up=1.0),
    "CPNCO": Run(TOWN, 5, NEAR, start=4.0, run_up=1.0, stature=CHILD, parked=(PARKED_Y, 0.0)),
    "CPLA": Run(TOWN, 5, ALONG),
    "CPTA": Run((10, 15, 20), 5, FAR, turns=True),
    "CPRA": Run((-4, -8), 5, NEAR, start=4.0, run_up=1.0),
    "CBNA": Run(TOWN, 15, NEAR, rides=True),
    "CBNAO": Run(TOWN, 10, NEAR, rides=True, parked=(-4.4, 3.8)),
    "CBFA": Run(TOWN, 20, FAR, rides=True),
    "CBLA": Run(TOWN, 15, ALONG, rides=True),
}
OVERLAPS = 10, 25, 50, 75  # % of the car's width at which the target is hit, from the side that they come from


@dataclass(frozen=True)
class Variation:
    """What turns a run into one without an impact."""

    run: str
    early: float = 0.0  # m by which the target is beyond the car's far side when it arrives
    stops_short: float | None = None  # m from the car's side at which they come to rest
    aside: float = 0.0  # m from the car's side at which they go along the lane
    keeps_ahead: float = 0.0  # m ahead of the car at which they ride at its speed


HARMLESS = {
    "walker stops 1 m short": Variation("CPNA", stops_short=1.0),
    "runner stops 1.5 m short": Variation("CPFA", stops_short=1.5),
    "walker clears by 1 m": Variation("CPNA", early=1.0),
    "cyclist clears by 3 m": Variation("CBNA", early=3.0),
    "walker passed at 1 m": Variation("CPLA", aside=1.0),
    "cyclist passed at 1.5 m": Variation("CBLA", aside=1.5),
    "rider ahead at our speed": Variation("CBLA", keeps_ahead=10.0),
}


def _approach(run: Run, speed: int, seed: int) -> Drive:
    """The car alone."""
    street = Street(right_curb=-6.0 if run.parked else -2.5, left_curb=5.0, pavement=20.0)
    drive = Drive((), abs(speed) * KMH, IMPACT_TIME, street=street, seed=seed, reverses=speed < 0)
    if run.turns:
        turns_at = max(IMPACT_TIME - TURN_ANGLE * TURN_RADIUS / drive.speed, 0.0)
        return replace(drive, street=Street(-25.0, 25.0), turn=(turns_at, 1 / TURN_RADIUS))
    return drive


def _arriving(run: Run, drive: Drive, left: float) -> Walker:
    """A target who is this far left of the middle of the car's leading end at `IMPACT_TIME`."""
    ego, pace = drive.ego(IMPACT_TIME), run.pace * KMH
    ahead = 0.0 if drive.reverses else CAMERA_TO_FRONT
    place, heading = complex(*ego.to_odom(np.array([ahead, left]))), ego.yaw - run.side * np.pi / 2
    way = min(run.start - run.side * left, pace * IMPACT_TIME - run.run_up)
    start = place - way * np.exp(1j * heading)
    return Walker(
        (float(start.real), float(start.imag)),
        heading,
        pace,
        stature=run.stature,
        sets_off=IMPACT_TIME - (way + run.run_up) / pace,
        run_up=run.run_up,
        rides=run.rides,
    )


def collision(name: str, speed: int, overlap: float, seed: int = 0) -> Drive:
    """The drive ends at the impact."""
    run = RUNS[name]
    drive = _approach(run, speed, seed)
    target = _arriving(run, drive, (run.side or NEAR) * CAR_WIDTH * (0.5 - overlap / 100))
    if run.parked:
        y, gap = run.parked
        drive = replace(drive, cars=tuple(Car(target.start[0] - gap - back, y) for back in PARKED_BACK))
    return replace(drive, walkers=(target,))


def harmless(name: str, speed: int, seed: int = 0) -> Drive:
    """The drive ends when the car draws level with the target."""
    variation = HARMLESS[name]
    run, half_width = RUNS[variation.run], CAR_WIDTH / 2
    drive = _approach(run, speed, seed)
    if variation.keeps_ahead:
        target = Walker((CAMERA_TO_FRONT + variation.keeps_ahead, 0.0), 0.0, drive.speed, stature=ADULT, rides=True)
    elif variation.stops_short:
        target = replace(_arriving(run, drive, 0.0), stop_after=run.start - half_width - variation.stops_short)
    elif variation.aside:
        target = _arriving(run, drive, -half_width - variation.aside)
    else:
        target = _arriving(run, drive, -run.side * (half_width + variation.early))
    return replace(drive, walkers=(target,))
