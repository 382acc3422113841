"""The two constant-velocity Kalman filters of a track: one on its box, one on the ground."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..core.angles import rotation
from ..core.geometry import Ego

# For a box's centre x, centre y, width and height, as shares of its height.
BOX_MEASUREMENT = np.array([0.03, 0.025, 0.06, 0.04])
BOX_WANDER = np.array([0.06, 0.06, 0.12, 0.05])  # a root second
BOX_ACCELERATION = np.array([0.3, 0.06, 0.0, 0.08])
BOX_FIRST_SPEED = np.array([0.9, 0.1, 0.0, 0.2])
BOX_LEAST_SPEED = 0.3  # heights a second, the least sigma of a rate that the pixels gave
TREND_MEMORY = 0.7  # s for which an unseen box keeps rising or growing
BOX_SIDES = 2.0, 1e5  # px; keeps the arithmetic sound
OUTLIER = 12.0  # squared Mahalanobis distance (99.75%)
OUTLIER_PULL = 3.0  # the most that a position beyond counts as
WALKER_ACCELERATION = 0.5  # m²/s³
CYCLIST_ACCELERATION = 1.0  # m²/s³
CYCLIST_PACE = 3.5  # times a walker's
_TO_CENTRE_SIZE = np.kron([[0.5, -1], [0.5, 1]], np.eye(2))
_TO_CORNERS = np.kron([[1, 1], [-0.5, 0.5]], np.eye(2))


def to_centre_size(boxes: np.ndarray) -> np.ndarray:
    return boxes @ _TO_CENTRE_SIZE


class BoxFilter:
    """Four independent filters, each on a value and its rate."""

    def __init__(self, box: np.ndarray) -> None:
        self.value, self.rate = to_centre_size(box), np.zeros(4)
        self.variance, self._cross = (BOX_MEASUREMENT * self.height) ** 2, np.zeros(4)
        self._rate_variance = (BOX_FIRST_SPEED * self.height) ** 2

    @property
    def height(self) -> float:
        return float(self.value[3])

    @property
    def box(self) -> np.ndarray:
        return self.value @ _TO_CORNERS

    def predict(self, dt: float, shift: np.ndarray, growth: float, lost: bool) -> None:
        """`shift` and `growth` are what the camera's own motion did to the box."""
        if lost:
            self.rate[1:] *= np.exp(-dt / TREND_MEMORY)
        self.value = self.value + self.rate * dt
        self.value[:2] += shift
        self.value[2:] = np.minimum(np.maximum(self.value[2:] * growth, BOX_SIDES[0]), BOX_SIDES[1])
        push = (BOX_ACCELERATION * self.height) ** 2 * dt
        self.variance = self.variance + dt * (
            2 * self._cross + dt * (self._rate_variance + push / 3) + (BOX_WANDER * self.height) ** 2
        )
        self._cross = self._cross + dt * (self._rate_variance + push / 2)
        self._rate_variance = self._rate_variance + push

    def allow_for_a_bicycle(self) -> None:
        self._rate_variance = self._rate_variance * [CYCLIST_PACE**2, 1, 1, 1]

    def see_drift(self, rate: float, sigma: float) -> None:
        """The pixels' own rate across, in px/s. It outweighs the first guess that nobody moves."""
        variance = max(self._rate_variance[0], (rate - self.rate[0]) ** 2)
        gain = variance / (variance + sigma**2)
        self.rate[0] += gain * (rate - self.rate[0])
        self._rate_variance[0], self._cross[0] = max(variance * (1 - gain), (BOX_LEAST_SPEED * self.height) ** 2), 0.0

    def take_drift(self, old: BoxFilter) -> None:
        """That of an earlier box of the same person."""
        self.rate[0], self._cross[0] = old.rate[0], 0.0
        self._rate_variance[0] = max(old._rate_variance[0], (BOX_LEAST_SPEED * self.height) ** 2)

    def spread(self, noise_factor: float = 1.0) -> np.ndarray:
        return self.variance + (noise_factor * BOX_MEASUREMENT * self.height) ** 2

    def update(self, box: np.ndarray, noise_factor: float = 1.0) -> None:
        innovation, spread = to_centre_size(box) - self.value, self.spread(noise_factor)
        gain, rate_gain = self.variance / spread, self._cross / spread
        self.value, self.rate = self.value + gain * innovation, self.rate + rate_gain * innovation
        self._rate_variance = self._rate_variance - rate_gain * self._cross
        self.variance, self._cross = self.variance * (1 - gain), self._cross * (1 - gain)


