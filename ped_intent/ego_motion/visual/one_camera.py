"""The camera's step without depth: rotation and direction from corners, and its length from the road."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..mount import Mount
from .epipolar import Direction, unit
from .features import Picture, Step
from .flow import STILL, TURNING, Flow
from .road_shift import Search, first_sight, road_shift

MOUNTED = 0.03  # rad by which the direction of travel may be off, with a known mount
UNMOUNTED = 0.15  # and without one
DRIFT = 0.004  # rad/√s, of the usual direction: load and slope
FASTEST = 40.0  # m/s that the road is searched for
LONGEST_SPAN = 0.42  # s; a slow car is compared with an older picture, up to this old
ENOUGH_SHIFT = 0.09  # share of its distance that the nearest road should have moved by then
USUAL_DEPTH = 18.0  # camera heights to a street's nearer corners
DEPTH_SIGMA = 0.6  # of its logarithm
DEPTHS = 3.0, 80.0  # camera heights; a road that says otherwise is a reflection, or a false match
TOO_DEEP = 2.0  # times as far as the road behind those corners; an unsure horizon explains less
DEPTH_DRIFT = 0.35  # of that logarithm in √s, as the scene changes
LEEWAY = 0.8  # beyond that sigma, within which the road is searched
BONNET_GAINS = 0.7, 0.05  # a step: a bonnet is soon believed and slowly forgotten, as its corners come and go
ROAD_SIGMA = 0.08  # of a speed from a road in plain sight
CONVINCING = 2.0  # support with which the road alone sets a standing car going, or overrules the scene's depth
PLAIN_SIGHT = 4.0  # camera heights; a road that begins further off counts for less
SLOPE_SIGMA = 0.028  # more, for each camera height to where the road begins: 0.7° of slope, which lasts for seconds
STANDING_SIGMA = 0.1  # m/s that cannot be told from standing
TURN_RADIUS = 4.0  # camera heights, a car's tightest
TURN_SIGMA = 0.5  # how little that says of its speed
EXTRA_REACH = 2  # times the leeway, towards longer shifts


@dataclass
class _Scale:
    """A Kalman filter on a positive number's logarithm."""

    mean: float
    sigma: float

    def drift(self, seconds: float) -> None:
        self.sigma = min((self.sigma**2 + DEPTH_DRIFT**2 * seconds) ** 0.5, DEPTH_SIGMA)

    def observe(self, value: float, support: float) -> None:
        """A road seen in a patch or two may be a reflection, so the more it surprises, the less it counts."""
        surprise = float(np.log(value / self.mean))
        variance = ROAD_SIGMA**2 * max(1, 1 / support) ** 2 + (surprise / (2 * support) ** 2) ** 2
        gain = self.sigma**2 / (self.sigma**2 + variance)
        self.mean, self.sigma = self.mean * float(np.exp(gain * surprise)), self.sigma * (1 - gain) ** 0.5


@dataclass(frozen=True)
class _Visit:
    picture: Picture
    axes: np.ndarray  # the camera's then, in those at the trail's start


