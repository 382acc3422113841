"""Who is reported: those in sight, and those who were and are now carried on as hidden."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.boxes import iou
from ..core.config import TrackingConfig
from ..core.geometry import Scene
from ..core.types import Track
from .person import Person

PROVEN, KEEP = 0.05, 0.6  # a track once this far above the start score stays in sight down to this share of it
KEEP_DOUBTFUL = 0.65  # any other, down to this share
HIDDEN_COAST = 3.0  # times as long
ESTABLISHED = 5  # detections, after which even a doubtful track is someone who can be hidden
CARRIED_A_SECOND_SEEN = 5.0  # s; a glimpse is often no person, and gives no velocity to carry on
PASSED = 0.3  # m of depth; anyone nearer is beside or behind the camera
SAME_PLACE, SAME_OVERLAP, SAME_DEPTH = 0.8, 0.25, 0.2  # m; or this overlap of boxes, within this share of the depth


def _proven(person: Person, config: TrackingConfig) -> bool:
    return person.best_score > config.start_score + PROVEN


def _in_sight(person: Person, scene: Scene, config: TrackingConfig, detected_ns: int) -> bool:
    """Someone once seen clearly stays in sight through weak or missing detections; a doubtful track does not."""
    proven = _proven(person, config)
    if person.score < config.start_score * (KEEP if proven else KEEP_DOUBTFUL):
        return False
    if person.seen_ns == scene.stamp_ns:
        return True
    # Behind another person, a track is expected to go unseen.
    coast = config.coast * (HIDDEN_COAST if person.covered > 0.5 else 1) * min(person.hits / ESTABLISHED, 1) * proven
    awaits_detector = person.detected_ns == detected_ns
    return person.share_in_view(scene) > 0.6 and (awaits_detector or scene.seconds_since(person.seen_ns) <= coast)


def _may_be_hidden(person: Person, scene: Scene, config: TrackingConfig) -> bool:
    carried = min(config.max_occlusion, CARRIED_A_SECOND_SEEN * (person.detected_ns - person.born_ns) * 1e-9)
    return (
        person.in_sight_ns is not None
        and scene.seconds_since(person.in_sight_ns) <= carried
        and (_proven(person, config) or person.hits >= ESTABLISHED)
    )


def hidden_at(newcomer: Person, people: Sequence[Person], scene: Scene, config: TrackingConfig) -> Person | None:
    """The hidden person who was expected where this one has appeared, and would otherwise walk on as their ghost."""

    def apart(old: Person) -> float:
        return float(np.linalg.norm(old.ground.state[:2] - newcomer.ground.state[:2]))

    def fits(old: Person) -> bool:
        depths = old.foot(scene)[2], newcomer.foot(scene)[2]
        if old.detected_ns >= newcomer.born_ns or min(depths) < PASSED or not _may_be_hidden(old, scene, config):
            return False
        overlaps = iou(old.expected_box(scene)[None], newcomer.image.box[None])[0, 0] > SAME_OVERLAP
        return bool(apart(old) < SAME_PLACE or (overlaps and abs(depths[0] - depths[1]) < SAME_DEPTH * max(depths)))

    return min(filter(fits, people), key=apart, default=None)


def report(people: Sequence[Person], scene: Scene, config: TrackingConfig, detected_ns: int) -> tuple[Track, ...]:
    """`detected_ns` is when the detector last ran."""
    tracks = []
    for person in sorted(people, key=lambda each: each.id):
        if not person.id or person.foot(scene)[2] < PASSED:
            continue
        if _in_sight(person, scene, config, detected_ns):
            person.in_sight_ns = scene.stamp_ns
            tracks.append(person.snapshot(scene))
        elif _may_be_hidden(person, scene, config):
            tracks.append(person.snapshot(scene, hidden=True))
    return tuple(tracks)
