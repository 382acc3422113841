"""What is observed of a batch of pedestrians at one moment. NaN means unknown, and is no evidence."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.angles import CLASS_ANGLES
from ..vehicle.car_path import CarPath

CURB_POINT = slice(0, 2)  # of a curb's four numbers
CURB_NORMAL = slice(2, 4)  # of a curb's four numbers
HEAD_CONCENTRATION = 5.0  # von Mises; a neighbouring class responds about a quarter as much as the right one
_CUE_SHAPES = {
    **dict.fromkeys(("noise", "drift", "velocity_covariance"), (2, 2)),
    **dict.fromkeys(("vehicle", "curb"), (4,)),
    **dict.fromkeys(("vehicle_yaw", "vehicle_yaw_rate"), ()),
    "head": (8,),
    "body": (2,),
    "velocity": (2,),
}


@dataclass(frozen=True)
class Evidence:
    time: np.ndarray  # N, seconds
    position: np.ndarray  # N x 2
    noise: np.ndarray  # N x 2 x 2; NaN takes the fitted default
    drift: np.ndarray  # N x 2 x 2: what the car's own uncertainty added to the position since the last moment
    vehicle: np.ndarray  # N x 4: x, y, vx, vy of the middle of its front
    vehicle_yaw: np.ndarray  # N
    vehicle_yaw_rate: np.ndarray  # N
    curb: np.ndarray  # N x 4: a point on it, and the unit normal into the road
    head: np.ndarray  # N x 8 responses, class 0 facing the vehicle
    body: np.ndarray  # N x 2: the mean of the body's direction vector, shorter when unsure
    velocity: np.ndarray  # N x 2: the tracker's, where the pixels told it more than the positions can
    velocity_covariance: np.ndarray  # N x 2 x 2

    @staticmethod
    def of(time: Any, position: Any, **cues: np.ndarray) -> Evidence:
        missing = {name: np.full((len(time), *shape), np.nan) for name, shape in _CUE_SHAPES.items()}
        return Evidence(np.asarray(time, float), np.asarray(position, float), **(missing | cues))

    @staticmethod
    def joined(parts: list[Evidence]) -> Evidence:
        return Evidence(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Evidence)))

    def __getitem__(self, rows: Any) -> Evidence:
        return Evidence(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def measured(self) -> np.ndarray:
        return np.isfinite(self.position).all(1)

    @property
    def into_road(self) -> np.ndarray:
        return self.curb[:, CURB_NORMAL]

    @property
    def car_path(self) -> CarPath:
        front, velocity = self.vehicle[:, :2], self.vehicle[:, 2:]
        return CarPath(
            front, velocity, self.vehicle_yaw, np.where(np.isnan(self.vehicle_yaw_rate), 0.0, self.vehicle_yaw_rate)
        )


def vehicle_cues(path: CarPath) -> dict[str, np.ndarray]:
    return {
        "vehicle": np.hstack([path.front, path.velocity]),
        "vehicle_yaw": path.yaw,
        "vehicle_yaw_rate": path.yaw_rate,
    }


def curb_distance(position: np.ndarray, curb: np.ndarray) -> np.ndarray:
    """Negative on the pavement, positive in the road."""
    return ((position - curb[..., CURB_POINT]) * curb[..., CURB_NORMAL]).sum(-1)


def head_responses(view: np.ndarray) -> np.ndarray:
    """The responses a detector bank would give for a head at this angle from the vehicle."""
    responses = np.exp(HEAD_CONCENTRATION * np.cos(view[:, None] - CLASS_ANGLES))
    return responses / responses.sum(1, keepdims=True)
