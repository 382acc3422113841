"""Keeps each pedestrian's belief from step to step, and rolls it out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.config import PredictionConfig
from ..core.errors import InputError
from ..core.missing import or_zero
from ..core.mixture import Mixture, PathHypotheses, invert, quadratic
from .anomaly import AnomalyScore, score_anomalies
from .belief import POSITION, VELOCITY, Belief
from .correction import KNOTS, OUTPUTS, correct
from .cues import look_read
from .dbn import ContextDbn
from .evidence import Evidence
from .features import INPUTS_SINCE_VERSION_1, features
from .parameters import DbnParameters, load_parameters
from .trail import Trail
from .variants import reduce_to

STEP = 0.1  # s between prediction steps
LONGEST_GAP = 60.0  # s; a longer one leaves no less known
YOUNG = 0.4  # s for which a track's first position still tells its velocity
RUNNING = 3.0  # m/s
ROUGH_RANGE = 0.25  # m of sigma from which a range is often wrong by metres, as a far person's from stereo is
SURPRISE = 12.0  # squared Mahalanobis distance (99.75%)
# Modes from the slowest to the fastest, so that a path drawn by its quantile slows down and does not jump about.
BY_PACE = ("stand", "brake", "start", "turn", "walk")


@dataclass(frozen=True)
class PredictionBatch:
    belief: Belief
    future: Mixture  # pedestrians x steps x modes, centred on the expected path
    calibrated: Mixture  # the same without the path's lean toward stops: the source of every probability
    hypotheses: list[PathHypotheses]
    anomaly: np.ndarray
    times: np.ndarray  # s, of the two mixtures' steps


@dataclass(frozen=True)
class _Unaware:
    """The key of a second belief about someone who has looked at the car, which is never told so."""

    key: Hashable


@dataclass
class _Memory:
    time: float
    belief: Belief  # this person's row
    trail: Trail
    anomaly: AnomalyScore = field(default_factory=AnomalyScore)


def is_rough(noise: np.ndarray) -> bool:
    """Whether a measurement with this covariance may be metres off."""
    return bool(noise.trace() > ROUGH_RANGE**2)


def _where_rough(vectors: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The part of each that lies along its noise's longer axis, if a few positions tell no speed there."""
    variances, axes = np.linalg.eigh(noise)
    longer = axes[..., 1] * (variances[:, 1:] > ROUGH_RANGE**2)
    return np.asarray(longer * (vectors * longer).sum(1, keepdims=True))


