"""Shows a detector the parts of a picture where people can be, each at the scale that suits their size."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ..compute.low_light import is_night
from ..compute.threads import in_parallel
from ..core.config import DetectionConfig
from ..core.geometry import ADULT, Camera, Scene
from ..core.types import BELIEVED_SCORE, NOBODY, RawDetections, StereoView
from .bands import columns_ahead, columns_along, needed_columns, rows_for
from .merging import joined, merged
from .riders import bulky
from .windows import has_room_in, is_whole_in, strips_round, windows_round

GLANCE_RANGES = np.array([8.0, 20.0])  # m between which a glance follows the path; it takes in nearer people too
GLANCE_ASIDE = 3.5  # m beside the path: as far as the gaps between parked cars
MOVER_MARGIN = 0.7  # heights of the shortest person, to either side of what moves
SAME_PERSON = 0.55  # overlap of two passes' boxes
MAX_PIXELS = 2e6  # of a detector's input
FEATURELESS = 4  # grey levels from the darkest to the brightest, within which a picture shows nobody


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
    after_dark: Detector | None = None  # which takes over in a dark picture

    def for_view(self, view: StereoView) -> Detector:
        return self.after_dark if self.after_dark and is_night(view.scene, view.left) else self

    @abstractmethod
    def detect(self, image: np.ndarray, scale: float, min_score: float) -> RawDetections: ...

    def detect_at(self, level: Level, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        return self.detect(image, scale, min_score)

    def rescored(self, image: np.ndarray, found: RawDetections) -> RawDetections:
        """On the tracker's scale of scores."""
        return found._replace(scores=np.interp(found.scores, self.own_scores, self.scores))


@dataclass(frozen=True)
class _Pass:
    rows: slice
    columns: slice
    scale: float
    shortest: float  # px
    tallest: float
    level: Level

    @property
    def region(self) -> np.ndarray:
        return np.array([self.columns.start, self.rows.start, self.columns.stop, self.rows.stop])

    def is_for(self, boxes: np.ndarray, riding: np.ndarray) -> np.ndarray:
        heights = boxes[:, 3] - boxes[:, 1]
        counted = heights * np.where(bulky(boxes, riding), self.level.bulk, 1)
        return (counted > self.shortest) & (heights < self.tallest)


def _least_height(camera: Camera, config: DetectionConfig) -> float:
    return max(config.min_height, camera.fy * ADULT / config.max_range if camera.baseline or camera.wide else 0.0)


def _passes(detector: Detector, scene: Scene, config: DetectionConfig, followed: np.ndarray | None) -> Iterator[_Pass]:
    camera = scene.camera
    least = _least_height(camera, config)
    # A pass for people taller than the image is not worth its time; the one before takes them.
    levels = [level for level in detector.levels if level.shortest * least < camera.height]
    for level, larger in zip_longest(levels, levels[1:]):
        shortest, tallest = level.shortest * least, level.tallest * least if larger else np.inf
        # Only a child reaches the band's last rows, and where two passes overlap the next one finds that child.
        rows = rows_for(scene, shortest / level.bulk, larger.shortest * least if larger else np.inf)
        columns = slice(0, camera.width)
        if followed is not None and larger and level is levels[0]:
            columns = needed_columns(scene, shortest, tallest, followed)
        yield _Pass(rows, columns, level.pixels / least, shortest, tallest, level)
    if (far := detector.far_level) and config.look_ahead:
        shortest, tallest = far.shortest * least, far.tallest * least
        if ahead := columns_ahead(scene, camera.fy * ADULT / tallest, camera.fy * ADULT / shortest):
            yield _Pass(rows_for(scene, shortest, tallest), ahead, far.pixels / least, shortest, tallest, far)


def _where_danger_comes_from(detector: Detector, view: StereoView, config: DetectionConfig) -> list[_Pass]:
    """Along the car's path, unless the camera looks another way, and round what moves toward it."""
    scene, level = view.scene, detector.levels[:2][-1]
    tallest, shortest = scene.camera.fy * ADULT / GLANCE_RANGES
    rows, scale = rows_for(scene, shortest, tallest), level.pixels / _least_height(scene.camera, config)
    path = columns_along(scene, GLANCE_RANGES, GLANCE_ASIDE)
    strips = strips_round(view.movers, path, scene.camera.width, MOVER_MARGIN * shortest)
    return [_Pass(rows, columns, scale, shortest, np.inf, level) for columns in strips]


def _round_people(
    detector: Detector, scene: Scene, config: DetectionConfig, boxes: np.ndarray, searched: Sequence[_Pass]
) -> Iterator[_Pass]:
    """The parts of a sweep's passes in which these boxes lie, unless they are `searched` at that scale already."""
    for whole in _passes(detector, scene, config, None):
        wanted = boxes[whole.is_for(boxes, np.ones(len(boxes)))]  # any of them may ride
        for other in (each for each in searched if each.level is whole.level):
            wanted = wanted[~has_room_in(wanted, other.region)]
        for left, top, right, bottom in windows_round(wanted, whole.region, whole.scale):
            yield replace(whole, rows=slice(top, bottom), columns=slice(left, right))


def _search_pass(detector: Detector, image: np.ndarray, where: _Pass, least_score: float) -> RawDetections:
    part = image[where.rows, where.columns]
    scale = min(where.scale, (MAX_PIXELS / part.shape[0] / part.shape[1]) ** 0.5)
    boxes, scores, riding = detector.detect_at(where.level, part, scale, least_score)
    found = RawDetections(boxes + [where.columns.start, where.rows.start] * 2, scores, riding)
    return found.only(where.is_for(boxes, riding))


def _search_passes(
    detector: Detector, view: StereoView, config: DetectionConfig, passes: Iterable[_Pass], helper: Executor | None
) -> list[RawDetections]:
    if view.scene.blind and np.ptp(view.left) < FEATURELESS:
        return [NOBODY for _ in passes]
    least_score = float(np.interp(config.min_score, detector.scores, detector.own_scores))
    return in_parallel([partial(_search_pass, detector, view.left, each, least_score) for each in passes], helper)


def search(
    detector: Detector,
    view: StereoView,
    config: DetectionConfig,
    followed: np.ndarray | None = None,
    helper: Executor | None = None,
) -> RawDetections:
    """Given the boxes of those who are `followed`, the farthest band is searched only there and along the path."""
    detector = detector.for_view(view)
    found = _search_passes(detector, view, config, _passes(detector, view.scene, config, followed), helper)
    return detector.rescored(view.left, merged(joined(found), SAME_PERSON))


def glance(detector: Detector, view: StereoView, config: DetectionConfig) -> RawDetections:
    """One quick look along the car's path and at what moves, for whoever steps out between two sweeps."""
    detector = detector.for_view(view)
    found = _search_passes(detector, view, config, _where_danger_comes_from(detector, view, config), None)
    return Detector.rescored(detector, view.left, joined(found))


def revisit(
    detector: Detector, view: StereoView, config: DetectionConfig, followed: np.ndarray, helper: Executor | None = None
) -> RawDetections:
    """Between two sweeps: where a glance looks, and in a window round each of those who are `followed`."""
    detector = detector.for_view(view)
    scene, strips = view.scene, _where_danger_comes_from(detector, view, config)
    passes = [*strips, *_round_people(detector, scene, config, followed, strips)]
    results = zip(_search_passes(detector, view, config, passes, helper), passes, strict=True)
    whole = (found.only(is_whole_in(found.boxes, where.region, scene.camera)) for found, where in results)
    return detector.rescored(view.left, merged(joined(whole), SAME_PERSON))
