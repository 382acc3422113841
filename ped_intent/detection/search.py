"""Where to look, and at what scale: the ground plane ties a person's size in pixels to a band of rows."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest
from typing import Protocol

import numpy as np

from ..core.boxes import merge_overlaps
from ..core.config import DetectionConfig
from ..core.geometry import Scene
from ..core.types import StereoView

STATURES = np.array([1.1, 2.1])  # m; shorter children still show their upper body in the band
ADULT = 1.7  # m
NEAREST = 4.0  # m; the head of someone nearer may be above the band
MARGIN = 0.016  # rad, for an error in the plane's pitch
GRADE_CHANGE, LEVEL_REACH = 0.08, 10.0  # the road may leave the fitted plane this steeply, from this many metres on
MAX_PIXELS = 2e6  # of a detector's input


@dataclass(frozen=True)
class Level:
    """One pass over the image, for people from `shortest` to `tallest` times the least height wanted."""

    shortest: float = 0.85
    tallest: float = np.inf
    pixels: float = 32.0  # what that least height is scaled to


class Detector(Protocol):
    levels: tuple[Level, ...]

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> tuple[np.ndarray, np.ndarray]: ...


def grade_allowance(depths: np.ndarray) -> np.ndarray:
    """How far above or below the fitted plane the road may lie at these depths."""
    return GRADE_CHANGE * (depths - LEVEL_REACH).clip(0)


def rows_for(scene: Scene, shortest: float, tallest: float) -> slice:
    """The rows that people of these pixel heights can cover."""
    camera, ground = scene.camera, scene.ground
    if ground.source != "stereo":  # a mount's pitch is too often wrong to cut the image by
        return slice(0, camera.height)
    heights = np.array([[shortest], [min(tallest, max(camera.fy * STATURES[1] / NEAREST, shortest))]])
    feet = ground.horizon(camera) + heights * ground.height / STATURES
    margin = MARGIN * camera.fy + abs(ground.roll) * camera.width / 2
    highest, lowest = (feet - heights).min() - margin, feet.max() + margin
    # Adults on a hill or in a dip. Allowing for a child there too would make the band much taller.
    adults = np.geomspace(heights[0, 0], heights[1, 0], 5)
    level = ground.horizon(camera) + adults * ground.height / ADULT
    slope = grade_allowance(camera.fy * ADULT / adults) * adults / ADULT + abs(ground.roll) * camera.width / 4
    top = int(np.clip(min(highest, (level - slope - adults).min()), 0, camera.height - 32))
    return slice(top, int(np.clip(max(lowest, (level + slope).max()), top + 32, camera.height)))


def search(detector: Detector, view: StereoView, config: DetectionConfig) -> tuple[np.ndarray, np.ndarray]:
    camera, found = view.scene.camera, [np.zeros((0, 5))]
    least = max(config.min_height, camera.fy * ADULT / config.max_range if camera.baseline else 0.0)
    # A pass for people who would all but fill the image is not worth its time; the one before takes them.
    levels = [level for level in detector.levels if level.shortest * least < 0.65 * len(view.left)]
    for level, larger in zip_longest(levels, levels[1:]):
        shortest, tallest = level.shortest * least, level.tallest * least if larger else np.inf
        # Only a child reaches the band's last rows, and where two passes overlap the next one finds that child.
        rows = rows_for(view.scene, shortest, larger.shortest * least if larger else np.inf)
        band = view.left[rows]
        scale = min(level.pixels / least, (MAX_PIXELS / band.shape[0] / band.shape[1]) ** 0.5)
        boxes, scores = detector.detect(band, scale, config.min_score)
        heights = boxes[:, 3] - boxes[:, 1]
        found.append(np.column_stack([boxes + [0, rows.start] * 2, scores])[(heights > shortest) & (heights < tallest)])
    joined = np.vstack(found)
    return merge_overlaps(joined[:, :4], joined[:, 4], 0.55)
