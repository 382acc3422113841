"""Recorded walks as other people might have walked them, and other sensors seen them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...core.angles import rotation
from ...prediction.correction import KNOWN_SPEEDS
from ...prediction.evidence import Evidence
from ...prediction.parameters import STAND
from ...recordings.tracks.tracks_csv import RecordedTrack
from .encounters import Staging, persistent_noise, stage
from .track_labels import LabelledTrack, label_track

PACES = (0.8, 1.2)  # by which distances are scaled
BRISK_TEMPOS = (0.6, 1.1)  # by which a walk's times are scaled: most recorded stops are leisurely, and not all are
WALKING_SPEEDS = (1.0, 1.8)  # m/s
RUNNERS = 0.3  # share of retimed walks without a stop; unless it sees some, a net expects anyone fast to slow down
SUDDEN_STOP_AFTER = 3.0  # s of walking
SUDDEN_BRAKING = (0.6, 1.5)  # s from full pace to rest
CAR_SPEEDS = (2.5, 15.0)  # m/s
PASSING_DISTANCE = 4.0  # m
OCCLUSIONS = (0.3, 2.5)  # s
SWAY = 0.015  # m
SWAY_PERSISTENCE = 0.95  # from row to row
STANDS_FOR = 2.5  # s after a sudden stop
CRUISING = 80  # the percentile of a walk's speeds that is its pace
RESCALINGS = (0.6, 1.3)  # limits on scaling it
PASSES_AFTER = (0, 3)  # s

# Shares of the walks.
UNCHANGED_SHARE = 0.25  # in their own setting
RETIMED_SHARE = 0.35  # at a curb
STEREO_SHARE = 0.75
STEREO_SHARE_BESIDE_A_CAR = 0.85
OCCLUDED_SHARE = 0.12
NO_CURB_SHARE = 0.25
NO_CAR_SHARE = 0.15
HALF_RATE_SHARE = 0.4
MISS_RATES = (0, 0, 0.15)  # share of the detections; a walk gets one of these

# Ranges of the noise: its stated sigma in m, its persistence from row to row, and the true sigma over the stated.
STEREO_SIGMAS = (0.02, 0.13)
STEREO_PERSISTENCES = (0, 0.8)
STEREO_GAINS = (0.35, 1.1)
LATERAL_SIGMAS = (0.06, 0.14)
LATERAL_PERSISTENCES = (0.3, 0.85)
LATERAL_GAINS = (0.15, 1.0)
ELONGATED_SHARE = 0.6  # of stereo's noise
LOG_ELONGATIONS = (0, 1.8)  # along the line of sight
SLANT_SIGMA = 0.25  # rad, of a lateral log's axis
DRIFT_SIGMA = 0.1  # m/s
STEERING_SIGMA = 0.015  # m/s²
_MIRROR = np.array([1.0, -1.0])


@dataclass(frozen=True)
class Walk:
    evidence: Evidence
    truth: np.ndarray
    standing: np.ndarray
    before_stop: np.ndarray

    @staticmethod
    def of(walker: LabelledTrack) -> Walk:
        return Walk(walker.track.evidence, walker.truth, walker.mode == STAND, walker.before_stop)

    def __getitem__(self, rows: np.ndarray) -> Walk:
        return Walk(self.evidence[rows], self.truth[rows], self.standing[rows], self.before_stop[rows])

    def seen_as(self, **cues: np.ndarray) -> Walk:
        return replace(self, evidence=replace(self.evidence, **cues))

    def scaled(self, factors: np.ndarray) -> Walk:
        """Both factors have one size; a negative one mirrors."""
        evidence, signs = self.evidence, np.sign(factors)
        return replace(self, truth=self.truth * factors).seen_as(
            position=evidence.position * factors,
            noise=evidence.noise * np.outer(signs, signs),
            vehicle=evidence.vehicle * np.tile(factors, 2),
            vehicle_yaw=evidence.vehicle_yaw * signs[1],
            vehicle_yaw_rate=evidence.vehicle_yaw_rate * signs[1],
            curb=evidence.curb * [*factors, *signs],
            body=evidence.body * signs,
        )


def _measured_again(walk: Walk, rng: np.random.Generator) -> Walk:
    """Where the truth is known, the track's own errors are dealt out anew, so that they cannot be learned by heart."""
    position = walk.evidence.position
    errors = (position - walk.truth)[walk.evidence.measured]
    dealt = np.resize(np.roll(errors, rng.integers(len(errors)), 0)[:: rng.choice([-1, 1])], position.shape)
    return walk.seen_as(position=np.where(np.isnan(position), np.nan, walk.truth + dealt * rng.choice([-1, 1])))


