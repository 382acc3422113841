"""Who is reported: those in sight, and those who were and are now carried on as hidden."""

from __future__ import annotations

from collections.abc import Container, Sequence

from ..core.config import TrackingConfig
from ..core.geometry import Scene
from ..core.types import Track
from .person import MOSTLY_COVERED, Person, State

PROVEN_MARGIN = 0.11  # above the start score, which proves a track
CLEAR_MARGIN = 0.05  # likewise, from which someone is carried on as hidden at once; losing them costs more than a ghost
KEEP_PROVEN = 0.65  # share of the start score down to which it then stays in sight
KEEP_UNPROVEN = 0.76  # any other, down to this share
HIDDEN_COAST = 3.0  # times as long
ESTABLISHED = 5  # detections, after which even an unproven track is someone who can be hidden
CARRIED_A_SECOND_SEEN = 5.0  # s; a glimpse is often no person, and gives no velocity to carry on
PASSED = 0.3  # m of depth; anyone nearer is beside or behind the camera
LEAST_IN_SIGHT = 0.6  # share of an undetected person's box inside the image


def _proven(person: Person, config: TrackingConfig) -> bool:
    return person.best_score > config.start_score + PROVEN_MARGIN


def _in_sight(person: Person, scene: Scene, config: TrackingConfig, detected_ns: int) -> bool:
    """Someone once seen clearly stays in sight through weak or missing detections; an unproven track does not."""
    proven = _proven(person, config)
    if person.score * person.menace.odds**0.5 < config.start_score * (KEEP_PROVEN if proven else KEEP_UNPROVEN):
        return False
    if person.seen_ns == scene.stamp_ns:
        return True
    # Behind another person, a track is expected to go unseen.
    coast = config.coast * (HIDDEN_COAST if person.covered > MOSTLY_COVERED else 1) if proven else 0.0
    coast *= min(person.hits / ESTABLISHED, 1)
    awaits_detector = person.detected_ns == detected_ns
    return person.share_in_view(scene) > LEAST_IN_SIGHT and (
        awaits_detector or scene.seconds_since(person.seen_ns) <= coast
    )


def may_be_hidden(person: Person, scene: Scene, config: TrackingConfig) -> bool:
    clear = person.best_score > config.start_score + CLEAR_MARGIN
    if person.in_sight_ns is None or not (clear or person.hits + person.earlier_hits >= ESTABLISHED):
        return False
    # Of a track that was never clear, only the time counts for which it was believed.
    seen_ns = person.detected_ns - person.born_ns if clear else person.in_sight_ns - person.confirmed_ns
    return scene.seconds_since(person.in_sight_ns) <= min(config.max_occlusion, CARRIED_A_SECOND_SEEN * seen_ns * 1e-9)


def _state_of(person: Person, scene: Scene, config: TrackingConfig, detected_ns: int) -> State:
    if person.foot(scene)[2] < PASSED:
        return State.LOST
    if _in_sight(person, scene, config, detected_ns):
        return State.IN_SIGHT
    return State.HIDDEN if may_be_hidden(person, scene, config) else State.LOST


def report(
    people: Sequence[Person], scene: Scene, config: TrackingConfig, detected_ns: int, unsought: Container[Person] = ()
) -> tuple[Track, ...]:
    """Sets everyone's state. `detected_ns` is when the detector last ran, and it did not look for the `unsought`."""
    confirmed = sorted((person for person in people if person.confirmed), key=lambda each: each.id)
    for person in confirmed:
        person.state = _state_of(person, scene, config, person.detected_ns if person in unsought else detected_ns)
        if person.state is State.IN_SIGHT:
            person.in_sight_ns = scene.stamp_ns
    return tuple(person.snapshot(scene) for person in confirmed if person.state is not State.LOST)
