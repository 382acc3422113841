"""Assumed density filtering: predict, update and collapse. Equations are numbered as in Kooij et al., section 3.2."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.mixture import invert, quadratic
from .belief import POSITION, VELOCITY, Belief
from .dynamics import CONTEXTS, Step, first_look

_LEAST_LIKELIHOOD = 1e-100  # against the best pair's; an outlier must not rule a mode out for good
_LEAST_WEIGHT = 1e-200  # so that an impossible mode still has a finite Normal


@dataclass(frozen=True)
class ModePairs:
    """The distribution between predicting and collapsing. Axes: pedestrian, previous mode, new mode."""

    joint: np.ndarray  # P(M', M, Z); the previous context is already summed out
    means: np.ndarray  # of P(X | M', M)
    covariances: np.ndarray

    @property
    def state(self) -> np.ndarray:
        """The mean of X over the pairs."""
        weights = self.joint.sum(3)
        return np.einsum("nij,nijk->nk", weights / weights.sum((1, 2), keepdims=True), self.means)


def predict(belief: Belief, step: Step, aims: np.ndarray, p_first_look: np.ndarray, drift: np.ndarray) -> ModePairs:
    """`drift` is the covariance that the car's own uncertainty adds to each position."""
    # Eq. 12: the context moves on by Eq. 6, and then the mode by Eq. 5.
    joint = first_look(belief.joint @ step.context, p_first_look)[:, :, None] * step.switch
    # Eq. 14: each new mode's Kalman prediction of each previous mode's Normal.
    motion, pull = step.motion[:, None], (step.drive @ aims[..., None])[:, None, ..., 0]
    means = (motion @ belief.means[:, :, None, :, None])[..., 0] + pull
    covariances = motion @ belief.covariances[:, :, None] @ motion.swapaxes(-1, -2) + step.noise[:, None]
    covariances[..., POSITION, POSITION] += drift[:, None, None]
    return ModePairs(joint, means, covariances)


def update_on_position(pairs: ModePairs, position: np.ndarray, noise: np.ndarray) -> ModePairs:
    """A position of NaN changes nothing. The joint is left unnormalised."""
    return _update(pairs, POSITION, position, noise)


def update_on_velocity(pairs: ModePairs, velocity: np.ndarray, covariance: np.ndarray, shares: np.ndarray) -> ModePairs:
    """On a velocity that is already filtered, of which only these `shares` are news since the last step.

    Each mode is loosened by that share of its covariance and told it with as much less weight, so the belief settles at
    that covariance, however often it is told.
    """
    known = np.isfinite(velocity).all(1)[:, None, None]
    if not known.any():
        return pairs
    covariance, shares = np.where(known, covariance, np.eye(2)), shares[:, None, None]
    loosened = pairs.covariances.copy()
    loosened[..., VELOCITY, VELOCITY] += (known * covariance * shares)[:, None, None]
    return _update(replace(pairs, covariances=loosened), VELOCITY, velocity, covariance * (1 + 1 / shares))


def _update(pairs: ModePairs, part: slice, seen: np.ndarray, noise: np.ndarray) -> ModePairs:
    measured = np.isfinite(seen).all(1)[:, None, None]
    # Eq. 15: P(Y | M', M), whose covariance is C Σ Cᵀ + R.
    innovation = np.where(measured[..., None], seen[:, None, None] - pairs.means[..., part], 0.0)
    inverse, determinant = invert(pairs.covariances[..., part, part] + noise[:, None, None])
    log_likelihood = -0.5 * (quadratic(innovation, inverse) + np.log(determinant)) * measured
    likelihood = np.exp(log_likelihood - log_likelihood.max((1, 2), keepdims=True)) + _LEAST_LIKELIHOOD
    # Eq. 17: each pair's Kalman update.
    gain = pairs.covariances[..., part] @ inverse * measured[..., None, None]
    return ModePairs(
        pairs.joint * likelihood[..., None],
        pairs.means + (gain @ innovation[..., None])[..., 0],
        pairs.covariances - gain @ pairs.covariances[..., part, :],
    )


def update_on_context(pairs: ModePairs, likelihood: np.ndarray) -> ModePairs:
    """Completes Eq. 16 with P(E | Z), and normalises."""
    joint = pairs.joint * likelihood[:, None, None]
    return replace(pairs, joint=joint / joint.sum((1, 2, 3), keepdims=True))


def collapse(pairs: ModePairs, car_speed: np.ndarray) -> Belief:
    """Sums out the previous mode: exactly from the table, Eq. 18, and by moment matching from the Normals, Eq. 19."""
    origin = pairs.joint.sum(3) + _LEAST_WEIGHT
    origin /= origin.sum(1, keepdims=True)  # P(M' | M)
    means = np.einsum("nij,nijk->njk", origin, pairs.means)
    covariances = np.einsum("nij,nijkl->njkl", origin, pairs.covariances + _outer(pairs.means - means[:, None]))
    return Belief(pairs.joint.sum(1), means, (covariances + covariances.swapaxes(-1, -2)) / 2, car_speed)


def coast(belief: Belief, step: Step, aims: np.ndarray, likelihood: np.ndarray | None = None) -> Belief:
    """Predicts and collapses. With no position to update on, Eq. 19 may come before Eq. 14, which is less work."""
    context = belief.joint @ step.context
    joint = (context if likelihood is None else context * likelihood[:, None])[:, :, None] * step.switch
    origin = (joint @ np.ones(CONTEXTS)).swapaxes(1, 2) + _LEAST_WEIGHT
    totals = origin.sum(2, keepdims=True)
    origin /= totals

    centre = belief.means[:, :1]  # second moments about a near point keep their precision far from the origin
    offsets = belief.means - centre
    second_moments = belief.covariances + _outer(offsets)
    mixed = origin @ offsets
    mixed_moments = (origin @ second_moments.reshape(*offsets.shape[:2], -1)).reshape(second_moments.shape)
    return Belief(
        joint.sum(1) / totals.sum(1)[:, None],
        (step.motion @ (mixed + centre)[..., None] + step.drive @ aims[..., None])[..., 0],
        step.motion @ (mixed_moments - _outer(mixed)) @ step.motion.swapaxes(-1, -2).copy() + step.noise,
        belief.car_speed,
    )


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., :, None] * vectors[..., None, :]
