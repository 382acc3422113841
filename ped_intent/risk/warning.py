"""From the chance of a conflict to a warning that comes in time and does not flicker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.config import WarningConfig
from ..vehicle.braking import braking_lead
from ..vehicle.car_path import STANDING_SPEED
from ..vehicle.corridor import UNLIKELY

GLIMPSE = 0.09  # s; less shows no course, and often no person
SETTLING = 0.5  # s; a younger track has no velocity to be sure of
GRAZE = 0.45  # m into the car's path: its margin, and its rounded corner
FRAMES_AHEAD = 1.5  # by which it comes before the last moment; the next frame's time to the conflict is noisy too
CREEPING = 2.0  # m/s; a faster driver who brakes may do so for another reason, and let go again
LONGEST_FRAME = 0.25  # s; a longer gap between frames is a dropout, and says nothing of the next


class Danger(NamedTuple):
    """All that the warning of one person is decided from. The chances hold if the car keeps its speed and turn."""

    chance: float  # of a conflict, by the prediction
    avertable: float  # the chance of one that braking now would avert or soften, by the prediction
    avertable_at_pace: float  # the same if the person keeps their present velocity
    soonest: float  # s to that conflict, on the early side; NaN when it is unlikely
    age: float  # s for which the person has been followed
    sure: bool  # the prediction leaves no doubt, even with a driver's ordinary steering
    slowing: bool  # the person was seen to lose pace on their way toward the car's path
    room: float  # m to spare, if they halted as hard as people can; negative once they cannot stop short of that path
    intrusion: float  # m that they would be inside that path by then, if they lost as much pace again
    speed: float  # m/s: the car's
    braking_speed: float  # m/s that the last moment to brake is reckoned for
    speculative: bool = False  # they keep their distance from the path, as far as the camera can tell a first step
    braking: float = 0.0  # m/s² at which the car is slowing already


def _rolls_to_a_halt(danger: Danger) -> bool:
    """Before it touches them, as a car does that lets someone cross."""
    way = danger.speed * danger.soonest + GRAZE
    return danger.speed < CREEPING and danger.speed**2 < 2 * danger.braking * way


def calls_for_warning(danger: Danger, config: WarningConfig, period: float, standing: bool) -> bool:
    """The rule. `period` is the time to the next answer, and `standing` whether this person is being warned of."""
    if not danger.speed > STANDING_SPEED:
        return False
    # That people often stop at a curb is no reason to expect it of this one. Only seeing them slow is.
    predicted = min(danger.avertable, danger.avertable_at_pace) if danger.speculative else danger.avertable
    if danger.slowing and danger.room > 0:
        risk = predicted if danger.intrusion > GRAZE else 0.0
    else:
        risk = max(predicted, danger.avertable_at_pace)
    # Someone who can no longer stop short is safe only once they will plainly miss the car.
    release = min(UNLIKELY, config.release_threshold) if danger.room <= 0 else config.release_threshold
    if standing and max(risk, danger.chance) >= release:
        return True
    # Whoever really drifts that slowly is warned of on reaching the margin, which takes them most of a second to cross.
    only_sways = danger.speculative and danger.room > 0
    if danger.age < GLIMPSE or only_sways or _rolls_to_a_halt(danger):
        return False
    last_moment = danger.soonest <= braking_lead(danger.braking_speed, config) + FRAMES_AHEAD * period
    inevitable = danger.sure and danger.room <= 0 and danger.age >= SETTLING
    return inevitable or (last_moment and risk >= config.threshold)


@dataclass
class Latch:
    """One person's warning, which is held so that it does not flicker."""

    time: float
    upheld: float = -np.inf  # when there last was reason to warn

    def step(self, time: float, danger: Danger, config: WarningConfig) -> bool:
        period, self.time = min(time - self.time, LONGEST_FRAME), time
        if calls_for_warning(danger, config, period, self.stands(config, time - period)):
            self.upheld = time
        return self.stands(config, time)

    def stands(self, config: WarningConfig, time: float) -> bool:
        return time - self.upheld <= config.hold + 1e-6
