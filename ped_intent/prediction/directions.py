"""Which way people go. The paper's walkers move along one axis; in the plane, that has to be worked out."""

from __future__ import annotations

import numpy as np

from ..core.missing import or_zero
from ..vehicle.car_path import STANDING_SPEED
from .belief import POSITION, VELOCITY
from .evidence import Evidence, curb_distance
from .parameters import AT_CURB, START, TURN, DbnParameters

WAITING_DISTANCE = 2.0  # m from the curb within which someone who sets off probably means to cross
TELLING_SPEED = 0.4  # m/s at which a starter's own motion says as much of their direction as a sure body does
ROAD_PULL = 0.5  # the weight of the way into the road, against that of a sure body


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=1, keepdims=True)


def aimed_velocities(parameters: DbnParameters, state: np.ndarray, evidence: Evidence) -> np.ndarray:
    """The velocity each mode tends to: starters go where they face, and turners swing round to it."""
    aims = np.zeros((len(state), len(parameters.modes), 2))
    if len(parameters.modes) <= TURN:
        return aims
    velocity, body = state[:, VELOCITY], or_zero(evidence.body)
    speed, body_certainty = _length(velocity), _length(body)

    waiting = abs(curb_distance(state[:, POSITION], evidence.curb)) < WAITING_DISTANCE
    into_road = np.where(waiting[:, None] & (parameters.cue_rates[AT_CURB] > 0), evidence.into_road, 0.0)
    setting_off = velocity / TELLING_SPEED + body + ROAD_PULL * into_road * (1 - body_certainty)
    aims[:, START] = parameters.walking_speed * (setting_off / _length(setting_off).clip(1))

    heading = velocity + speed * body * body_certainty**2
    aims[:, TURN] = speed * heading / (_length(heading) + 1e-9)
    return aims


def across_the_road(evidence: Evidence) -> np.ndarray:
    """Projects onto the direction at right angles to the road: by the car's axis or travel, the curb, or the view."""
    path = evidence.car_path
    (vx, vy), (normal_x, normal_y) = path.velocity.T, evidence.into_road.T
    travel = np.where(path.speed > STANDING_SPEED, np.arctan2(vy, vx), np.nan)
    yaw = path.yaw
    for guess in (travel, np.arctan2(normal_x, -normal_y), path.facing(evidence.position).yaw, 0):
        yaw = np.where(np.isnan(yaw), guess, yaw)
    along = np.column_stack([np.cos(yaw), np.sin(yaw)])
    return np.eye(2) - along[:, :, None] * along[:, None, :]
