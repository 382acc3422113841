"""Moves every track on to the new frame: by its own motion, and by the camera's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.drift import ego_drift
from ..core.geometry import Ground, Scene
from ..core.types import StereoView
from .association import hidden_shares
from .camera_shake import ImageShift
from .person import NEAREST_WAIST, BoxMotion, Person, follows_the_car

LONGEST_CARRY = 0.5  # s between two frames over which the car's twist can stand in for its poses


def only_odom_jumped(previous: Scene, scene: Scene) -> bool:
    """The pictures then still follow each other, and so do the people in them."""
    soon = 0 < scene.seconds_since(previous.stamp_ns) < LONGEST_CARRY
    return soon and scene.epoch != previous.epoch and scene.camera == previous.camera


def carry_over(people: Sequence[Person], previous: Scene, scene: Scene) -> Scene:
    """Moves everyone into the new `odom`, and returns the previous scene as it lies there."""
    ego, seconds = scene.ego, scene.seconds_since(previous.stamp_ns)
    then = replace(ego, x=ego.x - seconds * ego.vx, y=ego.y - seconds * ego.vy, yaw=ego.yaw - seconds * ego.yaw_rate)
    for person in people:
        person.move_to(previous.ego, then)
    return replace(previous, ego=then, epoch=scene.epoch)


def _steadied(previous: Scene, scene: Scene) -> Scene:
    """About half of the ground plane's change from frame to frame is the fit's own noise, and moves nobody's box."""
    old, new = previous.ground, scene.ground
    halfway = (old.height + new.height) / 2, (old.pitch + new.pitch) / 2, (old.roll + new.roll) / 2
    return replace(previous, ground=Ground(*halfway, old.source))


class Mover:
    def __init__(self, has_motion_model: bool) -> None:
        self._has_motion_model, self._shift = has_motion_model, ImageShift()

    def move(self, people: Sequence[Person], view: StereoView, previous: Scene | None) -> None:
        scene = view.scene
        shift = np.zeros(2) if follows_the_car(scene) else self._shift.step(view.left)
        if previous and people:
            self._predict(people, scene, _steadied(previous, scene), shift)
        for person, share in zip(people, hidden_shares(people, scene), strict=True):
            person.covered = float(share)

    def _predict(self, people: Sequence[Person], scene: Scene, previous: Scene, shift: np.ndarray) -> None:
        """The picture's own `shift` stands in where the car's motion is not known."""
        places = np.array([person.ground.state[:2] for person in people])
        elevations, drifts = np.array([person.elevation for person in people]), ego_drift(previous, scene, places)
        if follows_the_car(scene):
            shifts, growths = BoxMotion.of(previous, places, scene, places, elevations)
            leftward, depths = scene.ego.axes[:, 1], scene.to_optical(places, elevations)[:, 2].clip(NEAREST_WAIST)
            doubts = drifts @ leftward @ leftward * (scene.camera.fx / depths) ** 2
        else:
            shifts, growths, doubts = np.tile(shift, (len(people), 1)), np.ones(len(people)), np.zeros(len(people))
        for row, person in enumerate(people):
            if not self._has_motion_model:
                person.image.rate[:] = 0
            person.image.variance[0] += doubts[row]
            person.predict(scene, previous, BoxMotion(shifts[row], growths[row]), drifts[row])
