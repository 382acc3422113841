"""What one camera's corner tracks say: whether the scene streams past, sweeps sideways, or stands still."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..mount import Mount
from .epipolar import Direction, Epipolar, fit_epipolar
from .features import Picture, follow

FEWEST_TRACKS = 10
STILL = 0.12  # px; a corner that moves less has not moved
PARALLAX = 0.25  # px; the least flow that counts once the rotation is taken out
BONNET = 0.74  # share of the image's height below which a still corner may be the car's own
SHAKING = 0.3  # px that the bonnet moves in the image
EDGE = 0.2  # share of the width on each side that a lorry ahead leaves free
PLAINLY = 0.5  # px that it must move
EDGE_MOVED = 0.6  # share of a side's corners that must, since a passer-by moves only some
BONNET_HALF_WIDTH = 0.35  # share of the image's width; farther out, still corners may be the pillars
BONNET_TOP = 10  # percentile of the still corners' rows, so that a few strays above do not raise it
BONNET_RIM = 0.01  # share of the height from its topmost corners to its edge
STREET = 0.14  # rad above the horizon; higher corners may be clouds, which stand still at any speed
STREAMING = 0.3  # share of the street's corners
REVERSING = 0.5  # a larger one, since traffic that pulls away looks like reversing
EACH_SIDE = 0.15  # share of the corners on either side, since what crosses streams on one side only
AT_REST = 0.3  # share of the corners that must stand still; the others may be people and traffic
TELLING_SPAN = 0.12  # s
WANDER = 0.015  # rad by which one step's direction differs from the usual: the springs, and tyre slip
SWING = 0.3  # s; more wander for each rad/s of turn, as the camera swings out ahead of the axle
TURNING = 0.05  # rad/s; a standing car does not turn so fast
SWEEPING = 0.8  # share of the corners that move in a turn; a lorry that crosses moves fewer
MAJORITY = 0.5
SWING_RATIO = 4  # the swing in azimuth over that in elevation
OUTVOTING = 2  # times as many corners must stream one way as the other
NEAREST_LEFT_OUT = 8  # one corner in so many, the nearest, is left out of the street's nearness
LEAST_SPAN = 0.25  # share of the image's width that corners must span to stand for the whole view
ROTATION_TOLERANCES = 2 * PARALLAX, PARALLAX  # px; the fit of a rotation alone narrows in these steps


class Flow:
    def __init__(self, earlier: Picture, later: Picture, mount: Mount, usual: Direction) -> None:
        self.seconds, self._usual, self._camera = (later.stamp_ns - earlier.stamp_ns) * 1e-9, usual, earlier.camera
        pixels, found = follow(earlier.image, later.image, earlier.corners)
        start, end = earlier.corners[found], pixels[found]
        self._before, self._after = (_unit(self._camera.rays(each)) @ mount.axes.T for each in (start, end))
        (self._columns, self._rows), self._shifts = start.T, np.linalg.norm(end - start, axis=1)
        self._moved, self._high = self._shifts > STILL, self._rows < BONNET * self._camera.height
        self._edges = abs(self._columns / self._camera.width - 0.5) > 0.5 - EDGE
        self._outside = self._moved | self._high
        self._street = self._outside & (self._before[:, 2] < np.sin(usual.angles[1] + STREET))

    @cached_property
    def wander(self) -> np.ndarray:
        """Covariance of this step's direction about the usual one."""
        sideways = (self._after - self._before)[self._high, 1]
        swing = SWING * abs(np.median(sideways)) / self.seconds if len(sideways) else 0.0
        return np.diag([WANDER**2 + swing**2, WANDER**2 + (swing / SWING_RATIO) ** 2])

    @cached_property
    def fit(self) -> Epipolar:
        """To the corners that moved: those fixed to the car would pull the rotation towards none."""
        prior = Direction(self._usual.angles, self._usual.covariance + self.wander)
        return fit_epipolar(self._before[self._moved], self._after[self._moved], prior, self._camera.fx)

    def _mostly_moved(self, among: np.ndarray, share: float) -> bool:
        return bool((self._moved & among).sum() >= max(FEWEST_TRACKS, share * among.sum()))

    @cached_property
    def streaming(self) -> int:
        """1 when the street streams outward, -1 inward, else 0. Behind a lorry, only its edges can."""
        among = self._street if self._street.sum() >= 2 * FEWEST_TRACKS else self._outside
        if self._edges_moved:
            return self._streams(among) or self._streams(self._outside & self._edges)
        return max(self._streams(among), 0)  # with the edges still, inward flow is traffic that pulls away

    @property
    def _edges_moved(self) -> bool:
        left = self._columns < self._camera.width / 2
        sides = (self._high & self._edges & side for side in (left, ~left))
        return all(
            (side & (self._shifts > PLAINLY)).sum() >= max(FEWEST_TRACKS / 2, EDGE_MOVED * side.sum()) for side in sides
        )

    def _streams(self, among: np.ndarray) -> int:
        if not self._mostly_moved(among, 1 - AT_REST):
            return 0
        flow = np.zeros(len(among))
        flow[self._moved] = np.where(self.fit.agree, self.fit.flow, np.nan)
        flow, left = flow[among], self._columns[among] < np.median(self._columns[among])
        for sign, share in ((1, STREAMING), (-1, REVERSING)):
            streams, against = sign * flow > PARALLAX, sign * flow < -PARALLAX
            enough = streams.sum() >= max(FEWEST_TRACKS, share * len(flow), OUTVOTING * against.sum())
            if enough and all((streams & side).sum() > EACH_SIDE * side.sum() for side in (left, ~left)):
                return sign
        return 0

    @property
    def turning(self) -> bool:
        """The whole view sweeps sideways. Through an uncalibrated lens, that drowns the streaming."""
        if not self._mostly_moved(self._high, SWEEPING):
            return False
        fit = self.fit
        fast = abs(fit.rotation[1, 0]) > TURNING * self.seconds
        return bool(fast and fit.agree.mean() > MAJORITY and self._wide(self._columns[self._moved][fit.agree]))

    @cached_property
    def _nearer(self) -> np.ndarray:
        """The street's nearer corners, as indices among those that moved."""
        streams = np.flatnonzero(self.fit.agree & (self.streaming * self.fit.flow > PARALLAX))
        ordered = streams[np.argsort(abs(self.fit.nearness[streams]))]
        return ordered[len(ordered) // 2 : -max(len(ordered) // NEAREST_LEFT_OUT, 1)]

    @property
    def nearness(self) -> float:
        """The step's length over the distance of the street's nearer corners."""
        return float(abs(self.fit.nearness[self._nearer]).mean())

    def farthest(self, horizon: float) -> float:
        """Camera heights that those corners can be away, since nothing lies beneath the road."""
        dip = horizon - float(np.median(np.arcsin(self._before[self._moved][self._nearer, 2])))
        return 1 / math.sin(dip) if dip > 0 else math.inf

    @property
    def bonnet(self) -> float:
        """Where it begins, as a share of the image's height: while the street streams, only its corners stay."""
        middle = abs(self._columns / self._camera.width - 0.5) < BONNET_HALF_WIDTH
        rows = self._rows[~self._high & middle & (self._shifts < SHAKING)] / self._camera.height
        return float(np.percentile(rows, BONNET_TOP)) - BONNET_RIM if len(rows) >= FEWEST_TRACKS / 2 else 1.0

    @property
    def at_rest(self) -> bool:
        """In one short step, a car far from everything shows little more than a rotation; so then nothing may move."""
        stirred = self.seconds < TELLING_SPAN and self._mostly_moved(self._street, MAJORITY)
        if (rotation := self.rotation_alone) is None or stirred:
            return False
        return not self._edges_moved or abs(rotation - np.eye(3)).max() * self._camera.fx > PARALLAX  # or all rocks

    @cached_property
    def rotation_alone(self) -> np.ndarray | None:
        """The rotation that, with no step, explains corners right across the view: at rest, or rocking."""
        before, after, focal = self._before[self._high], self._after[self._high], self._camera.fx
        if len(before) < FEWEST_TRACKS:
            return None
        for shift in (np.zeros(3), np.median(before - after, 0)):
            misses, rotation = np.linalg.norm(before - after - shift, axis=1) * focal, np.eye(3)
            for tolerance in ROTATION_TOLERANCES:
                if (near := misses < tolerance).sum() >= 3:
                    u, _, vt = np.linalg.svd(before[near].T @ after[near])  # Kabsch
                    rotation = u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt
                    misses = np.linalg.norm(before - after @ rotation.T, axis=1) * focal
            if (agree := misses < PARALLAX).sum() >= max(FEWEST_TRACKS, AT_REST * len(agree)):
                rotation = np.eye(3) if abs(rotation - np.eye(3)).max() * focal < STILL else rotation
                return rotation if self._wide(self._columns[self._high][agree]) else None
        return None

    def _wide(self, columns: np.ndarray) -> bool:
        return bool(np.ptp(columns) > self._camera.width * LEAST_SPAN)


def _unit(rays: np.ndarray) -> np.ndarray:
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
