"""What the DBN carries from one moment to the next, for all pedestrians at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.missing import or_zero
from ..core.mixture import Mixture
from ..vehicle.car_path import STANDING_SPEED
from .dynamics import HAS_SEEN, IS_AT_CURB, IS_CRITICAL, IS_SEEING
from .evidence import Evidence

POSITION = slice(0, 2)  # of the continuous state X = (x, y, vx, vy)
VELOCITY = slice(2, 4)  # of the continuous state X = (x, y, vx, vy)
SPEED_MEMORY = 1.0  # s over which the car's speed is averaged
YIELDING_DECELERATION = 0.5  # m/s²; more than a car loses by coasting
_CONTEXT_FLAGS = np.column_stack([IS_SEEING, HAS_SEEN, IS_CRITICAL, IS_AT_CURB])


@dataclass(frozen=True)
class Belief:
    """The collapsed posterior of Kooij et al.: P(M, Z), Eq. 18, and one Normal P(X | M) for each mode, Eq. 19."""

    joint: np.ndarray  # N x modes x 12 context states
    means: np.ndarray  # N x modes x 4
    covariances: np.ndarray
    car_speed: np.ndarray  # N: a running mean, against which slowing shows

    def __getitem__(self, rows: Any) -> Belief:
        return Belief(self.joint[rows], self.means[rows], self.covariances[rows], self.car_speed[rows])

    @staticmethod
    def stacked(people: Sequence[Belief]) -> Belief:
        return Belief(*(np.array([getattr(person, each.name) for person in people]) for each in fields(Belief)))

    def car_yields(self, evidence: Evidence) -> np.ndarray:
        speed = evidence.car_path.speed
        return (speed < STANDING_SPEED) | (self.car_speed - speed > YIELDING_DECELERATION * SPEED_MEMORY)

    def car_speed_after(self, evidence: Evidence, dt: np.ndarray) -> np.ndarray:
        speed = evidence.car_path.speed
        return speed + or_zero(self.car_speed - speed) * np.exp(-dt / SPEED_MEMORY)

    @property
    def modes(self) -> np.ndarray:
        return self.joint.sum(2)

    @property
    def state(self) -> np.ndarray:
        """The mean of X over the modes."""
        return (self.modes[:, None] @ self.means)[:, 0]

    @property
    def speed(self) -> np.ndarray:
        return np.linalg.norm(self.state[:, VELOCITY], axis=1)

    @property
    def positions(self) -> Mixture:
        return Mixture(self.modes, self.means[..., POSITION], self.covariances[..., POSITION, POSITION])

    def at_pace(self, times: np.ndarray) -> Mixture:
        """N x times x modes: the positions to which the present velocity leads, with no change of mode."""
        means, covariances, t = self.means[:, None], self.covariances[:, None], times[:, None, None, None]
        cross = covariances[..., POSITION, VELOCITY] + covariances[..., VELOCITY, POSITION]
        return Mixture(
            np.repeat(self.modes[:, None], len(times), 1),
            means[..., POSITION] + t[..., 0] * means[..., VELOCITY],
            covariances[..., POSITION, POSITION] + t * cross + t**2 * covariances[..., VELOCITY, VELOCITY],
        )

    @property
    def context(self) -> np.ndarray:
        """Probabilities of Sees-Vehicle, Has-Seen-Vehicle, Situation-Critical and At-Curb."""
        return (self.joint.sum(1) @ _CONTEXT_FLAGS).clip(0, 1)

    def mean_covariance(self, part: slice) -> np.ndarray:
        """Of `POSITION` or `VELOCITY` within a mode, averaged over the modes."""
        return np.einsum("nm,nmij->nij", self.modes, self.covariances[..., part, part])
