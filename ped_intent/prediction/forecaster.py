"""Keeps each pedestrian's belief from step to step, and rolls it out."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.config import PredictionConfig
from ..core.errors import InputError
from ..core.mixture import Mixture, Outlook, invert
from .correction import INPUTS_SINCE_VERSION_1, KNOTS, OUTPUTS, Trail, correct, features
from .dbn import Belief, ContextDbn
from .evidence import Evidence
from .parameters import DbnParameters, load_parameters
from .variants import reduce_to

STEP = 0.1  # s between forecast steps
ANOMALY_LAG = 1.0  # s; a measurement is judged by the forecast made this long before


# Modes from the slowest to the fastest, so that a path drawn by its quantile slows down and does not jump about.
BY_PACE = ("stand", "brake", "start", "turn", "walk")


@dataclass(frozen=True)
class Forecast:
    belief: Belief
    future: Mixture  # pedestrians x steps x modes, centred on the expected path
    calibrated: Mixture  # the same without the path's lean toward stops: the source of every probability
    outlooks: list[Outlook]
    anomaly: np.ndarray


@dataclass(frozen=True)
class _Unaware:
    """The key of a second belief about someone who has looked at the car, which is never told so."""

    key: Hashable


@dataclass
class _Memory:
    time: float
    arrays: tuple[np.ndarray, ...]
    anomaly: float = 0.0
    promises: deque[tuple[float, Mixture]] = field(default_factory=lambda: deque(maxlen=256))


class Forecaster:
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

    def hand_over(self, key: Hashable, other: Forecaster, velocity_sigma: float) -> None:
        """To a forecaster with the same modes. Their velocity was judged by another model, so it is doubted again."""
        for each in (key, _Unaware(key)):
            if memory := self._memory.pop(each, None):
                belief, trail = Belief(*memory.arrays[:4]), memory.arrays[4:]
                widened = belief.covariances.copy()
                widened[:, 2:, 2:] += velocity_sigma**2 * np.eye(2)
                other._memory[each] = _Memory(
                    memory.time, (*vars(replace(belief, covariances=widened)).values(), *trail)
                )

    def knows(self, key: Hashable) -> bool:
        return key in self._memory

    def forget_before(self, time: float) -> None:
        self._memory = {key: memory for key, memory in self._memory.items() if memory.time >= time}

    def step(self, keys: Sequence[Hashable], evidence: Evidence, look_ahead: float = 0.0) -> Forecast:
        """A key's first row must hold a position. The outlooks reach `look_ahead` seconds, if that is farther."""
        count, step = len(keys), float(self.times[0])
        times = np.arange(max(len(self.times), int(np.ceil(look_ahead / step - 1e-6))) + 1) * step
        lookers = self._fork_lookers(keys, evidence)
        everyone = evidence[[*range(count), *lookers]]
        everyone.head[count:] = np.nan
        belief, trail = self._filter([*keys, *(_Unaware(keys[row]) for row in lookers)], everyone)
        noise = self.dbn.measurement_noise(everyone)
        rolled = self.dbn.roll_out(belief, everyone, step, len(times) - 1)
        future, calibrated = self._corrected(rolled, times[1:], belief, trail, everyone, noise)
        outlooks = self._outlooks(belief, calibrated, times, lookers)
        future, calibrated = future[:count], calibrated[:count, : len(self.times)]
        anomaly = self._judge(keys, evidence, noise[:count], calibrated)
        return Forecast(belief[:count], future, calibrated, outlooks, anomaly)

    def _fork_lookers(self, keys: Sequence[Hashable], evidence: Evidence) -> list[int]:
        """The rows of those who have looked at the car. Until a first look, the second belief would be the same."""
        lookers = []
        for row, (key, look) in enumerate(zip(keys, self.dbn.look_read(evidence), strict=True)):
            if _Unaware(key) in self._memory:
                lookers.append(row)
            elif look:
                lookers.append(row)
                if memory := self._memory.get(key):
                    self._memory[_Unaware(key)] = _Memory(memory.time, memory.arrays)
        return lookers

    def _corrected(
        self, rolled: Mixture, times: np.ndarray, belief: Belief, trail: Trail, evidence: Evidence, noise: np.ndarray
    ) -> tuple[Mixture, Mixture]:
        """The mixture around the expected path, up to the horizon; and the calibrated one, for all of `times`."""
        correction, calibration, steps = self.parameters.correction, self.parameters.calibration, len(self.times)
        if not (correction or calibration):
            return rolled[:, :steps], rolled
        seen = *features(belief, trail, evidence, noise), np.linalg.norm(belief.state[:, 2:], axis=1)
        leaning = correct(correction, *seen, rolled[:, :steps], self.times) if correction else rolled[:, :steps]
        if not calibration:
            return leaning, rolled
        calibrated = correct(calibration, *seen, rolled, times)
        future = calibrated[:, :steps]
        return replace(future, means=future.means + (leaning.mean - future.mean)[:, :, None]), calibrated

    def _outlooks(self, belief: Belief, calibrated: Mixture, times: np.ndarray, lookers: list[int]) -> list[Outlook]:
        now = Mixture(belief.modes, belief.means[..., :2], belief.covariances[..., :2, :2])
        whole, count = now[:, None].joined(calibrated, 1)[:, :, self._by_pace], len(belief.joint) - len(lookers)
        second = {row: (whole[count + index],) for index, row in enumerate(lookers)}
        return [Outlook(times, (whole[row], *second.get(row, ()))) for row in range(count)]

    def _filter(self, keys: Sequence[Hashable], evidence: Evidence) -> tuple[Belief, Trail]:
        known = [row for row, key in enumerate(keys) if key in self._memory]
        fresh = [row for row, key in enumerate(keys) if key not in self._memory]
        if known:
            seen, memories = evidence[known], [self._memory[keys[row]] for row in known]
            arrays = [np.array(each) for each in zip(*(memory.arrays for memory in memories), strict=True)]
            dt = (seen.time - [memory.time for memory in memories]).clip(0, 60)
            before, trail = Belief(*arrays[:4]), Trail(*arrays[4:])
            belief = self.dbn.update(before, seen, dt)
            trail = trail.extended(seen, belief, dt, self._slip(before, seen, dt))
            self._store([keys[row] for row in known], seen, belief, trail)
        if fresh:
            seen = evidence[fresh]
            self._store([keys[row] for row in fresh], seen, self.dbn.start(seen), Trail.start(seen))
        arrays = [np.array(each) for each in zip(*(self._memory[key].arrays for key in keys), strict=True)]
        return Belief(*arrays[:4]), Trail(*arrays[4:])

    def _slip(self, before: Belief, evidence: Evidence, dt: np.ndarray) -> np.ndarray:
        """The part of each innovation that the car's own uncertainty accounts for."""
        state, drift = before.state, np.nan_to_num(evidence.drift)
        innovation = np.nan_to_num(evidence.position - state[:, :2] - dt[:, None] * state[:, 2:])
        spread = np.einsum("nm,nmij->nij", before.modes, before.covariances[..., :2, :2])
        inverse, _ = invert(spread + drift + self.dbn.measurement_noise(evidence))
        return (drift @ inverse @ innovation[..., None])[..., 0]

    def _store(self, keys: Sequence[Hashable], evidence: Evidence, belief: Belief, trail: Trail) -> None:
        rows = zip(*vars(belief).values(), *vars(trail).values(), strict=True)
        for key, time, arrays in zip(keys, evidence.time.tolist(), rows, strict=True):
            if key in self._memory:
                self._memory[key].time, self._memory[key].arrays = time, arrays
            else:
                self._memory[key] = _Memory(time, arrays)

    def _judge(self, keys: Sequence[Hashable], evidence: Evidence, noise: np.ndarray, future: Mixture) -> np.ndarray:
        """How badly earlier forecasts foretold these measurements."""
        step = int(abs(self.times - ANOMALY_LAG).argmin())
        ahead = future[:, [step]][:, 0]  # a copy, so that the whole roll-out is not kept alive
        memories, due = [self._memory[key] for key in keys], {}
        for row, (memory, measured) in enumerate(zip(memories, evidence.measured, strict=True)):
            while memory.promises and memory.promises[0][0] < memory.time + STEP / 3:
                time, promise = memory.promises.popleft()
                if measured and memory.time - time < STEP:
                    due[row] = promise.weights, promise.means, promise.covariances
            memory.promises.append((memory.time + float(self.times[step]), ahead[row]))
        if due:
            promised = Mixture(*(np.array(each) for each in zip(*due.values(), strict=True)))
            for row, surprise in zip(
                due, promised.surprise(evidence.position[list(due)], noise[list(due)]), strict=True
            ):
                memories[row].anomaly = float(surprise)
        return np.array([memory.anomaly for memory in memories])
