"""What is said of the car's motion when its source falls silent."""

from __future__ import annotations

from dataclasses import replace

from ..core.geometry import Ego

FRESH = 0.3  # s; a sample this near the image counts as a measurement, since some odometry runs at 5 Hz
LONGEST_HOLD = 1.0  # s; ordinary braking then puts the car a metre from where it is thought to be
ACCELERATION_SIGMA = 1.0  # m/s², of town driving
YAW_ACCELERATION_SIGMA = 0.05  # rad/s², likewise
LONGEST_GROWTH = 2.0  # s; speed and turn are bounded, so their sigmas stop growing


def held(ego: Ego, age: float) -> Ego:
    """`ego` carries on the motion of `age` seconds ago. A lost car must not read as a stopped one."""
    if age <= FRESH:
        return ego
    growth = min(age, LONGEST_GROWTH)
    return replace(
        ego,
        measured=age <= LONGEST_HOLD,
        source="held",
        speed_sigma=ego.speed_sigma + ACCELERATION_SIGMA * growth,
        yaw_rate_sigma=ego.yaw_rate_sigma + YAW_ACCELERATION_SIGMA * growth,
    )