@lru_cache(8)
def _walk(dt: float) -> tuple[np.ndarray, np.ndarray]:
    """The motion matrix, and its noise for a unit of acceleration."""
    noise = np.diag([dt**3 / 3] * 2 + [dt] * 2) + dt**2 / 2 * (np.eye(4, k=2) + np.eye(4, k=-2))
    return np.eye(4) + dt * np.eye(4, k=2), noise


def inverse_of(matrix: np.ndarray) -> np.ndarray:
    (a, b), (c, d) = matrix.tolist()
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


class GroundFilter:
    def __init__(self, position: np.ndarray, noise: np.ndarray, ego: Ego) -> None:
        self.state, self.covariance, self._ego = np.append(position, [0.0, 0.0]), np.eye(4), ego
        self.covariance[:2, :2] = noise
        self._acceleration = WALKER_ACCELERATION

    def allow_for_a_bicycle(self) -> None:
        """The speed so far leans toward a walker's by as much as it is unsure."""
        self._acceleration = CYCLIST_ACCELERATION
        self.covariance = (
            self.covariance + np.diag([0, 0, *self.covariance.diagonal()[2:].clip(0, 1)]) * CYCLIST_PACE**2
        )

    def take_velocity(self, velocity: np.ndarray) -> None:
        """That of the lost track which this one continues."""
        self.state = np.append(self.state[:2], velocity)

    def move_to(self, old: Ego, new: Ego) -> None:
        """Into another `odom`, in which the car's `old` pose is `new`."""
        turn = np.kron(np.eye(2), rotation(new.yaw - old.yaw))
        self.state = turn @ (self.state - [old.x, old.y, 0, 0]) + [new.x, new.y, 0, 0]
        self.covariance = turn @ self.covariance @ turn.T
        self._ego = new

    def relative_before(self, span: float) -> np.ndarray:
        """From the camera to the person `span` seconds ago, in the axes of `odom`."""
        return self.state[:2] - self._ego.position - span * (self.state[2:] - self._ego.velocity)

    def look_back(self, then: np.ndarray, now: np.ndarray, span: float, sigmas: np.ndarray) -> None:
        """The pixels say that the way from the camera to the person changed like this, in any unit of length.

        `sigmas` are those of the change in its logarithm: along the line of sight, and across it.
        """
        place = self.state[:2] - self._ego.position
        change = complex(*place) * (1 - complex(*then) / complex(*now)) / span
        innovation = self._ego.velocity + [change.real, change.imag] - self.state[2:]
        root = rotation(np.arctan2(place[1], place[0])) * sigmas * np.hypot(*place) / span
        noise = root @ root.T + self._ego.speed_sigma**2 * np.eye(2)
        if innovation @ inverse_of(self.covariance[2:, 2:] + noise) @ innovation > OUTLIER:
            self.covariance[2:, 2:] += np.outer(innovation, innovation)
        self._correct(slice(2, 4), innovation, inverse_of(self.covariance[2:, 2:] + noise))

    def _correct(self, part: slice, innovation: np.ndarray, inverse: np.ndarray) -> None:
        gain = self.covariance[:, part] @ inverse
        self.state = self.state + gain @ innovation
        self.covariance = self.covariance - gain @ self.covariance[part]
        self.covariance = (self.covariance + self.covariance.T) / 2

    def predict(self, dt: float, drift: np.ndarray, ego: Ego) -> None:
        self._ego = ego
        motion, noise = _walk(dt)
        self.state = motion @ self.state
        self.covariance = motion @ self.covariance @ motion.T + self._acceleration * noise
        self.covariance[:2, :2] += drift

    def update(self, position: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Returns the noise it assumed, which grows for an outlier such as a range taken from the background."""
        innovation = position - self.state[:2]
        inverse = inverse_of(self.covariance[:2, :2] + noise)
        distance = innovation @ inverse @ innovation
        if distance > OUTLIER:
            noise = noise + np.outer(innovation, innovation) * (1 - OUTLIER / distance) / OUTLIER_PULL
            inverse = inverse_of(self.covariance[:2, :2] + noise)
        self._correct(slice(0, 2), innovation, inverse)
        return noise
