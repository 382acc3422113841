"""The context DBN of Kooij et al. in the plane, filtered by predict, update and collapse, for all pedestrians at once.

P(M, M', Z) ∝ P(Y | M, M') P(E | Z) P(M | M', Z) Σ_Z' P(Z | Z') P(M', Z')
"""

from __future__ import annotations

from ctypes import CDLL
from dataclasses import dataclass, fields, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..core import kernels
from ..core.mixture import Mixture, invert, quadratic
from ..risk.car_path import STANDING_SPEED
from .dynamics import HAS_SEEN, IS_AT_CURB, IS_CRITICAL, IS_SEEING, Step, context_prior, discretise, first_look
from .evidence import Evidence, curb_distance
from .parameters import SEES, START, TURN, DbnParameters

LONGEST_STEP = 0.25  # s; longer gaps are crossed in pieces, so that modes can switch inside them
CURB_REACH = 4.0  # m; the curb's Normals say nothing true about their far tails
LOOK_READ = (0.4, 1.2)  # log likelihood ratios of a head reading: from a 45° glance to one plainly at the car
SPEED_MEMORY = 1.0  # s over which the car's speed is averaged
YIELDING_DECELERATION = 0.5  # m/s²; more than a car loses by coasting
_CONTEXT_FLAGS = np.column_stack([IS_SEEING, HAS_SEEN, IS_CRITICAL, IS_AT_CURB])


@dataclass(frozen=True)
class Belief:
    joint: np.ndarray  # N x modes x 12 context states
    means: np.ndarray  # N x modes x (x, y, vx, vy)
    covariances: np.ndarray
    car_speed: np.ndarray  # N: a running mean, against which slowing shows

    def __getitem__(self, rows: Any) -> Belief:
        return Belief(*(getattr(self, each.name)[rows] for each in fields(self)))

    def car_yields(self, evidence: Evidence) -> np.ndarray:
        speed = evidence.car_path.speed
        return (speed < STANDING_SPEED) | (self.car_speed - speed > YIELDING_DECELERATION * SPEED_MEMORY)

    @property
    def modes(self) -> np.ndarray:
        return self.joint.sum(2)

    @property
    def state(self) -> np.ndarray:
        return (self.modes[:, None] @ self.means)[:, 0]

    @property
    def context(self) -> np.ndarray:
        """Probabilities of Sees-Vehicle, Has-Seen-Vehicle, Situation-Critical and At-Curb."""
        return (self.joint.sum(1) @ _CONTEXT_FLAGS).clip(0, 1)


