"""Turns the continuous-time model into matrices for one time step. Equations are those of Kooij et al."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from .parameters import AT_CURB, CRITICAL, SEES, DbnParameters

# The twelve context states. Sees-Vehicle implies Has-Seen-Vehicle (Eq. 7), which leaves three of their four pairs.
UNAWARE, HAS_LOOKED, LOOKING = range(3)
AWARENESS, IS_CRITICAL, IS_AT_CURB = np.indices((3, 2, 2)).reshape(3, -1)
IS_SEEING = (AWARENESS == LOOKING).astype(int)
HAS_SEEN = (AWARENESS != UNAWARE).astype(int)
CONTEXTS = len(AWARENESS)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)  # for integrating the process noise over a step


@dataclass(frozen=True)
class Step:
    """Each array may carry a leading axis for pedestrians."""

    motion: np.ndarray  # modes x 4 x 4: A of Eq. 2
    drive: np.ndarray  # modes x 4 x 2: how the velocity aimed at enters
    noise: np.ndarray  # modes x 4 x 4: Q of Eq. 2
    context: np.ndarray  # from x to: P(Z | Z'), Eq. 6
    switch: np.ndarray  # from x to x context: P(M | M', Z), Eq. 5


def _markov(rates: np.ndarray, dt: float) -> np.ndarray:
    generator = rates - np.eye(rates.shape[-1]) * rates.sum(-1, keepdims=True)
    each = [expm(matrix * dt) for matrix in generator.reshape(-1, *rates.shape[-2:])]  # SciPy 1.8 takes no batches
    return np.reshape(each, rates.shape).clip(0)


def context_prior(parameters: DbnParameters) -> np.ndarray:
    """Before any look has been read."""
    _, critical, at_curb = parameters.context_prior
    return np.kron(np.kron([1, 0, 0], [1 - critical, critical]), [1 - at_curb, at_curb])


def first_look(context: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Moves this share of each person's (N x modes x 12) belief from not having seen the car to seeing it."""
    moved = context[..., AWARENESS == UNAWARE] * chance[:, None, None]
    return context + np.concatenate([-moved, 0 * moved, moved], -1)


def _context_transition(parameters: DbnParameters, dt: float) -> np.ndarray:
    """Time alone never leads out of not having seen the car; `first_look` does."""
    on, off = parameters.context_rates[SEES]
    awareness = _markov(np.array([[0, 0, 0], [0, 0, on], [0, off, 0]]), dt)
    critical, at_curb = (
        _markov(np.array([[0, rise], [fall, 0]]), dt) for rise, fall in parameters.context_rates[[CRITICAL, AT_CURB]]
    )
    return np.kron(np.kron(awareness, critical), at_curb)


def discretise(parameters: DbnParameters, dt: float, yielding: bool = False) -> Step:
    rate, travel = parameters.relaxation.clip(1e-9)[:, None], parameters.travel[:, None]

    def response(elapsed: np.ndarray) -> np.ndarray:
        """Position and velocity that a unit of velocity leaves after this time."""
        return np.stack([-travel * np.expm1(-rate * elapsed) / rate, np.exp(-rate * elapsed)], -1)

    end, path = response(np.array([dt]))[:, 0], response((_NODES + 1) * dt / 2)
    motion = np.stack([np.broadcast_to([1.0, 0.0], end.shape), end], -1)
    drive = (np.column_stack([parameters.travel * dt, np.ones(len(end))]) - end)[..., None]
    noise = np.einsum("m,k,mki,mkj->mij", parameters.velocity_noise, _WEIGHTS * dt / 2, path, path)
    noise[:, 0, 0] += parameters.position_noise * dt
    switch = _markov(parameters.rates_when(yielding), dt)[HAS_SEEN, IS_CRITICAL, IS_AT_CURB].transpose(1, 2, 0).copy()
    plane = np.eye(2)[None]
    return Step(
        np.kron(motion, plane),
        np.kron(drive, plane),
        np.kron(noise, plane),
        _context_transition(parameters, dt),
        switch,
    )