def _through_stereo(walk: Walk, rng: np.random.Generator) -> Walk:
    sigma = np.exp(rng.uniform(np.log(STEREO_SIGMAS[0]), np.log(STEREO_SIGMAS[1])))
    elongation = np.exp(rng.uniform(*LOG_ELONGATIONS) * (rng.random() < ELONGATED_SHARE))
    root = rotation(rng.uniform(0, np.pi)) * [sigma * elongation, sigma]
    errors = (
        persistent_noise(walk.truth.shape, rng.uniform(*STEREO_PERSISTENCES), rng) @ root.T * rng.uniform(*STEREO_GAINS)
    )
    return walk.seen_as(
        position=walk.evidence.position + errors, noise=np.broadcast_to(root @ root.T, walk.evidence.noise.shape)
    )


def _with_less(walk: Walk, rng: np.random.Generator) -> Walk:
    """A later start, a slower camera, missed detections, an occlusion and missing cues."""
    count = len(walk.truth)
    lost = np.where(rng.random((count, 1)) < rng.choice(MISS_RATES), np.nan, 0)
    if rng.random() < OCCLUDED_SHARE:
        hidden_for = walk.evidence.time - rng.choice(walk.evidence.time)
        lost[(hidden_for > 0) & (hidden_for < rng.uniform(*OCCLUSIONS))] = np.nan
    walk = walk.seen_as(position=walk.evidence.position + lost)
    if rng.random() < NO_CURB_SHARE:
        walk = walk.seen_as(curb=walk.evidence.curb * np.nan)
    if rng.random() < NO_CAR_SHARE:
        walk = walk.seen_as(vehicle=walk.evidence.vehicle * np.nan)
    return walk[np.arange(rng.integers(count // 3 + 1), count, 2 if rng.random() < HALF_RATE_SHARE else 1)]


def _maybe_mirrored(walk: Walk, rng: np.random.Generator) -> Walk:
    return walk.scaled(_MIRROR) if rng.random() < 0.5 else walk


def as_recorded(walker: LabelledTrack, rng: np.random.Generator) -> Walk:
    """In its own setting. One in four is left as it is."""
    walk = _maybe_mirrored(Walk.of(walker), rng)
    if rng.random() < UNCHANGED_SHARE:
        return walk
    walk = _measured_again(walk, rng).scaled(np.full(2, rng.uniform(*PACES)))
    if np.isnan(walk.evidence.noise).any() and rng.random() < STEREO_SHARE:
        walk = _through_stereo(walk, rng)
    return _with_less(walk, rng)


def _bare(walker: LabelledTrack, time: np.ndarray, position: np.ndarray) -> LabelledTrack | None:
    return label_track(RecordedTrack(walker.track.name, Evidence.of(time, position)))


def played_backward(walkers: Sequence[LabelledTrack]) -> list[LabelledTrack]:
    """Stops are rare in recordings. A start, played backward, is one more."""
    starters = [each for each in walkers if each.mode[0] == STAND and not len(each.halts)]
    backward = (_bare(each, -each.time[::-1], each.truth[::-1]) for each in starters)
    return [each for each in backward if each and len(each.halts)]


def cut_short(walker: LabelledTrack, rng: np.random.Generator) -> LabelledTrack | None:
    """A steady walk that ends without warning, within two steps, as when someone notices a car late."""
    time, known = walker.time, np.isfinite(walker.truth).all(1)
    if time[-1] - time[0] < SUDDEN_STOP_AFTER:
        return None
    halt, braking = rng.uniform(time[0] + SUDDEN_STOP_AFTER, time[-1]), rng.uniform(*SUDDEN_BRAKING)
    time = np.arange(time[0], halt + STANDS_FOR, np.median(np.diff(time)))
    pace = np.cos(np.pi / 2 * ((time - halt) / braking + 1).clip(0, 1)) ** 2
    walked = time[0] + cumulative_trapezoid(pace, time, initial=0)
    course = np.column_stack([np.interp(walked, walker.time[known], axis) for axis in walker.truth[known].T])
    stopper = _bare(walker, time, course + SWAY * persistent_noise(course.shape, SWAY_PERSISTENCE, rng))
    return stopper if stopper and len(stopper.halts) else None


def _retimed(walker: LabelledTrack, rng: np.random.Generator) -> LabelledTrack | None:
    """The same course at another tempo and a usual speed, sampled as often as before."""
    known = np.isfinite(walker.truth).all(1)
    tempo, speed = rng.uniform(*BRISK_TEMPOS), np.percentile(np.linalg.norm(walker.state[:, 2:], axis=1), CRUISING)
    wanted = rng.uniform(*WALKING_SPEEDS)
    if not len(walker.halts) and rng.random() < RUNNERS:
        wanted = rng.uniform(WALKING_SPEEDS[1], KNOWN_SPEEDS[1])
        tempo *= WALKING_SPEEDS[1] / wanted
    scale = np.clip(wanted * tempo / max(speed, 1e-3), *RESCALINGS)
    time = np.arange(0, (walker.time[-1] - walker.time[0]) * tempo, np.median(np.diff(walker.time)))
    course = [np.interp(walker.time[0] + time / tempo, walker.time[known], axis) for axis in walker.truth[known].T]
    return _bare(walker, time, scale * np.column_stack(course))


def at_a_curb(walker: LabelledTrack, rng: np.random.Generator) -> Walk | None:
    """Before a car whose timing says nothing of what the walker will do."""
    staging = Staging(
        car_speed=rng.uniform(*CAR_SPEEDS),
        lane=rng.uniform(1.2, 2.6),
        short_of_curb=rng.uniform(0.1, 0.6),
        delay=rng.uniform(-1, 1.5),
        sigma_along=rng.uniform(0.04, 0.25),
        sigma_across=rng.uniform(0.03, 0.11),
        persistence=rng.uniform(0, 0.7),
    )
    varied = _retimed(walker, rng) if rng.random() < RETIMED_SHARE else walker
    if not varied or not (encounter := stage(varied, staging, rng)):
        return None
    walk = replace(Walk.of(varied), evidence=encounter.evidence, truth=encounter.truth)
    return _with_less(_maybe_mirrored(walk, rng), rng)


def beside_a_car(walker: LabelledTrack, rng: np.random.Generator) -> Walk:
    """With a car that passes near them, unheeded. Recorded cars are slow, and whoever stands near one soon moves."""
    time, row = walker.time, rng.integers(len(walker.time))
    axes, speed = rotation(rng.uniform(-np.pi, np.pi)), rng.uniform(*CAR_SPEEDS)
    passes = walker.state[row, :2] + axes[:, 1] * rng.uniform(-PASSING_DISTANCE, PASSING_DISTANCE)
    front = passes + np.outer(speed * (time - time[row] - rng.uniform(*PASSES_AFTER)), axes[:, 0])
    walk = Walk.of(walker).seen_as(vehicle=np.hstack([front, np.tile(speed * axes[:, 0], (len(time), 1))]))
    return _with_less(_through_stereo(walk, rng) if rng.random() < STEREO_SHARE_BESIDE_A_CAR else walk, rng)


def across_only(walker: LabelledTrack, rng: np.random.Generator) -> Walk | None:
    """As a log that keeps only the lateral position would show it, from a car that steers a little."""
    if not (varied := _retimed(walker, rng)):
        return None
    way, time = varied.state[-1, :2] - varied.state[0, :2], varied.time
    across = varied.truth @ rotation(np.arctan2(way[1], way[0]) + rng.normal(0, SLANT_SIGMA))[:, 0]
    across = across + time * (rng.normal(0, DRIFT_SIGMA) + (time - time.mean()) * rng.normal(0, STEERING_SIGMA))
    sigma = rng.uniform(*LATERAL_SIGMAS)
    errors = (
        persistent_noise(across.shape, rng.uniform(*LATERAL_PERSISTENCES), rng) * sigma * rng.uniform(*LATERAL_GAINS)
    )
    walk = replace(Walk.of(varied), truth=np.column_stack([0 * time, across])).seen_as(
        position=np.column_stack([0 * time, across + errors]), noise=np.tile(np.eye(2) * sigma**2, (len(time), 1, 1))
    )
    return _with_less(_maybe_mirrored(walk, rng), rng)
