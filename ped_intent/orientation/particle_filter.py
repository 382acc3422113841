"""The joint particle filter over head and body yaw, after Dumitru-Guzu et al.

    body' ~ V(body, κ)  or  V(head, κ_bh)  or  V(direction of travel, κ_v)
    head' ~ V(head, κ)  or  V(body', κ_hb)

The paper's per-frame weights are rates here, and its step concentrations diffusions, so any frame rate will do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.angles import BIN_ANGLES, BINS

BODY_DIFFUSION = 0.3  # rad²/s
HEAD_DIFFUSION = 1.2  # rad²/s
BODY_TO_HEAD = 0.25  # 1/s
BODY_TO_TRAVEL = 3.0  # 1/s
HEAD_TO_BODY = 2.0  # 1/s
BODY_HEAD_KAPPA = 1.5  # about 47° between head and body
TRAVEL_KAPPA = 12.0  # about 17° between body and travel
FIRST_HEAD_SIGMA = 0.9  # rad about the body at first sight; a little wider than that
COUPLING_RAMP = 0.4  # m/s above the coupling speed over which the body comes to follow the travel fully
TRAVEL_SIGMA_SHARE = 0.5  # of the velocity's sigma, which the direction of travel is taken to be off by
LEAST_SPEED = 0.1  # m/s; keeps that direction's sigma finite
READINGS_A_SECOND = 8.0  # errors persist from frame to frame; faster cameras do not see proportionally more
ESCAPE = 0.1  # 1/s; a few particles start afresh, so that a wrong lock can be left
SMOOTHING_KAPPA = 40  # about 9°, which fills the gaps between particles
BODY, HEAD = range(2)
_SMOOTHING = np.exp(SMOOTHING_KAPPA * (np.cos(BIN_ANGLES[:, None] - BIN_ANGLES) - 1))


def _bins(angles: np.ndarray) -> np.ndarray:
    """Indices into a flattened array of people x (body, head) x BINS."""
    steps = np.rint(angles * (BINS / (2 * np.pi)))
    steps -= np.floor(steps / BINS) * BINS  # several times quicker than %
    return steps.astype(np.intp) + BINS * np.arange(2 * len(angles)).reshape(-1, 2, 1)


class _Person(NamedTuple):
    rng: np.random.Generator
    angles: np.ndarray
    unread: float


class JointFilter:
    """Everyone at once. Each person has a random stream of their own, so who else is in view makes no difference."""

    def __init__(self, particles: int, coupled: bool, coupling_speed: float, seed: int) -> None:
        self._coupled, self._coupling_speed, self._seed = coupled, coupling_speed, seed
        self._keys: list[tuple[int, int]] = []
        self._rngs: list[np.random.Generator] = []
        self._angles = np.zeros((0, 2, particles))  # people x (body, head) x particles
        self.unread = np.zeros(0)  # s since the last reading

    def follow(self, keys: list[tuple[int, int]]) -> None:
        """From now on the rows are these tracks. The others are forgotten."""
        if keys == self._keys:
            return
        known = dict(zip(self._keys, map(_Person, self._rngs, self._angles, self.unread), strict=True))
        people = [known.get(key) or self._newcomer(key[0]) for key in keys]
        self._keys, self._rngs = keys, [person.rng for person in people]
        self._angles = np.reshape([person.angles for person in people], (-1, *self._angles.shape[1:]))
        self.unread = np.array([person.unread for person in people])

    def _newcomer(self, track_id: int) -> _Person:
        rng = np.random.default_rng([self._seed, track_id])
        body = np.linspace(-np.pi, np.pi, self._angles.shape[2], endpoint=False)
        head = body + rng.normal(0, FIRST_HEAD_SIGMA, len(body)) if self._coupled else rng.permutation(body)
        return _Person(rng, np.array([body, head]), unread=1.0)

    def predict(self, dt: float, velocities: np.ndarray, velocity_sigmas: np.ndarray) -> None:
        chance, noise = np.empty_like(self._angles), np.empty_like(self._angles)
        for row, rng in enumerate(self._rngs):
            rng.random(out=chance[row])
            rng.standard_normal(out=noise[row])
        angles = self._angles + noise * np.sqrt([[BODY_DIFFUSION * dt], [HEAD_DIFFUSION * dt]])
        if self._coupled:
            body, head, body_noise = angles[:, BODY], angles[:, HEAD], noise[:, BODY]
            sigma = velocity_sigmas[:, None]
            vx, vy = velocities[:, :1], velocities[:, 1:]
            speed = np.hypot(vx, vy)
            moving = ((speed - self._coupling_speed - sigma) / COUPLING_RAMP).clip(0, 1)
            to_head = chance[:, BODY] < -np.expm1(-dt * BODY_TO_HEAD * (1 - moving))
            np.copyto(body, self._angles[:, HEAD] + body_noise / BODY_HEAD_KAPPA**0.5, where=to_head)
            spread = np.hypot(TRAVEL_KAPPA**-0.5, TRAVEL_SIGMA_SHARE * sigma / np.maximum(speed, LEAST_SPEED))
            to_travel = chance[:, BODY] > np.exp(-dt * BODY_TO_TRAVEL * moving)
            np.copyto(body, np.arctan2(vy, vx) + body_noise * spread, where=to_travel)
            to_body = chance[:, HEAD] < -np.expm1(-dt * HEAD_TO_BODY)
            np.copyto(head, body + noise[:, HEAD] / BODY_HEAD_KAPPA**0.5, where=to_body)
        count = angles.shape[2]
        for row, rng in enumerate(self._rngs):
            if escaping := rng.binomial(count, min(ESCAPE * dt, 1)):
                fresh = rng.integers(count, size=escaping)
                angles[row][:, fresh] = rng.uniform(-np.pi, np.pi, escaping)
        self._angles, self.unread = angles, self.unread + dt

    def update(self, rows: list[int], densities: np.ndarray) -> None:
        """For each of these people, the body's and the head's density over BIN_ANGLES of world yaw."""
        angles, count = self._angles[rows], self._angles.shape[2]
        tempered = densities ** np.minimum(self.unread[rows] * READINGS_A_SECOND, 1.0)[:, None, None]
        likelihoods = tempered.take(_bins(angles))
        for row, before, cumulative in zip(
            rows, angles, (likelihoods[:, BODY] * likelihoods[:, HEAD]).cumsum(1), strict=True
        ):
            comb = (np.arange(count) + self._rngs[row].random()) * (cumulative[-1] / count)
            before.take(cumulative.searchsorted(comb), 1, self._angles[row], "clip")
        self.unread[rows] = 0

    def distributions(self) -> np.ndarray:
        """Probabilities, as people x (body, head) x BIN_ANGLES."""
        counts = np.bincount(_bins(self._angles).ravel(), minlength=2 * BINS * len(self._angles))
        smoothed = (counts.reshape(-1, BINS).astype(float) @ _SMOOTHING).reshape(-1, 2, BINS)
        return smoothed / smoothed.sum(2, keepdims=True)