class Predictor:
    def __init__(self, config: PredictionConfig, parameters: DbnParameters | None = None) -> None:
        self.parameters = reduce_to(parameters or load_parameters(config.parameters), config.variant)
        self.dbn = ContextDbn(self.parameters)
        steps = int(np.ceil(config.horizon / STEP - 1e-6))
        self.times = (np.arange(1, steps + 1) * config.horizon / steps).round(9)
        if not config.learned_correction:
            self.parameters = replace(self.parameters, correction=(), calibration=())
        self._by_pace = np.argsort([BY_PACE.index(mode) for mode in self.parameters.modes])
        self._memory: dict[Hashable, _Memory] = {}
        for layers in filter(None, (self.parameters.correction, self.parameters.calibration)):
            self._check(layers)

    def _check(self, layers: tuple[np.ndarray, ...]) -> None:
        probe = Evidence.of([0.0], [[0.0, 0.0]])
        inputs, _ = features(self.dbn.start(probe), Trail.start(probe), probe, self.dbn.measurement_noise(probe))
        widths = inputs.size, inputs.size - INPUTS_SINCE_VERSION_1
        if len(layers[0]) not in widths or len(layers[-1]) != len(KNOTS) * OUTPUTS * len(self.parameters.modes):
            raise InputError(
                "the parameter file's learned correction has the wrong shape: make the file again with 'ped-intent fit'"
            )

    def hand_over(self, key: Hashable, other: Predictor, velocity_sigma: float) -> None:
        """To a predictor with the same modes. Another model estimated the velocity, so its variance is raised."""
        for each in (key, _Unaware(key)):
            if memory := self._memory.pop(each, None):
                widened = memory.belief.covariances.copy()
                widened[:, VELOCITY, VELOCITY] += velocity_sigma**2 * np.eye(2)
                other._memory[each] = _Memory(memory.time, replace(memory.belief, covariances=widened), memory.trail)

    def knows(self, key: Hashable) -> bool:
        return key in self._memory

    def velocity_of(self, key: Hashable) -> np.ndarray:
        return Belief.stacked([self._memory[key].belief]).state[0, VELOCITY]

    def forget(self, key: Hashable) -> None:
        for each in (key, _Unaware(key)):
            self._memory.pop(each, None)

    def forget_before(self, time: float) -> None:
        self._memory = {key: memory for key, memory in self._memory.items() if memory.time >= time}

    def step(
        self, keys: Sequence[Hashable], evidence: Evidence, look_ahead: float = 0.0, age: float = 0.0
    ) -> PredictionBatch:
        """A key's first row must hold a position.

        It predicts `age` seconds beyond the horizon, and the hypotheses reach `look_ahead` seconds if that is farther.
        """
        count, step = len(keys), float(self.times[0])
        shown = np.append(self.times, (self.times[-1] + step * np.arange(1, np.ceil(age / step - 1e-6) + 1)).round(9))
        times = np.arange(max(len(shown), int(np.ceil(look_ahead / step - 1e-6))) + 1) * step
        lookers = self._fork_lookers(keys, evidence)
        everyone = evidence[[*range(count), *lookers]]
        everyone.head[count:] = np.nan
        belief, trail = self._filter([*keys, *(_Unaware(keys[row]) for row in lookers)], everyone)
        noise = self.dbn.measurement_noise(everyone)
        rolled = self.dbn.roll_out(belief, everyone, step, len(times) - 1)
        future, calibrated = self._corrected(rolled, shown, times[1:], belief, trail, everyone, noise)
        hypotheses = self._hypotheses(belief, calibrated, times, lookers)
        future, calibrated = future[:count], calibrated[:count, : len(shown)]
        scores = [self._memory[key].anomaly for key in keys]
        anomaly = score_anomalies(scores, evidence, noise[:count], calibrated, self.times)
        return PredictionBatch(belief[:count], future, calibrated, hypotheses, anomaly, shown)

    def _fork_lookers(self, keys: Sequence[Hashable], evidence: Evidence) -> list[int]:
        """The rows of those who have looked at the car. Until a first look, the second belief would be the same."""
        lookers = []
        for row, (key, look) in enumerate(zip(keys, look_read(self.parameters, evidence), strict=True)):
            if _Unaware(key) in self._memory:
                lookers.append(row)
            elif look:
                lookers.append(row)
                if memory := self._memory.get(key):
                    self._memory[_Unaware(key)] = _Memory(memory.time, memory.belief, memory.trail)
        return lookers

    def _corrected(
        self,
        rolled: Mixture,
        shown: np.ndarray,
        times: np.ndarray,
        belief: Belief,
        trail: Trail,
        evidence: Evidence,
        noise: np.ndarray,
    ) -> tuple[Mixture, Mixture]:
        """The mixture around the expected path, for the `shown` times; and the calibrated one, for all of `times`."""
        correction, calibration, steps = self.parameters.correction, self.parameters.calibration, len(shown)
        if not (correction or calibration):
            return rolled[:, :steps], rolled
        seen = *features(belief, trail, evidence, noise), belief.speed
        leaning = correct(correction, *seen, rolled[:, :steps], shown) if correction else rolled[:, :steps]
        if not calibration:
            return leaning, rolled
        calibrated = correct(calibration, *seen, rolled, times)
        future = calibrated[:, :steps]
        return replace(future, means=future.means + (leaning.mean - future.mean)[:, :, None]), calibrated

    def _hypotheses(
        self, belief: Belief, calibrated: Mixture, times: np.ndarray, lookers: list[int]
    ) -> list[PathHypotheses]:
        whole = belief.positions[:, None].joined(calibrated, 1)[:, :, self._by_pace]
        count = len(belief.joint) - len(lookers)
        at_pace, unaware = belief.at_pace(times), {row: count + index for index, row in enumerate(lookers)}
        beliefs = [[row, unaware[row]] if row in unaware else [row] for row in range(count)]
        return [PathHypotheses(times, tuple(whole[row] for row in rows), at_pace[rows[-1]]) for rows in beliefs]

    def _filter(self, keys: Sequence[Hashable], evidence: Evidence) -> tuple[Belief, Trail]:
        known = [row for row, key in enumerate(keys) if key in self._memory]
        fresh = [row for row, key in enumerate(keys) if key not in self._memory]
        if known:
            seen, known_keys = evidence[known], [keys[row] for row in known]
            dt = (seen.time - [self._memory[key].time for key in known_keys]).clip(0, LONGEST_GAP)
            before, trail = self._recall(known_keys)
            belief = self._started_again_if_fast(self.dbn.update(before, seen, dt), trail, seen)
            trail = trail.extended(seen, belief, dt, self._slip(before, seen, dt))
            self._store(known_keys, seen, belief, trail)
        if fresh:
            seen = evidence[fresh]
            self._store([keys[row] for row in fresh], seen, self.dbn.start(seen), Trail.start(seen))
        return self._recall(keys)

    def _started_again_if_fast(self, belief: Belief, trail: Trail, evidence: Evidence) -> Belief:
        """A new track that nothing told of its velocity starts at a walker's, and would be slow to learn a rider's."""
        untold = (trail.age < YOUNG) & np.isnan(evidence.velocity[:, 0]) & evidence.measured
        if self.parameters.lateral or not untold.any():
            return belief
        velocity, span = trail.velocity_since_birth(evidence)
        drift = or_zero(evidence.drift) * (span / (evidence.time - trail.times[:, 0]).clip(1e-3))[:, None, None]
        noise = self.dbn.measurement_noise(evidence)
        covariance = (2 * noise + drift) / span[:, None, None] ** 2
        velocity = velocity - _where_rough(velocity - belief.state[:, VELOCITY], noise)
        surprise = quadratic(velocity - belief.state[:, VELOCITY], invert(covariance)[0])
        fast = untold & (surprise > SURPRISE) & (np.linalg.norm(velocity, axis=1) > RUNNING)
        if not fast.any():
            return belief
        again = self.dbn.start(replace(evidence, velocity=velocity, velocity_covariance=covariance)[fast])
        rows = np.cumsum(fast) - 1
        return Belief.stacked([again[rows[row]] if fast[row] else belief[row] for row in range(len(fast))])

    def _slip(self, before: Belief, evidence: Evidence, dt: np.ndarray) -> np.ndarray:
        """The part of each innovation that the car's own uncertainty accounts for."""
        state, drift = before.state, or_zero(evidence.drift)
        innovation = or_zero(evidence.position - state[:, POSITION] - dt[:, None] * state[:, VELOCITY])
        inverse, _ = invert(before.mean_covariance(POSITION) + drift + self.dbn.measurement_noise(evidence))
        return (drift @ inverse @ innovation[..., None])[..., 0]

    def _recall(self, keys: Sequence[Hashable]) -> tuple[Belief, Trail]:
        memories = [self._memory[key] for key in keys]
        return Belief.stacked([each.belief for each in memories]), Trail.stacked([each.trail for each in memories])

    def _store(self, keys: Sequence[Hashable], evidence: Evidence, belief: Belief, trail: Trail) -> None:
        for row, (key, time) in enumerate(zip(keys, evidence.time.tolist(), strict=True)):
            if memory := self._memory.get(key):
                memory.time, memory.belief, memory.trail = time, belief[row], trail[row]
            else:
                self._memory[key] = _Memory(time, belief[row], trail[row])
