"""Keeps the length of a box whose lower edge is a guess, because the bonnet or the picture's edge hides the feet.

The guess changes from frame to frame, and is mostly too short. One camera would read a shorter box as someone who is
moving away, just when they are nearest.
"""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene

# A pair is a range over which something sets in by degrees.
HIDDEN_FROM = -0.1, 0.0  # heights from the lowest row that shows to a box's lower edge
JUMPS = 0.06, 0.14  # share by which a box is shorter than expected; less is noise, which must be left unbiased
KEPT_SHARE = 0.75  # of the length that it then lacks; the rest lets someone shrink who does move away
RETREAT_SIGMA = 0.3  # share of the range by which it may then be too far; their pixels tell a true retreat
SAME_HEAD = 0.2  # heights between the tops of two boxes of one person


def feet_hidden(scene: Scene, boxes: np.ndarray) -> np.ndarray:
    """From 0 to 1."""
    beneath = boxes[..., 3] - scene.lowest_row
    return np.asarray(np.interp(beneath / (boxes[..., 3] - boxes[..., 1]), HIDDEN_FROM, (0, 1)))


def _lost_legs(scene: Scene, boxes: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """From 0 to 1: how plainly each box is the `expected` one with a shorter guess at the legs."""
    height = expected[3] - expected[1]
    jump = np.interp(1 - (boxes[..., 3] - boxes[..., 1]) / height, JUMPS, (0, 1))
    same_head = abs(boxes[..., 1] - expected[1]) < SAME_HEAD * height
    return np.asarray(jump * same_head * feet_hidden(scene, boxes) * feet_hidden(scene, expected))


def with_known_length(scene: Scene, boxes: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The boxes, and how plainly each had lost legs."""
    lacking, lost = expected[3] - expected[1] - (boxes[..., 3] - boxes[..., 1]), _lost_legs(scene, boxes, expected)
    return boxes + (KEPT_SHARE * lacking * lost)[..., None] * np.array([0, 0, 0, 1]), lost


def doubt_of_a_retreat(scene: Scene, place: np.ndarray, lost: float) -> np.ndarray:
    """The covariance to add to the `place` that one camera gives a box that has `lost` legs."""
    way = place - scene.ego.position
    return np.outer(way, way) * (RETREAT_SIGMA * lost) ** 2
