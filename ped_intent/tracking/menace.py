"""Evidence of a road user that needs no good look at them: they move by themselves, and on a collision course.

Blur, darkness and nearness make a detector unsure of the very people who matter most. Paint, posts and reflections get
weak boxes too, but they stand still or ride along with the car.
"""

from __future__ import annotations

import numpy as np

from ..core.geometry import ADULT, Ego, Scene
from .existence import Credit

FARTHEST = 30.0  # m within which even the weakest box is followed
SMALLEST = 40.0  # px of height from which it is
MOST_SUSPECTS = 4  # such boxes at a time
HEARING = 0.4  # s after which one that has shown nothing makes room for another
DRIVING = 1.0  # m/s; a slower car has time to see whom it runs into, unless they dash in front of it
MOVING_OFF = 0.5  # m/s from which it can run into those
SOON = 2.5  # s to the closest approach
NEAR_MISS = 2.0  # m from the camera at that approach
MISS_SHARE = 0.1  # of the range, which is added
CROSSING = 1.0  # m/s of their own, across the car's way
ONCOMING = 3.0  # and against it
SIGMAS = 2.0  # by which that speed must stand out
RATE = 20.0  # log odds a second
MOST = 3.2  # log odds in all: enough for the weakest box that also stays
FADING = 0.5  # times as fast as they grow


def could_menace(scene: Scene, box: np.ndarray) -> bool:
    tall_enough = box[3] - box[1] >= max(scene.camera.fy * ADULT / FARTHEST, SMALLEST)
    return bool(tall_enough and np.hypot(scene.ego.vx, scene.ego.vy) > DRIVING)


def closes_by_itself(ego: Ego, state: np.ndarray, covariance: np.ndarray) -> bool:
    """`state` is a place and a velocity in `odom`."""
    speed, place, closing = np.hypot(ego.vx, ego.vy), state[:2] - ego.position, state[2:] - ego.velocity
    when = -(place @ closing) / max(closing @ closing, 1e-6)
    near = np.hypot(*place + when * closing) < NEAR_MISS + MISS_SHARE * np.hypot(*place)
    if not (speed > MOVING_OFF and 0 < when < SOON and near):
        return False
    axes = np.array([[ego.vx, ego.vy], [-ego.vy, ego.vx]]) / speed
    (along, across), sigmas = axes @ state[2:], np.sqrt((axes @ covariance[2:, 2:] @ axes.T).diagonal())
    oncoming = -along > max(ONCOMING, SIGMAS * np.hypot(sigmas[0], ego.speed_sigma))
    return bool(oncoming or abs(across) > max(CROSSING, SIGMAS * sigmas[1]))


def menace() -> Credit:
    return Credit(RATE, MOST, FADING)
