"""The strip of road along the car's path, whenever the car may get there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import rotation
from ..core.config import Config
from ..core.geometry import Ego
from ..core.mixture import Mixture, quadratic
from .car_path import MOST_TURN, STANDING_SPEED, CarPath, front_of, looks_backward, mount_of

MIN_LENGTH = 8.0  # m, so that a standing car has a corridor too
UNSURE_LENGTH = 20.0  # m without odometry: the images read a slow car's speed, and ranges, only roughly
STEERING_SPEED = 1.0  # m/s; slower than this, yaw rate over speed is mostly noise
UNLIKELY = 0.05  # below this chance no time is given
_STRAIGHT = 1e-9  # 1/m; stands in for a curvature of zero


@dataclass(frozen=True)
class Corridor:
    """Arrays have a row for each car. The arc starts at the middle of the car's leading end."""

    origin: np.ndarray
    heading: np.ndarray
    curvature: np.ndarray  # 1/m, positive to the left of the direction of travel
    length: np.ndarray
    width: float
    setback: float = 0.0  # m that it reaches back from the origin

    @staticmethod
    def along(
        path: CarPath, config: Config, backward_at_rest: bool = False, setback: float = 0.0, least: float = MIN_LENGTH
    ) -> Corridor:
        moving = path.speed > STANDING_SPEED
        backward = np.where(moving, path.reversing, backward_at_rest)
        origin, velocity = path.point_behind_front(backward * config.vehicle.length)
        speed = np.linalg.norm(velocity, axis=1)
        heading = np.where(moving, np.arctan2(velocity[:, 1], velocity[:, 0]), path.yaw + np.pi * backward)
        curvature = path.yaw_rate / np.maximum(speed, STEERING_SPEED)
        curvature = np.where(abs(curvature) < _STRAIGHT, _STRAIGHT, curvature)
        length = np.maximum(speed * config.prediction.corridor_time, least)
        length = np.minimum(length, MOST_TURN / abs(curvature))
        return Corridor(origin, heading, curvature, length, config.prediction.corridor_width, setback)

    @staticmethod
    def of(ego: Ego, config: Config) -> Corridor:
        """It reaches back to the camera, in case the car's end is nearer than was guessed."""
        mount, vehicle = mount_of(ego, config), config.vehicle
        behind_front = front_of(mount, vehicle) - mount.x
        setback = vehicle.length - behind_front if looks_backward(mount) else behind_front
        least = MIN_LENGTH if ego.source == "odometry" else UNSURE_LENGTH
        return Corridor.along(CarPath.of(ego, config), config, looks_backward(mount), max(setback, 0.0), least)

    def coordinates(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of N x K x 2 points: how far along the arc, and how far to its left."""
        x, y = np.moveaxis((points - self.origin[:, None]) @ rotation(self.heading), -1, 0)
        bend = self.curvature[:, None]
        along = np.arctan2(bend * x, 1 - bend * y) / bend
        return along, (2 * y - bend * (x * x + y * y)) / (1 + np.hypot(bend * x, 1 - bend * y))

    def entered(self, future: Mixture, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The largest chance of being inside at any step, and the first time it reaches half of that, or NaN."""
        from scipy.special import ndtr  # slow to import, and drawing a corridor does not need it

        shape = future.weights.shape
        along, across = self.coordinates(future.means.reshape(shape[0], -1, 2))
        axes = rotation(self.heading[:, None] + self.curvature[:, None] * along)
        covariances = future.covariances.reshape(axes.shape)
        sigma_along, sigma_across = (np.sqrt(quadratic(axes[..., axis], covariances)) for axis in (0, 1))
        beside = ndtr((self.width / 2 - across) / sigma_across) - ndtr((-self.width / 2 - across) / sigma_across)
        within = ndtr((self.length[:, None] - along) / sigma_along) - ndtr((-self.setback - along) / sigma_along)
        inside = (future.weights * (beside * within).reshape(shape)).sum(-1)
        chance = inside.max(1).clip(0, 1)
        return chance, np.where(chance >= UNLIKELY, times[(inside >= chance[:, None] / 2).argmax(1)], np.nan)

    def edges(self) -> np.ndarray:
        """Left and right borders of the first car's corridor in `odom`, shaped (2, points, 2)."""
        turn = self.curvature[0] * np.linspace(0, self.length[0], 20)
        centre = np.column_stack([np.sin(turn), 2 * np.sin(turn / 2) ** 2]) / self.curvature[0]
        aside = np.column_stack([-np.sin(turn), np.cos(turn)]) * self.width / 2
        return np.array([centre + aside, centre - aside]) @ rotation(self.heading[0]).T + self.origin[0]
