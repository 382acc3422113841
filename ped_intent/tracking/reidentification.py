"""Who a newcomer was before they went out of sight: by their colours, or by where they have turned up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.boxes import iou
from ..core.config import TrackingConfig
from ..core.geometry import Scene
from ..core.types import StereoView
from .person import Person
from .reporting import PASSED, may_be_hidden
from .upper_body.gallery import RECOGNISED, Gallery

SHORTEST_ABSENCE = 0.2  # s; anyone seen since then is still the associator's business
REACH = 1.0  # m from the prediction
STRAYING = 0.8  # m/s more
RANGE_SIGMAS = 2.0  # of the newcomer's own, more
OUT_OF_VIEW = 0.3  # share of a box in the image
LEFT_FOR_GOOD = 1.0  # s after which someone outside does not come back
CLEAR_LEAD = 0.03  # of the best colour fit over the next
SAME_PLACE = 0.8  # m
SAME_OVERLAP = 0.25  # or this overlap of boxes
SAME_DEPTH = 0.2  # within this share of the depth


def _could_be(old: Person, newcomer: Person, scene: Scene) -> bool:
    away = scene.seconds_since(old.seen_ns)
    reach = REACH + STRAYING * away + RANGE_SIGMAS * np.trace(newcomer.ground.covariance[:2, :2]) ** 0.5
    gone = old.share_in_view(scene) < OUT_OF_VIEW < newcomer.share_in_view(scene) and away > LEFT_FOR_GOOD
    near = np.linalg.norm(old.ground.state[:2] - newcomer.ground.state[:2]) < reach
    return bool(old.confirmed and away > SHORTEST_ABSENCE and not gone and near)


def looks_like(newcomer: Person, people: Sequence[Person], view: StereoView, gallery: Gallery) -> Person | None:
    """The lost person who looks like this one and could have walked here."""
    lost = [old for old in people if _could_be(old, newcomer, view.scene)]
    wanted = np.ones((len(lost), 1), bool)
    fits = np.nan_to_num(gallery.resemblances(view, lost, newcomer.image.box[None], wanted)[:, 0])
    second, best = np.sort(np.append(fits, [0, 0]))[-2:]
    return lost[int(fits.argmax())] if best > RECOGNISED and best > second + CLEAR_LEAD else None


def hidden_at(newcomer: Person, people: Sequence[Person], scene: Scene, config: TrackingConfig) -> Person | None:
    """The hidden person who was expected where this one has appeared, and would otherwise walk on as their ghost."""

    def apart(old: Person) -> float:
        return float(np.linalg.norm(old.ground.state[:2] - newcomer.ground.state[:2]))

    def fits(old: Person) -> bool:
        depths = old.foot(scene)[2], newcomer.foot(scene)[2]
        if old.detected_ns >= newcomer.born_ns or min(depths) < PASSED or not may_be_hidden(old, scene, config):
            return False
        overlaps = iou(old.expected_box(scene)[None], newcomer.image.box[None])[0, 0] > SAME_OVERLAP
        return bool(apart(old) < SAME_PLACE or (overlaps and abs(depths[0] - depths[1]) < SAME_DEPTH * max(depths)))

    return min(filter(fits, people), key=apart, default=None)
