"""Stages real walkers against a car: the walk is as recorded; the curb, the car and the stereo noise are put in.

The road runs along x. The walker comes from negative y, and the car's centre line is y = 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ...core.angles import rotation
from ...prediction.evidence import Evidence
from .track_labels import WALKING_SPEED, LabelledTrack

APPROACH = 2.0  # s before a halt from which a stopper's direction is taken
CRUISE = (3.0, 1.5)  # s before a halt between which their pace is taken
LEAST_HISTORY = 2.5  # s of track before the car arrives
SETTLED = 0.5  # s after a halt, when the last sway is over
STEREO_REACH = 270.0  # px·m: focal length times baseline of the papers' rig
DISPARITY_SIGMA = 0.2  # px
NOISIEST_RANGE = 40  # m, beyond which the range noise grows no more
SLOWEST_PACE = 0.5  # m/s at which a stopper is taken to have walked on
ARRIVALS_TRIED = 20  # moments of a crosser's track

Course = tuple[np.ndarray, np.ndarray, float]  # where the walker meets the car, their direction, and when


@dataclass(frozen=True)
class Staging:
    car_speed: float = 8.0
    lane: float = 1.5  # m from the curb to the car's centre line
    short_of_curb: float = 0.3  # m at which a stopper comes to rest
    impact: float = 0.0  # m beyond the centre line at which the walker is hit, or would have been
    delay: float = 0.0  # s by which the car comes later than the walker does, or would have
    sigma_along: float = 0.1  # m; the part that grows with range comes on top
    sigma_across: float = 0.06  # m
    persistence: float = 0.5  # of an error from one frame to the next


@dataclass(frozen=True)
class Encounter:
    stops: bool
    evidence: Evidence
    truth: np.ndarray
    arrival: float  # when the car's front reaches the walker's line


def _at(walker: LabelledTrack, time: float) -> np.ndarray:
    return np.array([np.interp(time, walker.time, axis) for axis in walker.state[:, :2].T])


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / max(float(np.linalg.norm(vector)), 1e-9)


def _stoppers_course(walker: LabelledTrack, staging: Staging) -> Course | None:
    """As it would have been, had they kept their pace."""
    halt = walker.halts[0]
    cruising = (walker.time >= halt - CRUISE[0]) & (walker.time <= halt - CRUISE[1])
    if halt - walker.time[0] < APPROACH or not cruising.any():
        return None
    rest, pace = _at(walker, halt + SETTLED), np.linalg.norm(walker.state[cruising, 2:], axis=1).mean()
    direction = _unit(rest - _at(walker, halt - APPROACH))
    meeting = rest + direction * (staging.short_of_curb + staging.lane + staging.impact)
    return (
        meeting,
        direction,
        halt - CRUISE[1] + (meeting - _at(walker, halt - CRUISE[1])) @ direction / max(pace, SLOWEST_PACE),
    )


def _crossers_course(walker: LabelledTrack, staging: Staging, rng: np.random.Generator) -> Course | None:
    """Any stretch on which they walk from before the curb to the centre line."""
    for arrival in rng.permutation(walker.time[walker.time >= walker.time[0] + LEAST_HISTORY])[:ARRIVALS_TRIED]:
        meeting = _at(walker, arrival)
        way = meeting - _at(walker, arrival - LEAST_HISTORY)
        if np.linalg.norm(way) > max(WALKING_SPEED * LEAST_HISTORY, staging.lane):
            return meeting, _unit(way), float(arrival)
    return None


def persistent_noise(shape: tuple[int, ...], persistence: float, rng: np.random.Generator) -> np.ndarray:
    """Unit noise whose errors last from row to row, as stereo's do."""
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], rng.normal(size=shape), axis=0)


def stereo_sigmas(ranges: np.ndarray, staging: Staging) -> np.ndarray:
    """Along the line of sight, and across it."""
    by_range = ranges.clip(0, NOISIEST_RANGE) ** 2 * DISPARITY_SIGMA / STEREO_REACH
    return np.column_stack([np.hypot(staging.sigma_along, by_range), np.full(len(ranges), staging.sigma_across)])


def stage(walker: LabelledTrack, staging: Staging, rng: np.random.Generator) -> Encounter | None:
    """Someone who halts is a stopper, and anyone else a crosser. None if the track is too short or too slow."""
    stops = len(walker.halts) > 0
    course = _stoppers_course(walker, staging) if stops else _crossers_course(walker, staging, rng)
    if course is None:
        return None
    meeting, direction, arrival = course
    axes = rotation(np.arctan2(direction[1], direction[0]) - np.pi / 2)
    time, zero = walker.time, np.zeros(len(walker.time))
    truth = (walker.truth - meeting) @ axes + (0.0, staging.impact)
    front = staging.car_speed * (time - arrival - staging.delay)
    sigma = stereo_sigmas(-front, staging)
    evidence = Evidence.of(
        time,
        truth + sigma * persistent_noise(truth.shape, staging.persistence, rng),
        noise=sigma[:, None] ** 2 * np.eye(2),
        vehicle=np.column_stack([front, zero, zero + staging.car_speed, zero]),
        vehicle_yaw=zero,
        curb=np.column_stack([zero, zero - staging.lane, zero, zero + 1]),
    )
    return Encounter(stops, evidence, truth, arrival + staging.delay)
