"""Where to look, and at what scale: the ground plane ties a person's size in pixels to a band of rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from ..compute.threads import in_parallel
from ..core.config import DetectionConfig
from ..core.geometry import ADULT, Camera, Scene
from ..core.types import BELIEVED_SCORE, NOBODY, RawDetections, StereoView
from .course import course_of
from .merging import merged
from .riders import bulky

STATURES = np.array([1.1, 2.1])  # m; shorter children still show their upper body in the band
NEAREST = 4.0  # m; the head of someone nearer may be above the band
MARGIN = 0.016  # rad, for an error in the plane's pitch
SEEN_MARGIN = 0.025  # rad more for one camera's own horizon
TRUSTED_FROM = 8.0  # m from which it bounds the search
FAR_TIME = 4.0  # s that the far pass looks ahead
FAR_ASIDE = 6.0  # m beside the path, which a runner covers in half that
GLANCE_RANGES = np.array([8.0, 20.0])  # m between which a glance follows the path; it takes in nearer people too
GLANCE_ASIDE = 3.5  # m beside the path: as far as the gaps between parked cars
FOLLOWED_MARGIN = 0.4  # of a band's tallest person: room for a frame's motion, and for the net to see around a box
GRADE_CHANGE = 0.08  # the slope at which the road may leave the fitted plane
LEVEL_REACH = 10.0  # m from which it may
SAME_PERSON = 0.55  # overlap of two passes' boxes
MAX_PIXELS = 2e6  # of a detector's input
LEAST_SIDE = 32  # px of a searched region: the net's grid
NEARLY_FILLS = 0.6  # share of the image's height
_SIZE_STEPS = np.linspace(0, 1, 5)


@dataclass(frozen=True)
class Level:
    """One pass over the image, for people from `shortest` to `tallest` times the least height wanted."""

    shortest: float = 0.85
    tallest: float = np.inf
    pixels: float = 32.0  # what that least height is scaled to
    bulk: float = 1.0  # a rider is found best when shown small, so their box counts as this much taller
    smallest: bool = False  # it is for the smallest people, for whom a detector may have a net of its own


class Detector(ABC):
    levels: tuple[Level, ...]
    far_level: Level | None = None  # one more, only where a fast car is going
    # Pairs of its own scores and the tracker's. Most detectors deserve to be believed from 0.56 on.
    own_scores: tuple[float, ...] = (0.0, 0.3, 0.56, 0.69, 1.0)
    scores: tuple[float, ...] = (0.0, 0.3, BELIEVED_SCORE, 0.69, 1.0)

    @abstractmethod
    def detect(self, image: np.ndarray, scale: float, min_score: float) -> RawDetections: ...

    def detect_at(self, level: Level, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        return self.detect(image, scale, min_score)

    def rescored(self, image: np.ndarray, found: RawDetections) -> RawDetections:
        """On the tracker's scale of scores."""
        return found._replace(scores=np.interp(found.scores, self.own_scores, self.scores))


def grade_allowance(depths: np.ndarray) -> np.ndarray:
    """How far above or below the fitted plane the road may lie at these depths."""
    return GRADE_CHANGE * (depths - LEVEL_REACH).clip(0)


def _horizon_span(scene: Scene) -> tuple[float, float]:
    """The horizon's middle row, and how far it may lie above or below that elsewhere, for roll and the lens."""
    camera, ground = scene.camera, scene.ground
    if ground.source == "stereo":
        return ground.horizon(camera), abs(ground.roll) * camera.width / 2
    side = float(camera.rays([0, camera.cy])[0])
    rows = camera.project(np.array([[1, side, 0], [1, 0, 0], [1, -side, 0]]) @ ground.axes)[:, 1]
    return float(rows.max() + rows.min()) / 2, float(np.ptp(rows)) / 2 + SEEN_MARGIN * camera.fy


def rows_for(scene: Scene, shortest: float, tallest: float) -> slice:
    """The rows that people of these pixel heights can cover."""
    camera, ground = scene.camera, scene.ground
    # A mount's pitch is too often wrong to cut the image by; and one camera's own is trusted only with far people.
    if ground.source != "stereo" and not (ground.source == "images" and tallest <= camera.fy * ADULT / TRUSTED_FROM):
        return slice(0, camera.height)
    horizon, spread = _horizon_span(scene)
    heights = np.array([[shortest], [min(tallest, max(camera.fy * STATURES[1] / NEAREST, shortest))]])
    feet = horizon + heights * ground.height / STATURES
    margin = MARGIN * camera.fy + spread
    highest, lowest = (feet - heights).min() - margin, feet.max() + margin
    # Adults on a hill or in a dip. Allowing for a child there too would make the band much taller.
    adults = shortest * (heights[1, 0] / shortest) ** _SIZE_STEPS
    level = horizon + adults * ground.height / ADULT
    slope = grade_allowance(camera.fy * ADULT / adults) * adults / ADULT + spread / 2
    top = int(np.clip(min(highest, (level - slope - adults).min()), 0, camera.height - LEAST_SIDE))
    return slice(top, int(np.clip(max(lowest, (level + slope).max()), top + LEAST_SIDE, camera.height)))


