"""What is observed of a batch of pedestrians at one moment. NaN means unknown, and is no evidence."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.angles import CLASS_ANGLES

APPROACH_TIME = 6.0  # s; a closest approach later than this is taken at this time


@dataclass(frozen=True)
class Evidence:
    time: np.ndarray  # N, seconds
    position: np.ndarray  # N x 2
    noise: np.ndarray  # N x 2 x 2; NaN takes the fitted default
    vehicle: np.ndarray  # N x 4: x, y, vx, vy
    curb: np.ndarray  # N x 4: a point on it, and the unit normal into the road
    head: np.ndarray  # N x 8 responses, class 0 facing the vehicle
    body: np.ndarray  # N x 2: the mean of the body's direction vector, shorter when unsure

    @staticmethod
    def of(time: Any, position: Any, **cues: np.ndarray) -> Evidence:
        shapes = {"noise": (2, 2), "vehicle": (4,), "curb": (4,), "head": (8,), "body": (2,)}
        missing = {name: np.full((len(time), *shape), np.nan) for name, shape in shapes.items()}
        return Evidence(np.asarray(time, float), np.asarray(position, float), **(missing | cues))

    @staticmethod
    def joined(parts: list[Evidence]) -> Evidence:
        return Evidence(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Evidence)))

    def __getitem__(self, rows: Any) -> Evidence:
        return Evidence(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def measured(self) -> np.ndarray:
        return np.isfinite(self.position).all(1)


def closest_approach(state: np.ndarray, vehicle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distance and time of the closest approach if both keep their velocity."""
    gap, closing = state[:, :2] - vehicle[:, :2], state[:, 2:] - vehicle[:, 2:]
    time = (-(gap * closing).sum(1) / ((closing**2).sum(1) + 1e-6)).clip(0, APPROACH_TIME)
    return np.linalg.norm(gap + closing * time[:, None], axis=1), time


def curb_distance(position: np.ndarray, curb: np.ndarray) -> np.ndarray:
    """Negative on the pavement, positive in the road."""
    return ((position - curb[..., :2]) * curb[..., 2:]).sum(-1)


def head_responses(view: np.ndarray) -> np.ndarray:
    """The responses a detector bank would give for a head at this angle from the vehicle."""
    responses = np.exp(5 * np.cos(view[:, None] - CLASS_ANGLES))
    return responses / responses.sum(1, keepdims=True)
