"""One followed person."""

from __future__ import annotations

import numpy as np

from ..core.geometry import Scene
from ..core.types import Track
from .filters import BoxFilter, GroundFilter
from .ranging import locate


class Person:
    def __init__(self, scene: Scene, box: np.ndarray, score: float, disparity: float, stature: float) -> None:
        self.id = 0  # given on confirmation
        self.born_ns = self.seen_ns = self.detected_ns = scene.stamp_ns
        self.score, self.hits, self.hidden = score, 1, 0.0
        self.best_score = score
        self._fix = locate(scene, box, disparity, stature)
        self.image, self.ground = BoxFilter(box), GroundFilter(self._fix.position, self._fix.noise)
        self._noise, self._stature, self._assumed_stature = self._fix.noise, self._fix.stature, stature
        self.elevation = self._fix.elevation

    def foot(self, scene: Scene) -> np.ndarray:
        return scene.to_optical(self.ground.state[:2], self.elevation)

    def predict(self, scene: Scene, previous: Scene, image_shift: np.ndarray) -> None:
        dt, shift, growth = scene.seconds_since(previous.stamp_ns), image_shift, 1.0
        if scene.ego.measured:
            waist = [each.to_optical(self.ground.state[:2], self.elevation + 0.85) for each in (previous, scene)]
            if min(waist[0][2], waist[1][2]) > 0.5:
                shift = scene.camera.project(waist[1]) - scene.camera.project(waist[0])
                growth = waist[0][2] / waist[1][2]
        self.image.predict(dt, shift, growth, self.seen_ns != previous.stamp_ns)
        self.ground.predict(dt)

    def observe(self, scene: Scene, box: np.ndarray, disparity: float, doubt: float) -> None:
        self.image.update(box, doubt)
        self._fix = locate(scene, box, disparity, self._stature or self._assumed_stature, self._stature is not None)
        self._noise = self.ground.update(self._fix.position, self._fix.noise * max(doubt, 1))
        self.elevation += 0.5 * (self._fix.elevation - self.elevation)
        if self._fix.stature:
            self._stature = 0.8 * self._stature + 0.2 * self._fix.stature if self._stature else self._fix.stature
        self.seen_ns = scene.stamp_ns

    def credit(self, scene: Scene, score: float) -> None:
        self.hits += 1
        self.score += (score - self.score) * max(0.25, 1 / self.hits)
        self.best_score, self.detected_ns = max(self.best_score, self.score), scene.stamp_ns

    def snapshot(self, scene: Scene) -> Track:
        state, measured = self.ground.state, self.seen_ns == scene.stamp_ns
        return Track(
            self.id,
            self.born_ns,
            self.image.box,
            self.score,
            self.foot(scene),
            state[:2],
            state[2:],
            self.ground.covariance,
            measured,
            self._fix.position,
            self._noise,
        )
