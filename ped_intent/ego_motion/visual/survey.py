"""Finds how one camera is mounted from what it sees, where nobody has said.

The street streams out of the point that the car heads for, which gives the horizon and the car's axis. People give the
horizon too, and the height: whoever stands on the road has their feet  height / stature  of their size below it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.geometry import ADULT, Camera, Ego, Ground, Placement
from ...core.types import Frame
from ..mount import Mount
from .epipolar import Direction
from .visual_odometry import LONGEST_STEP

STATURE_SIGMA = 0.08  # as a share
PAVEMENT = 0.05  # m by which people stand above the road, on average
PITCH_SIGMA = 0.15  # rad, before anything is seen
HEIGHT_SIGMA = 0.25  # m, likewise
HEIGHTS = 0.5, 3.5  # m; from a delivery robot to a lorry
SLOPE_SIGMA = 0.012  # rad between the road here and under a person
SIDE_SIGMA = 0.03  # more at the sides, for roll
FLOW_SIGMA = 0.008  # rad by which the direction of travel misses the horizon, however long it is watched
REPEATS = 3.0  # sightings of one person that count as one
MOST_PEOPLE = 12.0  # the most that all of them count as
KEPT = 90  # sightings
KNOWN_ANGLE = 0.025  # rad; a wider sigma is no estimate yet
OFTEN = 0.3  # s between looks for people, while they are few
SELDOM = 2.0  # and from then on
DRIVING = 1.0  # m/s; a slower car's direction says little of its axis
STRAIGHT = 0.02  # 1/m; nor does it on a tighter curve
AXLE_TO_CAMERA = 1.8  # m; in a curve the windscreen moves inward of the axis, and the rear axle does not
AXIS_PRIOR = 0.05  # m of straight driving that "straight ahead" counts as: a dashcam is often 10° off it
AXIS_MEMORY = 200.0  # m, the most that counts
GIVEN_HEIGHT_SIGMA = 1e-3  # m; so small that a height that is given stays
STEEPEST = 0.8  # rad of pitch, within which the fit is held
OUTLIER_SIGMAS = 2  # of a sighting's miss, at which its Cauchy weight is a half
JITTER = 0.01  # s by which a frame may come early and still be looked at
FindPeople = Callable[[Frame], np.ndarray]


class MountSurvey:
    def __init__(self, find_people: FindPeople) -> None:
        self._find_people = find_people
        self._sightings: deque[tuple[float, float, float]] = deque(maxlen=KEPT)  # ray of the feet: x, y; the head's y
        self._looked_ns: int | None = None
        self._height: float | None = None
        self._driven_ns: int | None = None
        self._yaw, self._straight_metres = 0.0, AXIS_PRIOR

    def scaled(self, mount: Mount) -> Mount:
        """With the height found so far, which sets the scale of one camera's motion."""
        return (
            replace(mount, ground=replace(mount.ground, height=self._height, source="images"))
            if self._height
            else mount
        )

    def look(self, frame: Frame) -> None:
        """The first frame is left alone, so that it shows the mount as given."""
        interval = SELDOM if len(self._sightings) == KEPT else OFTEN
        if self._looked_ns is None:
            self._looked_ns = frame.stamp_ns - round(interval * 1e9)
        elif not 0 <= (frame.stamp_ns - self._looked_ns) * 1e-9 < interval - JITTER:
            self._looked_ns = frame.stamp_ns
            self._sightings.extend(_rays(frame.camera, self._find_people(frame)))

    def ground(self, mount: Mount, travel: Direction | None) -> Ground:
        """The mount's own, until the horizon is known."""
        given = mount.ground
        means = np.array([given.pitch, given.height])
        sigmas = np.array(
            [FLOW_SIGMA if mount.aimed else PITCH_SIGMA, GIVEN_HEIGHT_SIGMA if given.known else HEIGHT_SIGMA]
        )
        if travel and not mount.aimed:
            means[0], sigmas[0] = given.pitch + travel.angles[1], np.hypot(travel.covariance[1, 1] ** 0.5, FLOW_SIGMA)
        if self._sightings:
            means, sigmas = _with_people(means, sigmas, np.array(self._sightings))
            self._height = None if given.known else float(np.clip(means[1], *HEIGHTS))
        if sigmas[0] > KNOWN_ANGLE or (mount.aimed and not self._height):
            return given
        return Ground(
            self._height or given.height, given.pitch if mount.aimed else float(means[0]), given.roll, "images"
        )

    def placement(self, mount: Mount, ego: Ego, stamp_ns: int) -> Placement:
        """The car's axis is the way that it drives, when it drives straight."""
        seconds, self._driven_ns = (stamp_ns - (self._driven_ns or stamp_ns)) * 1e-9, stamp_ns
        ahead, left = ego.velocity @ ego.axes
        if ego.source == "images" and ahead > DRIVING and 0 < seconds < LONGEST_STEP:
            curvature = ego.yaw_rate / ahead
            metres = ahead * seconds / (1 + (curvature / STRAIGHT) ** 2)
            self._straight_metres = min(self._straight_metres + metres, AXIS_MEMORY)
            self._yaw += (
                (curvature * AXLE_TO_CAMERA - np.arctan2(left, ahead) - self._yaw) * metres / self._straight_metres
            )
        return Placement(mount.x, mount.y, mount.yaw if mount.yaw or mount.from_tf else float(self._yaw))


def _rays(camera: Camera, boxes: np.ndarray) -> list[tuple[float, float, float]]:
    middles = boxes[:, [0, 2]].mean(1)
    feet, heads = (camera.rays(np.column_stack([middles, boxes[:, row]])) for row in (3, 1))
    return list(zip(feet[:, 0], feet[:, 1], heads[:, 1], strict=True))


def _with_people(prior: np.ndarray, sigmas: np.ndarray, sightings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pitch and height with their sigmas, by Gauss-Newton with Cauchy weights: some are children, or on steps."""
    sideways, feet, heads = sightings.T
    state, share = prior.copy(), min(1 / REPEATS, MOST_PEOPLE / len(sightings))
    for robust in (False, True, True):
        foot_drop, head_drop = np.tan(np.arctan([feet, heads]) + state[0])
        size = (foot_drop - head_drop) / ADULT
        miss = foot_drop - size * (state[1] - PAVEMENT)
        variance = SLOPE_SIGMA**2 + (SIDE_SIGMA * sideways) ** 2 + (STATURE_SIGMA * size * state[1]) ** 2
        weights = share / (variance + robust * miss**2 / OUTLIER_SIGMAS**2)
        jacobian = np.column_stack([1 + foot_drop**2, -size])
        covariance = np.linalg.inv(jacobian.T * weights @ jacobian + np.diag(sigmas**-2))
        state = state - covariance @ (jacobian.T @ (weights * miss) + (state - prior) / sigmas**2)
        state[0] = np.clip(state[0], -STEEPEST, STEEPEST)
    return state, np.sqrt(covariance.diagonal())