class OneCamera:
    """Remembers what changes slowly: the direction of travel in the image, and how far away the scene is."""

    def __init__(self) -> None:
        self.usual: Direction | None = None
        self._depth = _Scale(USUAL_DEPTH, DEPTH_SIGMA)
        self._pace: float | None = None  # camera heights a second, at the last step that told
        self.bonnet = 1.0  # where it begins, as a share of the image's height
        self._first = PLAIN_SIGHT  # camera heights to where the road began, when it was last seen
        self._trail: list[_Visit] = []

    def step(self, earlier: Picture, later: Picture, mount: Mount) -> Step | None:
        if not self._trail or self._trail[-1].picture is not earlier:
            if self._trail:
                self._depth.drift(abs(_span(self._trail[-1], earlier)))
            self._trail = [_Visit(earlier, np.eye(3))]
        self._trail = [each for each in self._trail[:-1] if _span(each, later) <= LONGEST_SPAN] + self._trail[-1:]
        usual = self.usual or Direction(
            np.zeros(2), np.eye(2) * (MOUNTED if mount.aimed and mount.ground.source == "mount" else UNMOUNTED) ** 2
        )

        flow = telling = Flow(earlier, later, mount, usual)
        rotation = flow.fit.rotation if flow.streaming or flow.turning else flow.rotation_alone
        if rotation is None:
            return None
        if not (flow.streaming or flow.turning) and len(self._trail) > 1:
            # A slow car, or one far from everything, shows only against an older picture.
            telling = Flow(self._trail[0].picture, later, mount, usual)
        yaw_rate, rotation = rotation[1, 0] / flow.seconds, mount.axes.T @ rotation @ mount.axes
        now = _Visit(later, self._trail[-1].axes @ rotation)

        angles, turn_sigma = usual.angles, flow.fit.turn_sigma if flow.streaming else STILL / later.camera.fx
        found: tuple[float, float] | None
        if telling.streaming:
            self.usual = _learned(usual, telling)
            angles = np.array([telling.fit.direction.angles[0], self.usual.angles[1]])
            found = self._pace_of_street(telling, now, _travel_axes(angles, mount), mount)
        elif flow.turning or abs(yaw_rate) > TURNING:
            found = self._pace_in_turn(yaw_rate, now, _travel_axes(angles, mount), mount)
        else:
            found = (0.0, STANDING_SIGMA / mount.ground.height) if telling.at_rest else None
        self._trail.append(now)
        if found is None:
            return None
        self._pace, metres = found[0], flow.seconds * mount.ground.height
        translation = mount.axes.T @ unit(angles) * found[0] * metres
        sigma = float(np.hypot(found[1], SLOPE_SIGMA * self._first * found[0])) * metres
        return Step(cv2.Rodrigues(rotation)[0].ravel(), translation, sigma, turn_sigma)

    def _pace_of_street(self, flow: Flow, now: _Visit, axes: np.ndarray, mount: Mount) -> tuple[float, float]:
        """With its sigma. The street's parallax gives it up to the scene's depth, which the road keeps true."""
        depth, parallax = self._depth, flow.streaming * flow.nearness / flow.seconds
        depth.drift(flow.seconds)
        self.bonnet += (flow.bonnet - self.bonnet) * BONNET_GAINS[flow.bonnet > self.bonnet]
        road, farthest = None, flow.farthest(self.usual.angles[1] if self.usual else 0.0)
        if depth.mean > TOO_DEEP * farthest:
            # A view of the road just below, as a phone held upright has, is nearer than the usual search reaches.
            # Only the road can say so, since a reflection in a bonnet or a puddle does lie beneath it.
            road = self._pace_of_road(parallax * farthest, depth.sigma, now, axes, mount)
            road = road if road and road[1] > CONVINCING else None
        if road := road or self._pace_of_road(parallax * depth.mean, depth.sigma, now, axes, mount):
            depth.observe(float(np.clip(road[0] / parallax, *DEPTHS)), road[1])
        return parallax * depth.mean, abs(parallax) * depth.mean * depth.sigma

    def _pace_in_turn(self, yaw_rate: float, now: _Visit, axes: np.ndarray, mount: Mount) -> tuple[float, float] | None:
        """A car that turns is moving. If it stood a moment ago, a lorry is more likely crossing the whole view."""
        last = self._pace or 0.0
        pace = _Scale(max(abs(last), abs(yaw_rate) * TURN_RADIUS), TURN_SIGMA)
        road = self._pace_of_road(np.copysign(pace.mean, last), pace.sigma, now, axes, mount)
        if self._pace == 0 and not (road and road[1] > CONVINCING):
            return None
        if road:
            pace.observe(abs(road[0]), road[1])
        return float(np.copysign(pace.mean, last)), pace.mean * pace.sigma

    def _pace_of_road(
        self, expected: float, sigma: float, now: _Visit, axes: np.ndarray, mount: Mount
    ) -> tuple[float, float] | None:
        """With its support, against the newest picture that lies far enough back."""
        camera = now.picture.camera
        if (first := first_sight(camera, axes, self.bonnet * (camera.height - 1))) is None:
            return None
        far_enough = [each for each in self._trail if abs(expected) * _span(each, now.picture) >= ENOUGH_SHIFT * first]
        old = far_enough[-1] if far_enough else self._trail[0]
        span, between = _span(old, now.picture), old.axes.T @ now.axes
        ahead = (
            (old.picture, now.picture, axes, between) if expected > 0 else (now.picture, old.picture, axes, between.T)
        )
        shift, leeway = abs(expected) * span, np.exp(LEEWAY + sigma)
        longest = min(FASTEST * span / mount.ground.height, EXTRA_REACH * leeway * shift)
        road = road_shift(*ahead, Search(shift, sigma, shift / leeway, longest, first))
        self._first = first if road else self._first
        return road and (float(np.copysign(road[0] / span, expected)), road[1] * min(PLAIN_SIGHT / first, 1) ** 0.5)


def _span(visit: _Visit, later: Picture) -> float:
    return (later.stamp_ns - visit.picture.stamp_ns) * 1e-9


def _travel_axes(angles: np.ndarray, mount: Mount) -> np.ndarray:
    """The car travels along the road, so its direction in the image gives the horizon, whatever the mount says."""
    azimuth, elevation = angles
    return unit(np.array([angles, [azimuth + np.pi / 2, 0], [azimuth, elevation + np.pi / 2]])) @ mount.axes


def _learned(usual: Direction, flow: Flow) -> Direction:
    """The Kalman update of the usual direction from the posterior of one step's, which is it plus the wander."""
    fitted, gain = flow.fit.direction, usual.covariance @ np.linalg.inv(usual.covariance + flow.wander)
    covariance = (np.eye(2) - gain) @ usual.covariance + gain @ fitted.covariance @ gain.T
    return Direction(
        usual.angles + gain @ (fitted.angles - usual.angles),
        (covariance + covariance.T) / 2 + DRIFT**2 * flow.seconds * np.eye(2),
    )
