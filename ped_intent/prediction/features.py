"""The input of the correction nets, in the walker's own frame: x along their velocity, y to their left.

Each feature is scaled to about ±1. Fitted nets depend on the order and on every scale here: change one, and fit anew.
"""

from __future__ import annotations

import numpy as np

from ..core.angles import rotation
from .belief import POSITION, VELOCITY, Belief
from .evidence import Evidence, curb_distance
from .trail import Trail

Features = dict[str, np.ndarray]  # each N, or N x several

INPUTS_SINCE_VERSION_1 = 2  # the roughness, which comes last; a net of that version takes the inputs before it

LAGS = np.array([0.0, 0.08, 0.17, 0.28, 0.4, 0.55, 0.72, 0.92, 1.15, 1.45, 1.9, 2.5])  # s at which the trail is read
LONGEST_LAG = 3.0  # s; older measurements have no weight
USUAL_DEVIATION = 0.05 + 0.2 * LAGS  # m from the present line of travel: noise, and a change of pace that adds up
PRIOR_SUPPORT = 0.05  # measurements' worth of belief in no deviation, which decides where a lag has none
FULL_SUPPORT = 0.25  # measurements' worth at which a lag counts as observed
_BEFORE = np.diff(LAGS, prepend=-1.0)
_AFTER = np.diff(LAGS, append=LONGEST_LAG)

USUAL_SPEED = 1.0  # m/s
TOP_SPEED = 3.0  # m/s
SPEED_SCALE = 0.5  # m/s
LARGEST_SPEED_CHANGE = 2.0  # m/s
CREEPING_SPEED = 0.25  # m/s; tells standing from slow walking
MATURE_AGE = 3.0  # s
LONGEST_UNSEEN = 1.0  # more of either tells nothing new
POSITION_SIGMAS = 0.01, 0.05, 1.0  # m: least, usual and most
VELOCITY_SIGMAS = 0.02, 0.2, 2.0  # m/s, likewise

CURB_FADE = 6.0  # m; a farther curb fades into none
CURB_SCALE = 2.0  # m
CURB_ZONES = np.array([-2, -1, -0.4, 0.2, 1])  # m into the road; densest where people halt
CURB_ZONE_WIDTH = 0.6  # m

MISS_FADE = 5.0  # m of closest approach; a car that passes farther off fades into none
NEAR_MISS = 2.0  # m
APPROACH_SCALE = 2.0  # s
GAP_SCALE = 6.0  # m to the car
PATH_SCALE = 3.0  # m to its line
PASSING_SCALE = 5.0  # m along that line
PATH_ZONES = np.array([1.5, 3])  # m short of the car's line: at its flank, and clear of it
PATH_ZONE_WIDTH = 1.2  # m
HEADING_SPEED = 0.3  # m/s; a slower car's heading fades into none

ROUGHNESS_SAMPLES = 24
LONGEST_SPAN = 0.45  # s between a sample's two neighbours; over more, real motion would count as roughness
LEAST_ROUGHNESS = 0.003  # m
USUAL_ROUGHNESS = 0.03  # m
LARGEST_STRAY = 0.5  # m


