"""A track's place and velocity on one camera, filtered as the camera sees them: by bearing and by growth.

One camera hardly knows a range, or its own speed. It does see how fast a person's image grows and drifts, and those two
rates alone decide whether and when there is a collision. So the state is in modified polar coordinates. With the place
p and the velocity v relative to the camera as complex numbers, it holds z = log p and w = v / p: the real part of w is
minus the growth, and the imaginary part is the drift of the bearing. A wrong range then scales a velocity, and never
makes one.
"""

from __future__ import annotations

import cmath
from functools import lru_cache

import numpy as np

from ..core.drift import RANGE_WANDER
from ..core.geometry import Ego
from .filters import CYCLIST_ACCELERATION, WALKER_ACCELERATION, GroundFilter, inverse_of

PLACE = slice(0, 2)  # of the state: z
RATE = slice(2, 4)  # w
NEAREST = 0.5  # m; nearer than this, a bearing means nothing
WALKER_SIGMA = 1.2  # m/s of each component at first sight
RIDER_SIGMA = 6.0  # m/s likewise, which allows for 15 m/s
RANGE_SIGMA = 0.2  # share by which a first range is off, for an unknown stature and lens
BEARING_WANDER = 0.06  # m in a root second by which a box's middle strays, and keeps astray
SPEED_WANDER = 1.0  # 1/s; the variance of the car's speed is renewed this often
SPEED_TRUST = 0.5  # share of a change in the speed that the images give, by which it may be wrong
FOLLOWED = 0.3  # s after a look at the pixels for which the relative velocity is better known than the car's own
TOO_FAST = 25.0  # m/s over the ground, which no rider in a street reaches
OUTLIER = 9.0  # squared Mahalanobis distance (99%)


def _matrix(factor: complex) -> np.ndarray:
    """That multiplies a vector as this multiplies a complex number."""
    return np.array([[factor.real, -factor.imag], [factor.imag, factor.real]])


def _pair(number: complex) -> np.ndarray:
    return np.array([number.real, number.imag])


def _beyond_nearest(place: complex) -> complex:
    return place if abs(place) >= NEAREST else cmath.rect(NEAREST, cmath.phase(place))


@lru_cache(1)  # every track asks in turn
def _along_travel(ego: Ego) -> np.ndarray:
    travel = ego.velocity / speed if (speed := np.hypot(ego.vx, ego.vy)) else ego.axes[:, 0]
    return np.outer(travel, travel)


