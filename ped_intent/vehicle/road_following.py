"""Eases the car's predicted turn where the driver is coming out of it, and the road plainly does not go on turning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.config import Config
from ..core.geometry import Ego
from ..core.types import Curb
from .car_path import CarPath
from .corridor import STEERING_SPEED

LEAST_TURN = 0.03  # rad/s; a slighter one sweeps over nobody
UNWINDING = 0.9  # of the turn of the last half second, below which the driver is taken to be coming out of it
PLAIN_SIGMA = 0.8  # m, of a curb's points that the path keeps clear of
PLAIN_POINTS = 6  # of them: 3 m of curb
LEAST_AHEAD = 3.0  # m from the car's front; nearer points no longer bear on the steering


def following_the_road(ego: Ego, usual_turn: float, curbs: Sequence[Curb], config: Config) -> Ego:
    """With a yaw rate that keeps the car off the curb on the inside of its turn, and at most straightens it.

    While the driver holds or tightens the turn, it stays: they may be heading for a driveway across the pavement.
    """
    side = int(np.sign(ego.yaw_rate))
    if not LEAST_TURN < side * ego.yaw_rate < UNWINDING * side * usual_turn:
        return ego
    path = CarPath.of(ego, config)
    inside = [curb.points[curb.sigma < PLAIN_SIGMA] for curb in curbs if curb.side == side]
    if not inside or path.reversing[0] or path.speed[0] < STEERING_SPEED:
        return ego
    offsets, (forward, left) = np.vstack(inside) - path.front, path.velocity[0] / path.speed[0]
    ahead, clear = offsets @ [forward, left], side * offsets @ [-left, forward] - config.vehicle.width / 2
    ahead, clear = ahead[ahead > LEAST_AHEAD], clear[ahead > LEAST_AHEAD]
    if len(ahead) < PLAIN_POINTS:
        return ego
    tightest = np.sort(2 * clear / (ahead**2 + clear**2))[PLAIN_POINTS - 1] * path.speed[0]
    return replace(ego, yaw_rate=side * float(np.clip(tightest, 0, side * ego.yaw_rate)))
