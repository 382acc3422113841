"""Keeps each pedestrian's belief from step to step, and rolls it out."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.config import PredictionConfig
from ..core.errors import InputError
from .correction import KNOTS, OUTPUTS, Trail, correct, features
from .dbn import Belief, ContextDbn
from .evidence import Evidence
from .mixture import Mixture
from .parameters import DbnParameters, load_parameters
from .variants import reduce_to

STEP = 0.1  # s between forecast steps
ANOMALY_LAG = 1.0  # s; a measurement is judged by the forecast made this long before


@dataclass(frozen=True)
class Forecast:
    belief: Belief
    trail: Trail
    future: Mixture  # pedestrians x steps x modes
    anomaly: np.ndarray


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
        self._layers = self.parameters.correction if config.learned_correction else ()
        self._memory: dict[Hashable, _Memory] = {}
        self._check_layers()

    def _check_layers(self) -> None:
        if not self._layers:
            return
        probe = Evidence.of([0.0], [[0.0, 0.0]])
        width = features(self.dbn.start(probe), Trail.start(probe), probe, self.dbn.measurement_noise(probe))[0].shape[
            1
        ]
        if len(self._layers[0]) != width or len(self._layers[-1]) != len(KNOTS) * OUTPUTS * len(self.parameters.modes):
            raise InputError(
                "the parameter file's learned correction has the wrong shape: make the file again with 'ped-intent fit'"
            )

    def knows(self, key: Hashable) -> bool:
        return key in self._memory

    def forget_before(self, time: float) -> None:
        self._memory = {key: memory for key, memory in self._memory.items() if memory.time >= time}

    def step(self, keys: Sequence[Hashable], evidence: Evidence) -> Forecast:
        """A key's first row must hold a position."""
        belief, trail = self._filter(keys, evidence)
        future = self.dbn.roll_out(belief, evidence, float(self.times[0]), len(self.times))
        noise = self.dbn.measurement_noise(evidence)
        if self._layers:
            future = correct(
                self._layers,
                *features(belief, trail, evidence, noise),
                np.linalg.norm(belief.state[:, 2:], axis=1),
                future,
                self.times,
            )
        return Forecast(belief, trail, future, self._judge(keys, evidence, noise, future))

    def _filter(self, keys: Sequence[Hashable], evidence: Evidence) -> tuple[Belief, Trail]:
        known = [row for row, key in enumerate(keys) if key in self._memory]
        fresh = [row for row, key in enumerate(keys) if key not in self._memory]
        if known:
            seen, memories = evidence[known], [self._memory[keys[row]] for row in known]
            arrays = [np.array(each) for each in zip(*(memory.arrays for memory in memories), strict=True)]
            dt = (seen.time - [memory.time for memory in memories]).clip(0, 60)
            belief = self.dbn.update(Belief(*arrays[:3]), seen, dt)
            self._store([keys[row] for row in known], seen, belief, Trail(*arrays[3:]).extended(seen, belief, dt))
        if fresh:
            seen = evidence[fresh]
            self._store([keys[row] for row in fresh], seen, self.dbn.start(seen), Trail.start(seen))
        arrays = [np.array(each) for each in zip(*(self._memory[key].arrays for key in keys), strict=True)]
        return Belief(*arrays[:3]), Trail(*arrays[3:])

    def _store(self, keys: Sequence[Hashable], evidence: Evidence, belief: Belief, trail: Trail) -> None:
        rows = zip(belief.joint, belief.means, belief.covariances, trail.samples, trail.pace, strict=True)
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