class ContextDbn:
    def __init__(self, parameters: DbnParameters) -> None:
        self.parameters = parameters
        self._step_for = lru_cache(4096)(partial(discretise, parameters))

    def measurement_noise(self, evidence: Evidence) -> np.ndarray:
        return np.where(np.isnan(evidence.noise), np.eye(2) * self.parameters.measurement_sigma**2, evidence.noise)

    def start(self, evidence: Evidence) -> Belief:
        """The belief after a first measurement."""
        parameters, count = self.parameters, len(evidence.time)
        means = np.zeros((count, len(parameters.modes), 4))
        means[..., :2] = evidence.position[:, None]
        covariances = np.zeros((*means.shape, 4))
        covariances[..., :2, :2] = self.measurement_noise(evidence)[:, None]
        free = _across_the_road(evidence) if parameters.lateral else np.eye(2)[None]
        covariances[..., 2:, 2:] = parameters.speed_prior[:, None, None] ** 2 * free[:, None]
        cues = self._cue_likelihood(means[:, 0], evidence, np.full(count, 1 / 16), moving=False)
        prior = np.tile(parameters.mode_prior[:, None] * context_prior(parameters), (count, 1, 1))
        joint = first_look(prior, parameters.context_prior[SEES] * self.look_read(evidence)) * cues[:, None]
        return Belief(joint / joint.sum((1, 2), keepdims=True), means, covariances, evidence.car_path.speed)

    def look_read(self, evidence: Evidence) -> np.ndarray:
        """From 0 to 1: how plainly this reading shows a look at the car. Nothing else can begin Has-Seen-Vehicle."""
        return np.interp(self._head_log_ratio(evidence), LOOK_READ, [0, 1]) * (self.parameters.cue_rates[SEES] > 0)

    def update(self, belief: Belief, evidence: Evidence, dt: np.ndarray) -> Belief:
        speed, yielding = evidence.car_path.speed, belief.car_yields(evidence)
        car_speed = speed + np.nan_to_num(belief.car_speed - speed) * np.exp(-dt / SPEED_MEMORY)
        pieces = np.ceil(dt / LONGEST_STEP - 1e-9).clip(1, 40)
        dt = dt / pieces
        for piece in range(1, int(pieces.max())):
            step = self._steps(dt * (piece < pieces), yielding)
            belief = self._coast(belief, step, self._aims(belief.state, evidence))
        step = self._steps(dt, yielding)
        # Axes below: pedestrian, previous mode, new mode.
        motion = step.motion[:, None]
        means = (motion @ belief.means[:, :, None, :, None])[..., 0] + (
            step.drive @ self._aims(belief.state, evidence)[..., None]
        )[:, None, ..., 0]
        covariances = motion @ belief.covariances[:, :, None] @ motion.swapaxes(-1, -2) + step.noise[:, None]
        covariances[..., :2, :2] += np.nan_to_num(evidence.drift)[:, None, None]
        looks = -np.expm1(-self.parameters.context_rates[SEES, 0] * dt) * self.look_read(evidence)
        joint = first_look(belief.joint @ step.context, looks)[:, :, None] * step.switch

        measured = evidence.measured[:, None, None]
        innovation = np.where(measured[..., None], evidence.position[:, None, None] - means[..., :2], 0.0)
        inverse, determinant = invert(covariances[..., :2, :2] + self.measurement_noise(evidence)[:, None, None])
        gain = covariances[..., :2] @ inverse * measured[..., None, None]
        means = means + (gain @ innovation[..., None])[..., 0]
        covariances = covariances - gain @ covariances[..., :2, :]
        log_fit = -0.5 * (quadratic(innovation, inverse) + np.log(determinant)) * measured
        joint = joint * (np.exp(log_fit - log_fit.max((1, 2), keepdims=True)) + 1e-100)[..., None]
        pairs = joint.sum(3)
        state = np.einsum("nij,nijk->nk", pairs / pairs.sum((1, 2), keepdims=True), means)
        joint = joint * self._cue_likelihood(state, evidence, dt)[:, None, None]
        joint /= joint.sum((1, 2, 3), keepdims=True)

        origin = joint.sum(3) + 1e-200
        origin /= origin.sum(1, keepdims=True)
        mean = np.einsum("nij,nijk->njk", origin, means)
        offset = means - mean[:, None]
        covariance = np.einsum("nij,nijkl->njkl", origin, covariances + offset[..., :, None] * offset[..., None, :])
        return Belief(joint.sum(1), mean, (covariance + covariance.swapaxes(-1, -2)) / 2, car_speed)

    def roll_out(self, belief: Belief, evidence: Evidence, dt: float, steps: int) -> Mixture:
        """Predicts and collapses, with the curb cue read anew at each predicted position."""
        yielding = belief.car_yields(evidence)
        if yielding.any() and not yielding.all():
            holding, slowing = (
                self.roll_out(belief[rows], evidence[rows], dt, steps) for rows in (~yielding, yielding)
            )
            return holding.joined(slowing)[yielding.argsort(kind="stable").argsort()]
        step, aims = self._step_for(dt, bool(yielding[0])), self._aims(belief.state, evidence)
        if kernels.library:
            return self._roll_out_compiled(kernels.library, belief, step, aims, evidence.curb, dt, steps)
        has_curb = bool(np.isfinite(evidence.curb).any() and self.parameters.cue_rates[2] > 0)
        future = []
        for _ in range(steps):
            likelihood = None
            if has_curb:
                state = belief.state
                log_ratio = (
                    self._curb_log_ratio(state[:, :2] + dt * state[:, 2:], evidence.curb)
                    * dt
                    * self.parameters.cue_rates[2]
                )
                likelihood = np.exp(log_ratio[:, None] * IS_AT_CURB)
            belief = self._coast(belief, step, aims, likelihood)
            future.append((belief.modes, belief.means[..., :2], belief.covariances[..., :2, :2]))
        return Mixture(*(np.stack(each, 1) for each in zip(*future, strict=True)))

    def _roll_out_compiled(
        self, library: CDLL, belief: Belief, step: Step, aims: np.ndarray, curb: np.ndarray, dt: float, steps: int
    ) -> Mixture:
        people, modes, _ = belief.joint.shape
        cue = [*self.parameters.curb_normal.ravel(), CURB_REACH, dt * self.parameters.cue_rates[2]]
        future = [np.empty((people, steps, modes, *shape)) for shape in ((), (2,), (2, 2))]
        inputs = (
            (belief.joint, (people, modes, 12)),
            (belief.means, (people, modes, 4)),
            (belief.covariances, (people, modes, 4, 4)),
            (step.motion, (modes, 4, 4)),
            (step.drive, (modes, 4, 2)),
            (step.noise, (modes, 4, 4)),
            (step.context, (12, 12)),
            (step.switch, (modes, modes, 12)),
            (aims, (people, modes, 2)),
            (curb, (people, 4)),
            (cue, (6,)),
        )
        library.roll_out(people, modes, steps, dt, *(kernels.dense(*each) for each in inputs), *future)
        return Mixture(*future)

    @staticmethod
    def _coast(belief: Belief, step: Step, aims: np.ndarray, likelihood: np.ndarray | None = None) -> Belief:
        """With no position to update on, collapsing before the linear step gives the same moments for less work."""
        context = belief.joint @ step.context
        joint = (context if likelihood is None else context * likelihood[:, None])[:, :, None] * step.switch
        origin = (joint @ np.ones(12)).swapaxes(1, 2) + 1e-200
        totals = origin.sum(2, keepdims=True)
        origin /= totals
        centre = belief.means[:, :1]  # second moments about a near point keep their precision far from the origin
        offsets = belief.means - centre
        second = belief.covariances + offsets[..., :, None] * offsets[..., None, :]
        mixed = origin @ offsets
        covariances = (origin @ second.reshape(*offsets.shape[:2], 16)).reshape(second.shape) - mixed[
            ..., :, None
        ] * mixed[..., None, :]
        means = (step.motion @ (mixed + centre)[..., None] + step.drive @ aims[..., None])[..., 0]
        return replace(
            belief,
            joint=joint.sum(1) / totals.sum(1)[:, None],
            means=means,
            covariances=step.motion @ covariances @ step.motion.swapaxes(-1, -2).copy() + step.noise,
        )

    def _steps(self, dt: np.ndarray, yielding: np.ndarray) -> Step:
        distinct, which = np.unique(dt.round(4) + 1j * yielding, return_inverse=True)
        steps = [self._step_for(each.real, bool(each.imag)) for each in distinct.tolist()]
        return Step(
            *(
                np.stack([getattr(step, each.name) for step in steps])[which if len(steps) > 1 else [0]]
                for each in fields(Step)
            )
        )

    def _aims(self, state: np.ndarray, evidence: Evidence) -> np.ndarray:
        """The velocity each mode tends to: starters go where they face, and turners swing round to it."""
        aims = np.zeros((len(state), len(self.parameters.modes), 2))
        if len(self.parameters.modes) > TURN:
            velocity, body = state[:, 2:], np.nan_to_num(evidence.body)
            speed = np.linalg.norm(velocity, axis=1, keepdims=True)
            waiting = np.abs(curb_distance(state[:, :2], evidence.curb)) < 2
            toward_road = np.where(waiting[:, None] & (self.parameters.cue_rates[2] > 0), evidence.curb[:, 2:], 0.0)
            aims[:, START] = self.parameters.walking_speed * _shorten(
                velocity / 0.4 + body + 0.5 * toward_road * (1 - np.linalg.norm(body, axis=1, keepdims=True))
            )
            heading = velocity + speed * body * np.linalg.norm(body, axis=1, keepdims=True) ** 2
            aims[:, TURN] = speed * heading / (np.linalg.norm(heading, axis=1, keepdims=True) + 1e-9)
        return aims

    def _curb_log_ratio(self, position: np.ndarray, curb: np.ndarray) -> np.ndarray:
        mean, sigma = self.parameters.curb_normal.T
        terms = -0.5 * (
            (curb_distance(position, curb).clip(-CURB_REACH, CURB_REACH)[:, None] - mean) / sigma
        ) ** 2 - np.log(sigma)
        return _known(terms[:, 1] - terms[:, 0])

    def _head_log_ratio(self, evidence: Evidence) -> np.ndarray:
        return _known(evidence.head @ np.log(self.parameters.head_classes[1] / self.parameters.head_classes[0]))

    def _cue_likelihood(self, state: np.ndarray, evidence: Evidence, dt: np.ndarray, moving: bool = True) -> np.ndarray:
        """P(E | Z), each cue counted by the time it stands for, so that a faster camera is not a surer one."""
        parameters = self.parameters
        distance = evidence.car_path.closest_approach(state)[0].clip(0.5, 10)[:, None]
        shape, scale = parameters.approach_gamma.T
        gamma = (shape - 1) * np.log(distance) - distance / scale - gammaln(shape) - shape * np.log(scale)
        ratios = np.column_stack(
            [
                self._head_log_ratio(evidence),
                _known(gamma[:, 1] - gamma[:, 0]) * moving,
                self._curb_log_ratio(state[:, :2], evidence.curb),
            ]
        )
        return np.exp((ratios * dt[:, None] * parameters.cue_rates) @ _CONTEXT_FLAGS.T[[0, 2, 3]])


def _known(log_ratio: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(log_ratio), 0.0, log_ratio.clip(-12, 12))


def _shorten(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1)


def _across_the_road(evidence: Evidence) -> np.ndarray:
    """Projects onto the direction at right angles to the road: by the car's axis or travel, the curb, or the view."""
    path = evidence.car_path
    travel = np.where(path.speed > STANDING_SPEED, np.arctan2(path.velocity[:, 1], path.velocity[:, 0]), np.nan)
    yaw = path.yaw
    for guess in (travel, np.arctan2(evidence.curb[:, 2], -evidence.curb[:, 3]), path.facing(evidence.position).yaw, 0):
        yaw = np.where(np.isnan(yaw), guess, yaw)
    along = np.column_stack([np.cos(yaw), np.sin(yaw)])
    return np.eye(2) - along[:, :, None] * along[:, None, :]