def features(belief: Belief, trail: Trail, evidence: Evidence, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The net's input, and the axes (as columns) of the walker's frame."""
    state = belief.state
    vx, vy = state[:, VELOCITY].T
    axes = rotation(np.arctan2(vy, vx))
    named = {
        **_trail_shape(state, trail, evidence, axes),
        **_pace(state, trail, evidence),
        **_certainty(belief, noise, axes),
        **_curb(state, evidence, axes),
        **_vehicle(state, evidence, axes),
        "roughness": _roughness(trail, axes),
    }
    return np.nan_to_num(np.column_stack(list(named.values()))).astype(np.float32), axes


def _local(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return (vectors[:, None] @ axes)[:, 0]


def _bump(offset: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-((offset / width) ** 2))


def _trail_shape(state: np.ndarray, trail: Trail, evidence: Evidence, axes: np.ndarray) -> Features:
    """Where the walker was at each lag, against where their present velocity says they were."""
    lag = evidence.time[:, None] - trail.times
    apart = lag[:, None] - LAGS[:, None]
    weights = (1 - np.maximum(apart / _AFTER[:, None], -apart / _BEFORE[:, None])).clip(0)  # triangles over the lags
    support = weights.sum(2)
    travelled = lag[..., None].clip(0, LONGEST_LAG) * state[:, None, VELOCITY]
    deviations = (trail.places - state[:, None, POSITION] + travelled) @ axes
    deviation = weights @ deviations / (support[..., None] + PRIOR_SUPPORT)
    return {
        "deviation at each lag": np.arcsinh(deviation / USUAL_DEVIATION[:, None]).reshape(len(state), -1),
        "every second lag observed": (support[:, 1::2] / FULL_SUPPORT).clip(0, 1),
    }


def _pace(state: np.ndarray, trail: Trail, evidence: Evidence) -> Features:
    speed = np.linalg.norm(state[:, VELOCITY], axis=1)
    earlier = np.column_stack([trail.recent_speed, trail.usual_speed, trail.peak_speed])
    return {
        "speed": (speed.clip(0, TOP_SPEED) - USUAL_SPEED) / SPEED_SCALE,
        "moving": np.tanh(speed / CREEPING_SPEED),
        "speed lost": (earlier - speed[:, None]).clip(-LARGEST_SPEED_CHANGE, LARGEST_SPEED_CHANGE) / SPEED_SCALE,
        "age": trail.age.clip(0, MATURE_AGE) / 2,
        "time unseen": 2 * (evidence.time - trail.times[:, 0]).clip(0, LONGEST_UNSEEN),
    }


def _certainty(belief: Belief, noise: np.ndarray, axes: np.ndarray) -> Features:
    def log_sigmas(covariance: np.ndarray, least: float, usual: float, most: float) -> np.ndarray:
        return np.log(np.sqrt(((covariance @ axes) * axes).sum(1)).clip(least, most) / usual)

    return {
        "modes": 2 * np.sqrt(belief.modes),
        "measurement sigma": log_sigmas(noise, *POSITION_SIGMAS),
        "velocity sigma": log_sigmas(belief.mean_covariance(VELOCITY), *VELOCITY_SIGMAS),
    }


def _curb(state: np.ndarray, evidence: Evidence, axes: np.ndarray) -> Features:
    distance = curb_distance(state[:, POSITION], evidence.curb)[:, None]
    near = _bump(distance, CURB_FADE)
    return {
        "curb near": near,
        "curb distance": near * distance / CURB_SCALE,
        "way into the road": near * _local(evidence.into_road, axes),
        "curb zones": _bump(distance - CURB_ZONES, CURB_ZONE_WIDTH),
    }


def _vehicle(state: np.ndarray, evidence: Evidence, axes: np.ndarray) -> Features:
    path = evidence.car_path
    gap, velocity = _local(path.front - state[:, POSITION], axes), _local(path.velocity, axes)
    heading = velocity / (np.linalg.norm(velocity, axis=1, keepdims=True) + HEADING_SPEED)
    (gap_x, gap_y), (heading_x, heading_y) = gap.T, heading.T
    to_path = ((gap_x * heading_y - gap_y * heading_x) * heading_y)[:, None]  # positive while walking toward its line
    miss, when = (each[:, None] for each in path.closest_approach(state))
    near = _bump(miss, MISS_FADE)
    return {
        "car near": near,
        "near miss": near * 2 * np.exp(-miss / NEAR_MISS),
        "time to closest approach": near * when / APPROACH_SCALE,
        "car's place": near * np.tanh(gap / GAP_SCALE),
        "car's heading": near * heading,
        "way to the car's line": near * np.tanh(to_path / PATH_SCALE),
        "zones before the car's line": near * _bump(to_path - PATH_ZONES, PATH_ZONE_WIDTH),
        "car has passed": near * np.tanh((gap * heading).sum(1, keepdims=True) / PASSING_SCALE),
    }


def _roughness(trail: Trail, axes: np.ndarray) -> np.ndarray:
    """How far the latest measurements stray from the line between their neighbours, along and across.

    A stated noise is often far above the real one, and a smooth trail shows braking much sooner.
    """
    time, place = trail.times[:, :ROUGHNESS_SAMPLES], trail.places[:, :ROUGHNESS_SAMPLES] @ axes
    span = time[:, :-2] - time[:, 2:]
    usable = ((span > 0) & (span < LONGEST_SPAN))[..., None]
    share = ((time[:, :-2] - time[:, 1:-1]) / span.clip(1e-3))[..., None]
    strays = abs(place[:, 1:-1] - place[:, :-2] - share * (place[:, 2:] - place[:, :-2])).clip(0, LARGEST_STRAY)
    mean = ((strays * usable).sum(1) + USUAL_ROUGHNESS) / (usable.sum(1) + 1)
    return np.log(mean.clip(LEAST_ROUGHNESS) / USUAL_ROUGHNESS)