def _columns_along(scene: Scene, distances: np.ndarray, aside: float = FAR_ASIDE) -> slice | None:
    """The columns up to `aside` metres from the car's path at these distances. None if the camera looks another way."""
    camera, (course, curvature) = scene.camera, course_of(scene.ego)
    # Drivers come out of a turn as often as they hold it.
    bearings = course + np.outer([0, 0.5], curvature * distances)
    bearings = np.append(bearings - aside / distances, bearings + aside / distances)
    rays = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings]) @ scene.ground.axes
    columns = camera.project(rays)[:, 0].clip(0, camera.width).astype(int)
    return slice(columns.min(), columns.max()) if np.cos(course) > 0 and np.ptp(columns) >= LEAST_SIDE else None


def columns_ahead(scene: Scene, nearest: float, farthest: float) -> slice | None:
    """The columns of the road that the car will reach within FAR_TIME, between these distances. None if it will not."""
    reach = np.hypot(scene.ego.vx, scene.ego.vy) * FAR_TIME
    if reach < nearest or scene.ground.source not in ("stereo", "images"):
        return None
    return _columns_along(scene, np.array([nearest, min(farthest, reach)]))


def _needed_columns(scene: Scene, shortest: float, tallest: float, followed: np.ndarray) -> slice:
    """For people of these pixel heights: the car's path, and everyone who is followed already."""
    camera = scene.camera
    distances = np.array([camera.fy * ADULT / tallest, camera.fy * ADULT / shortest])
    if not (scene.ego.measured and (path := _columns_along(scene, distances))):
        return slice(0, camera.width)
    heights = followed[:, 3] - followed[:, 1]
    left, _, right, _ = followed[heights < tallest].T
    margin = FOLLOWED_MARGIN * tallest
    first, last = (left - margin).min(initial=path.start), (right + margin).max(initial=path.stop)
    return slice(max(int(first), 0), min(int(last), camera.width))


@dataclass(frozen=True)
class _Pass:
    rows: slice
    columns: slice
    scale: float
    shortest: float  # px
    tallest: float
    level: Level


def _least_height(camera: Camera, config: DetectionConfig) -> float:
    return max(config.min_height, camera.fy * ADULT / config.max_range if camera.baseline or camera.wide else 0.0)


def _passes(detector: Detector, scene: Scene, config: DetectionConfig, followed: np.ndarray | None) -> Iterator[_Pass]:
    camera = scene.camera
    least = _least_height(camera, config)
    # A pass for people who would all but fill the image is not worth its time; the one before takes them.
    levels = [level for level in detector.levels if level.shortest * least < NEARLY_FILLS * camera.height]
    for level, larger in zip_longest(levels, levels[1:]):
        shortest, tallest = level.shortest * least, level.tallest * least if larger else np.inf
        # Only a child reaches the band's last rows, and where two passes overlap the next one finds that child.
        rows = rows_for(scene, shortest / level.bulk, larger.shortest * least if larger else np.inf)
        columns = slice(0, camera.width)
        if followed is not None and larger and level is levels[0]:
            columns = _needed_columns(scene, shortest, tallest, followed)
        yield _Pass(rows, columns, level.pixels / least, shortest, tallest, level)
    if (far := detector.far_level) and config.look_ahead:
        shortest, tallest = far.shortest * least, far.tallest * least
        if ahead := columns_ahead(scene, camera.fy * ADULT / tallest, camera.fy * ADULT / shortest):
            yield _Pass(rows_for(scene, shortest, tallest), ahead, far.pixels / least, shortest, tallest, far)


def _search_pass(detector: Detector, image: np.ndarray, where: _Pass, least_score: float) -> RawDetections:
    part = image[where.rows, where.columns]
    scale = min(where.scale, (MAX_PIXELS / part.shape[0] / part.shape[1]) ** 0.5)
    boxes, scores, riding = detector.detect_at(where.level, part, scale, least_score)
    heights = boxes[:, 3] - boxes[:, 1]
    wanted = (heights * np.where(bulky(boxes, riding), where.level.bulk, 1) > where.shortest) & (
        heights < where.tallest
    )
    return RawDetections(boxes[wanted] + [where.columns.start, where.rows.start] * 2, scores[wanted], riding[wanted])


def search(
    detector: Detector,
    view: StereoView,
    config: DetectionConfig,
    followed: np.ndarray | None = None,
    helper: Executor | None = None,
) -> RawDetections:
    """Given the boxes of those who are `followed`, the farthest band is searched only there and along the path."""
    least_score = float(np.interp(config.min_score, detector.scores, detector.own_scores))
    passes = _passes(detector, view.scene, config, followed)
    jobs = [partial(_search_pass, detector, view.left, each, least_score) for each in passes]
    found = [RawDetections(np.zeros((0, 4)), np.zeros(0), np.zeros(0)), *in_parallel(jobs, helper)]
    return detector.rescored(
        view.left, merged(RawDetections(*map(np.concatenate, zip(*found, strict=True))), SAME_PERSON)
    )


def glance(detector: Detector, view: StereoView, config: DetectionConfig) -> RawDetections:
    """One quick pass along the car's path, for whoever steps into it between two sweeps."""
    scene, level = view.scene, detector.levels[:2][-1]
    least, columns = _least_height(scene.camera, config), _columns_along(scene, GLANCE_RANGES, GLANCE_ASIDE)
    if columns is None:
        return NOBODY
    heights = scene.camera.fy * ADULT / GLANCE_RANGES
    where = _Pass(rows_for(scene, heights[1], heights[0]), columns, level.pixels / least, heights[1], np.inf, level)
    found = _search_pass(
        detector, view.left, where, float(np.interp(config.min_score, detector.scores, detector.own_scores))
    )
    return Detector.rescored(detector, view.left, found)
