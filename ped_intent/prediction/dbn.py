"""The context DBN of Kooij et al. (ECCV 2014) in the plane, for all pedestrians at once.

X is position and velocity, and Y the measured position. M is the motion mode, and Z the context, of which E is the
evidence. A prime marks the moment before:

P(M, M', Z) ∝ P(Y | M, M') P(E | Z) P(M | M', Z) Σ_Z' P(Z | Z') P(M', Z')
"""

from __future__ import annotations

from dataclasses import fields
from functools import lru_cache, partial

import numpy as np

from ..core.missing import or_zero
from ..core.mixture import Mixture, invert, quadratic
from .belief import POSITION, VELOCITY, Belief
from .cues import context_likelihood, look_read
from .directions import across_the_road, aimed_velocities
from .dynamics import Step, context_prior, discretise, first_look
from .evidence import Evidence
from .inference import coast, collapse, predict, update_on_context, update_on_position, update_on_velocity
from .parameters import SEES, DbnParameters
from .roll_out import roll_out

LONGEST_STEP = 0.25  # s; longer gaps are crossed in pieces, so that modes can switch inside them
MOST_PIECES = 40  # bounds the work for a gap of many seconds
FIRST_READING = 1 / 16  # s that a track's first cues stand for: a frame of the paper's camera
VELOCITY_LAG = 0.05  # s by which the belief follows the tracker's velocity
RARE_SPEED = 1e-4  # s²/m², the density of a first velocity far beyond a moving mode's prior: a runner, or a rider
_DT_DIGITS = 4  # time steps that agree to 0.1 ms share their matrices


class ContextDbn:
    def __init__(self, parameters: DbnParameters) -> None:
        self.parameters = parameters
        self._step_for = lru_cache(4096)(partial(discretise, parameters))

    def measurement_noise(self, evidence: Evidence) -> np.ndarray:
        """R of Eq. 3."""
        return np.where(np.isnan(evidence.noise), np.eye(2) * self.parameters.measurement_sigma**2, evidence.noise)

    def start(self, evidence: Evidence) -> Belief:
        """The belief after a first measurement."""
        parameters, count = self.parameters, len(evidence.time)
        means = np.zeros((count, len(parameters.modes), 4))
        means[..., POSITION] = evidence.position[:, None]
        covariances = np.zeros((*means.shape, 4))
        covariances[..., POSITION, POSITION] = self.measurement_noise(evidence)[:, None]
        free = across_the_road(evidence) if parameters.lateral else np.eye(2)[None]
        covariances[..., VELOCITY, VELOCITY] = parameters.speed_prior[:, None, None] ** 2 * free[:, None]

        prior = np.tile(parameters.mode_prior[:, None] * context_prior(parameters), (count, 1, 1))
        prior *= self._start_moving(means, covariances, evidence)[..., None]
        prior = first_look(prior, parameters.context_prior[SEES] * look_read(parameters, evidence))
        dt = np.full(count, FIRST_READING)
        joint = prior * context_likelihood(parameters, means[:, 0], evidence, dt, velocity_known=False)[:, None]
        return Belief(joint / joint.sum((1, 2), keepdims=True), means, covariances, evidence.car_path.speed)

    def _start_moving(self, means: np.ndarray, covariances: np.ndarray, evidence: Evidence) -> np.ndarray:
        """Gives the moving modes a first velocity where there is one, and returns each mode's likelihood of it."""
        likelihood, moving = np.ones(means.shape[:2]), np.array(self.parameters.modes) != "stand"
        if self.parameters.lateral:
            return likelihood
        for row in np.flatnonzero(np.isfinite(evidence.velocity).all(1)):
            velocity, covariance = evidence.velocity[row], evidence.velocity_covariance[row]
            inverse, determinant = invert(covariances[row, :, VELOCITY, VELOCITY] + covariance)
            density = np.exp(-0.5 * quadratic(velocity, inverse)) / (2 * np.pi * np.sqrt(determinant))
            likelihood[row] = density + RARE_SPEED * moving
            means[row, moving, VELOCITY], covariances[row, moving, VELOCITY, VELOCITY] = velocity, covariance
        return likelihood

    def update(self, belief: Belief, evidence: Evidence, dt: np.ndarray) -> Belief:
        """The belief `dt` seconds later, by predicting (Eqs. 12-14), updating (15-17) and collapsing (18, 19)."""
        parameters, yielding = self.parameters, belief.car_yields(evidence)
        car_speed = belief.car_speed_after(evidence, dt)
        belief, dt = self._cross_gap(belief, evidence, dt, yielding)
        step, aims = self._steps(dt, yielding), aimed_velocities(parameters, belief.state, evidence)

        pairs = predict(belief, step, aims, self._p_first_look(evidence, dt), or_zero(evidence.drift))
        pairs = update_on_position(pairs, evidence.position, self.measurement_noise(evidence))
        if not parameters.lateral:
            news = np.maximum(dt / VELOCITY_LAG, 1e-6)
            pairs = update_on_velocity(pairs, evidence.velocity, evidence.velocity_covariance, news)
        pairs = update_on_context(pairs, context_likelihood(parameters, pairs.state, evidence, dt))
        return collapse(pairs, car_speed)

    def roll_out(self, belief: Belief, evidence: Evidence, dt: float, steps: int) -> Mixture:
        """Positions, as pedestrians x steps x modes."""
        yielding = belief.car_yields(evidence)
        if yielding.any() and not yielding.all():
            holding, slowing = (
                self.roll_out(belief[rows], evidence[rows], dt, steps) for rows in (~yielding, yielding)
            )
            return holding.joined(slowing)[yielding.argsort(kind="stable").argsort()]
        step, aims = self._step_for(dt, bool(yielding[0])), aimed_velocities(self.parameters, belief.state, evidence)
        return roll_out(self.parameters, belief, step, aims, evidence.curb, dt, steps)

    def _p_first_look(self, evidence: Evidence, dt: np.ndarray) -> np.ndarray:
        onset_rate, _ = self.parameters.context_rates[SEES]
        return -np.expm1(-onset_rate * dt) * look_read(self.parameters, evidence)

    def _cross_gap(
        self, belief: Belief, evidence: Evidence, dt: np.ndarray, yielding: np.ndarray
    ) -> tuple[Belief, np.ndarray]:
        """Coasts over all but the last piece of each gap, and gives that piece's length."""
        pieces = np.ceil(dt / LONGEST_STEP - 1e-9).clip(1, MOST_PIECES)
        dt = dt / pieces
        for piece in range(1, int(pieces.max())):
            step = self._steps(np.where(piece < pieces, dt, 0.0), yielding)
            belief = coast(belief, step, aimed_velocities(self.parameters, belief.state, evidence))
        return belief, dt

    def _steps(self, dt: np.ndarray, yielding: np.ndarray) -> Step:
        """With a leading axis for the pedestrians, which has length 1 where all take the same step."""
        keys = dt.round(_DT_DIGITS) + 1j * yielding  # np.unique is far quicker on complex numbers than on rows
        distinct, which = np.unique(keys, return_inverse=True)
        steps = [self._step_for(each.real, bool(each.imag)) for each in distinct.tolist()]
        rows = which if len(steps) > 1 else [0]
        return Step(*(np.stack([getattr(step, each.name) for step in steps])[rows] for each in fields(Step)))
