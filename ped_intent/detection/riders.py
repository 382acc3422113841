"""Puts people on their bicycles and motorcycles, for detectors and labels that give the two a box each."""

from __future__ import annotations

import numpy as np

OFF_CENTRE = 0.3  # share of a vehicle's width by which its rider may be off its middle
# A pair is a range, in heights of the rider.
WHEELS_BELOW = 0.02, 1.0  # from their box down to the road; from the front, a scooter hides their legs
SADDLE_BELOW = 0.15, 0.85  # from the top of their head down to the vehicle's upper edge
VEHICLE_HEIGHTS = 0.4, 1.6  # a lower one is farther away, and a higher one nearer


def rides(person: np.ndarray, vehicles: np.ndarray) -> np.ndarray:
    """Which of the vehicles the person may be on. Someone who pushes one stands beside its middle, and as low."""
    height = max(person[3] - person[1], 1e-9)
    aside = abs(person[[0, 2]].mean() - vehicles[:, [0, 2]].mean(1))
    fits = aside < OFF_CENTRE * (vehicles[:, 2] - vehicles[:, 0])
    for length, (least, most) in (
        (vehicles[:, 3] - person[3], WHEELS_BELOW),
        (vehicles[:, 1] - person[1], SADDLE_BELOW),
        (vehicles[:, 3] - vehicles[:, 1], VEHICLE_HEIGHTS),
    ):
        fits &= (length > least * height) & (length < most * height)
    return fits


def vehicle_of(person: np.ndarray, vehicles: np.ndarray) -> int | None:
    """The index of the one that is most nearly under them, of those that they may be on."""
    if not len(fitting := np.flatnonzero(rides(person, vehicles))):
        return None
    return int(fitting[abs(vehicles[fitting][:, [0, 2]].mean(1) - person[[0, 2]].mean()).argmin()])


def hull(boxes: np.ndarray) -> np.ndarray:
    return np.append(boxes[:, :2].min(0), boxes[:, 2:].max(0))
