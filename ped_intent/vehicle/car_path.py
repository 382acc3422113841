"""Where the car goes if it holds its speed and turn: a rigid body on a circle, forward or in reverse."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.angles import rotation
from ..core.config import Config, VehicleConfig, WarningConfig
from ..core.geometry import Ego, Placement

STANDING_SPEED = 0.2  # m/s; below this, odometry's noise hides which way the car moves
WINDSCREEN_TO_FRONT = 2.0  # m, on an ordinary car
REAR_AXLE_TO_FRONT = 3.8  # m; the rear axle is as far back as a base frame usually lies
APPROACH_TIME = 6.0  # s; a closest approach later than this is taken at this time
MOST_TURN = np.pi  # rad; nobody drives in circles, so the path is followed no farther
FULL_LOCK = 0.7  # the sine of the largest angle between the front's travel and the car's axis: 45°
BACKWARD = -0.5  # the cosine of a camera's yaw, 120°, beyond which it watches the rear and not a side
_APPROACH_SHARES = np.linspace(0, 1, 13)  # chords this short stay within 0.2 m of a town bend


def mount_of(ego: Ego, config: Config) -> Placement:
    return ego.mount or Placement(config.mount.x, config.mount.y, config.mount.yaw)


def looks_backward(mount: Placement) -> bool:
    return bool(np.cos(mount.yaw) < BACKWARD)


def front_of(mount: Placement, vehicle: VehicleConfig) -> float:
    """How far the car's front lies ahead of its base frame. Unless given, it is guessed from where the camera sits."""
    if vehicle.front:
        return vehicle.front
    if looks_backward(mount):
        return min(mount.x + vehicle.length, REAR_AXLE_TO_FRONT)
    return min(mount.x + WINDSCREEN_TO_FRONT, max(mount.x, REAR_AXLE_TO_FRONT))


def yaw_from_travel(velocity: np.ndarray, yaw_rate: np.ndarray) -> np.ndarray:
    """The axis of a car whose front moves like this. In a turn the front moves inward of it; the rear axle does not."""
    speed = np.linalg.norm(velocity, axis=-1).clip(STANDING_SPEED)
    slip = np.arcsin((yaw_rate * REAR_AXLE_TO_FRONT / speed).clip(-FULL_LOCK, FULL_LOCK))
    return np.arctan2(velocity[..., 1], velocity[..., 0]) - slip


def _left_of(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., ::-1] * [-1, 1]


@dataclass(frozen=True)
class CarPath:
    """One row for each pedestrian, or one for all. NaN where nothing is known of the car."""

    front: np.ndarray  # N x 2: the middle of the car's front
    velocity: np.ndarray  # N x 2, of that point
    yaw: np.ndarray  # N: the car's axis
    yaw_rate: np.ndarray  # N

    @staticmethod
    def of(ego: Ego, config: Config) -> CarPath:
        mount = mount_of(ego, config)
        yaw = ego.yaw - mount.yaw
        lever = rotation(yaw) @ [front_of(mount, config.vehicle) - mount.x, -mount.y]
        velocity = ego.velocity + ego.yaw_rate * _left_of(lever)
        return CarPath((ego.position + lever)[None], velocity[None], np.array([yaw]), np.array([ego.yaw_rate]))

    @staticmethod
    def joined(parts: Sequence[CarPath]) -> CarPath:
        return CarPath(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(CarPath)))

    def __getitem__(self, rows: Any) -> CarPath:
        return CarPath(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def speed(self) -> np.ndarray:
        return np.linalg.norm(self.velocity, axis=1)

    @property
    def axis(self) -> np.ndarray:
        return np.column_stack([np.cos(self.yaw), np.sin(self.yaw)])

    @property
    def reversing(self) -> np.ndarray:
        return (self.velocity * self.axis).sum(1) < -STANDING_SPEED

    def facing(self, places: np.ndarray) -> CarPath:
        """A car whose axis is unknown, having never moved, is taken to face whoever its camera sees."""
        gap = places - self.front
        return replace(self, yaw=np.where(np.isnan(self.yaw), np.arctan2(gap[:, 1], gap[:, 0]), self.yaw))

    def point_behind_front(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Position and velocity of a point on the centre line."""
        lever = -distance[:, None] * self.axis
        return self.front + lever, self.velocity + self.yaw_rate[:, None] * _left_of(lever)

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The front's positions (N x T x 2) and the car's yaws (N x T) after these T, or N x T, times."""
        turn = self.yaw_rate[:, None] * times
        chord = (rotation(turn / 2) @ self.velocity[:, None, :, None])[..., 0]
        return self.front[:, None] + chord * (times * np.sinc(turn / 2 / np.pi))[..., None], self.yaw[:, None] + turn

    def braked(self, times: np.ndarray, warning: WarningConfig) -> tuple[np.ndarray, np.ndarray]:
        """If it is warned now: the N x T times at which `at` gives its place at these T, and its share of its speed."""
        to_stop = np.maximum(self.speed, STANDING_SPEED)[:, None] / warning.deceleration
        braking = np.minimum((times - warning.reaction_time).clip(0), to_stop)
        return np.minimum(times, warning.reaction_time) + braking - braking**2 / to_stop / 2, 1 - braking / to_stop

    def closest_approach(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distance and time of the front's closest approach to walkers who keep their velocity (x, y, vx, vy)."""
        span = MOST_TURN / np.fmax(abs(self.yaw_rate), MOST_TURN / APPROACH_TIME)
        times = np.broadcast_to(span[:, None] * _APPROACH_SHARES, (len(state), len(_APPROACH_SHARES)))
        gaps = state[:, None, :2] + times[..., None] * state[:, None, 2:] - self.at(times)[0]
        start, change = gaps[:, :-1], np.diff(gaps, axis=1)
        share = (-(start * change).sum(2) / ((change**2).sum(2) + 1e-7)).clip(0, 1)
        distances = np.linalg.norm(start + share[..., None] * change, axis=2)
        nearest = np.arange(len(state)), distances.argmin(1)
        return distances[nearest], (times[:, :-1] + share * np.diff(times, axis=1))[nearest]

    def outline(self, vehicle: VehicleConfig) -> np.ndarray:
        """The first car's body as a closed ring of five points."""
        corners = np.array([[0, 1], [0, -1], [-1, -1], [-1, 1], [0, 1]]) * [vehicle.length, vehicle.width / 2]
        return self.front[0] + corners @ rotation(self.yaw[0]).T