class RelativeFilter(GroundFilter):
    """`state` and `covariance` are in `odom`, as those of a `GroundFilter`, and follow from the polar ones."""

    def __init__(self, position: np.ndarray, noise: np.ndarray, ego: Ego) -> None:
        place = _beyond_nearest(complex(*position - ego.position))
        self._ego, self._acceleration = ego, WALKER_ACCELERATION
        self._z, self._w = cmath.log(place), -complex(ego.vx, ego.vy) / place
        self._since_look = np.inf
        self._surprise: complex | None = None  # the last look's innovation, if it was an outlier
        self._polar = np.zeros((4, 4))
        self._polar[PLACE, PLACE] = self._seen(noise)
        self._widen(WALKER_SIGMA**2 * np.eye(2) + ego.speed_sigma**2 * _along_travel(ego))
        self._polar[RATE, RATE] += np.outer(_pair(self._w), _pair(self._w)) * RANGE_SIGMA**2
        self._publish()

    def allow_for_a_bicycle(self) -> None:
        self._acceleration = CYCLIST_ACCELERATION
        self._widen(self.covariance[2:, 2:] * (RIDER_SIGMA / WALKER_SIGMA) ** 2 * (self._since_look > FOLLOWED))
        self._publish()

    def take_velocity(self, velocity: np.ndarray) -> None:
        if self._since_look > FOLLOWED:
            self._w = complex(*velocity - self._ego.velocity) / cmath.exp(self._z)
            self._publish()

    def move_to(self, old: Ego, new: Ego) -> None:
        turn = new.yaw - old.yaw
        self._z, self._ego = self._z + 1j * turn, new
        self._publish()

    def predict(self, dt: float, drift: np.ndarray, ego: Ego) -> None:
        """The relative velocity holds, but for what the car's own changes."""
        old, self._ego = self._ego, ego
        self._since_look += dt
        change = complex(*ego.velocity - old.velocity)
        along, from_images = _along_travel(ego), ego.source != "odometry"
        faster = along @ _pair(change) if from_images else np.zeros(2)
        if self._since_look <= FOLLOWED:
            change -= complex(*faster)  # the pixels will tell whether it was real
        place = cmath.exp(self._z)
        velocity = self._w * place - change
        moved = _beyond_nearest(place + dt * (velocity + change / 2))
        ratio = place / moved
        self._z, self._w = self._z + cmath.log(moved / place), velocity / moved

        motion = np.eye(4)
        motion[PLACE, RATE], motion[RATE, RATE] = _matrix(dt * ratio), _matrix(ratio**2)
        self._polar = motion @ self._polar @ motion.T
        self._polar[0, 0] += dt * RANGE_WANDER**2
        self._polar[1, 1] += dt * (BEARING_WANDER / abs(moved)) ** 2 + (dt * ego.yaw_rate_sigma) ** 2
        unsure = SPEED_TRUST**2 * (faster @ faster) + dt * SPEED_WANDER * min(ego.speed_sigma, 1.0) ** 2
        self._widen(self._acceleration * dt * np.eye(2) + unsure * along)
        self._publish()

    def update(self, position: np.ndarray, noise: np.ndarray) -> np.ndarray:
        innovation = _pair(cmath.log(_beyond_nearest(complex(*position - self._ego.position)) / cmath.exp(self._z)))
        seen = self._seen(noise)
        excess = max(self._distance(PLACE, innovation, seen) / OUTLIER, 1.0)
        self._correct_polar(PLACE, innovation, seen * excess**2)
        return noise * excess

    def look_back(self, then: np.ndarray, now: np.ndarray, span: float, sigmas: np.ndarray) -> None:
        """One surprise is taken for the pixels' mistake. A second in a row is believed, unless it points back.

        So is one at first sight, unless nobody moves that fast: a few pixels' error makes such a speed far away.
        """
        ratio = complex(*then) / complex(*now)
        rate = (1 - ratio) / span
        innovation, speed = _pair(rate - self._w), abs(rate * cmath.exp(self._z) + complex(*self._ego.velocity))
        noise = _matrix(ratio) @ np.diag((sigmas / span) ** 2) @ _matrix(ratio).T
        excess = self._distance(RATE, innovation, noise) / OUTLIER
        again = self._surprise is not None and (self._surprise.conjugate() * (rate - self._w)).real > 0
        if excess > 1 and (again or (self._since_look == np.inf and speed < TOO_FAST)):
            self._polar[RATE, RATE] += np.outer(innovation, innovation)
        elif excess > 1:
            noise = noise + np.outer(innovation, innovation)
        self._since_look, self._surprise = 0.0, rate - self._w if excess > 1 else None
        self._correct_polar(RATE, innovation, noise)

    def relative_before(self, span: float) -> np.ndarray:
        return _pair(cmath.exp(self._z) * (1 - self._w * span))

    def _seen(self, covariance: np.ndarray) -> np.ndarray:
        """Of a place or a velocity, in shares of the range: along the line of sight, and across it."""
        turn = _matrix(cmath.exp(-self._z))
        return turn @ covariance @ turn.T

    def _widen(self, velocity_covariance: np.ndarray) -> None:
        self._polar[RATE, RATE] += self._seen(velocity_covariance)

    def _distance(self, part: slice, innovation: np.ndarray, noise: np.ndarray) -> float:
        return float(innovation @ inverse_of(self._polar[part, part] + noise) @ innovation)

    def _correct_polar(self, part: slice, innovation: np.ndarray, noise: np.ndarray) -> None:
        gain = self._polar[:, part] @ inverse_of(self._polar[part, part] + noise)
        change = gain @ innovation
        self._z, self._w = self._z + complex(*change[PLACE]), self._w + complex(*change[RATE])
        polar = self._polar - gain @ self._polar[part]
        self._polar = (polar + polar.T) / 2
        self._publish()

    def _publish(self) -> None:
        place, ego = cmath.exp(self._z), self._ego
        velocity, jacobian = self._w * place, np.zeros((4, 4))
        jacobian[PLACE, PLACE] = jacobian[RATE, RATE] = _matrix(place)
        jacobian[RATE, PLACE] = _matrix(velocity)
        self.state = np.array([place.real + ego.x, place.imag + ego.y, velocity.real + ego.vx, velocity.imag + ego.vy])
        self.covariance = jacobian @ self._polar @ jacobian.T
