"""The joint particle filter over head and body yaw, after Dumitru-Guzu et al.

    body' ~ V(body, κ)  or  V(head, κ_bh)  or  V(direction of travel, κ_v)
    head' ~ V(head, κ)  or  V(body', κ_hb)

The paper's per-frame weights are rates here, and its step concentrations diffusions, so any frame rate will do.
"""

from __future__ import annotations

import numpy as np

from ..core.angles import BIN_ANGLES, BINS

BODY_DIFFUSION, HEAD_DIFFUSION = 0.3, 1.2  # rad²/s
BODY_TO_HEAD, BODY_TO_TRAVEL, HEAD_TO_BODY = 0.25, 3.0, 2.0  # 1/s
BODY_HEAD_KAPPA, TRAVEL_KAPPA = 1.5, 12.0
READINGS_A_SECOND = 8.0  # errors persist from frame to frame; faster cameras do not see proportionally more
ESCAPE = 0.1  # 1/s; a few particles start afresh, so that a wrong lock can be left
_SMOOTHING = np.exp(40 * (np.cos(BIN_ANGLES[:, None] - BIN_ANGLES) - 1))


def _bins(angles: np.ndarray) -> np.ndarray:
    return np.round(angles * (BINS / (2 * np.pi))).astype(int) % BINS


class JointFilter:
    def __init__(self, particles: int, coupled: bool, coupling_speed: float, rng: np.random.Generator) -> None:
        self._coupled, self._coupling_speed, self._rng = coupled, coupling_speed, rng
        self._body = np.linspace(-np.pi, np.pi, particles, endpoint=False)
        self._head = self._body + rng.normal(0, 0.9, particles) if coupled else rng.permutation(self._body)
        self._unread = 1.0  # s since the last reading

    def predict(self, dt: float, velocity: np.ndarray, velocity_sigma: float) -> None:
        rng, count = self._rng, len(self._body)
        chance, noise = rng.random((2, count)), rng.normal(size=(2, count))
        body = self._body + noise[0] * (BODY_DIFFUSION * dt) ** 0.5
        head = self._head + noise[1] * (HEAD_DIFFUSION * dt) ** 0.5
        if self._coupled:
            speed = float(np.hypot(*velocity))
            moving = float(np.clip((speed - self._coupling_speed - velocity_sigma) / 0.4, 0, 1))
            to_head, to_travel, to_body = -np.expm1(
                -dt * np.array([BODY_TO_HEAD * (1 - moving), BODY_TO_TRAVEL * moving, HEAD_TO_BODY])
            )
            body = np.where(chance[0] < to_head, self._head + noise[0] / BODY_HEAD_KAPPA**0.5, body)
            travel = np.arctan2(velocity[1], velocity[0]) + noise[0] * np.hypot(
                TRAVEL_KAPPA**-0.5, 0.5 * velocity_sigma / max(speed, 0.1)
            )
            body = np.where(chance[0] > 1 - to_travel, travel, body)
            head = np.where(chance[1] < to_body, body + noise[1] / BODY_HEAD_KAPPA**0.5, head)
        fresh = rng.integers(count, size=rng.binomial(count, min(ESCAPE * dt, 1)))
        body[fresh] = head[fresh] = rng.uniform(-np.pi, np.pi, len(fresh))
        self._body, self._head, self._unread = body, head, self._unread + dt

    def update(self, body_density: np.ndarray, head_density: np.ndarray) -> None:
        """The densities are over BIN_ANGLES of world yaw."""
        weights = (body_density[_bins(self._body)] * head_density[_bins(self._head)]) ** min(
            self._unread * READINGS_A_SECOND, 1.0
        )
        cumulative = np.cumsum(weights)
        chosen = np.searchsorted(
            cumulative, (np.arange(len(weights)) + self._rng.random()) / len(weights) * cumulative[-1]
        ).clip(0, len(weights) - 1)
        self._body, self._head, self._unread = self._body[chosen], self._head[chosen], 0.0

    def distributions(self) -> np.ndarray:
        """Body and head probabilities over BIN_ANGLES."""
        smoothed = (
            np.array([np.bincount(_bins(angles), minlength=BINS) for angles in (self._body, self._head)]) @ _SMOOTHING
        )
        return smoothed / smoothed.sum(1, keepdims=True)
