"""Everyone who is being followed: their ids, and when their tracks end."""

from __future__ import annotations

from ..core.config import Config
from ..core.geometry import Scene
from .menace import HEARING, MOST_SUSPECTS
from .person import Person, State
from .upper_body.gallery import Gallery

TENTATIVE_GAP = 0.21  # s without a detection that end a tentative track: one missed frame at 10 Hz is allowed
STAMP_SLACK = 1e-3  # s, for stamps that are not exactly regular


class TrackStore:
    def __init__(self, config: Config, gallery: Gallery, last_id: int = 0) -> None:
        self.people: list[Person] = []
        self.detected_ns = 0  # when the detector last ran
        self.last_id = last_id
        self._gallery, self._most = gallery, config.tracking.max_pedestrians
        recognisable = config.upper_body.memory if config.upper_body.enabled else 0.0
        self._memory = max(config.tracking.max_occlusion, recognisable)

    def seen_within(self, scene: Scene, seconds: float) -> list[Person]:
        """Whoever the detector found on its last run counts as seen, however long ago that was."""
        return [
            person
            for person in self.people
            if scene.seconds_since(person.seen_ns) <= seconds + STAMP_SLACK or person.detected_ns == self.detected_ns
        ]

    def forget_the_long_lost(self, scene: Scene) -> None:
        self.people = self.seen_within(scene, self._memory)

    def drop_glimpses(self, scene: Scene) -> None:
        self.people = [
            each for each in self.people if each.confirmed or scene.seconds_since(each.detected_ns) < TENTATIVE_GAP
        ]

    def make_room_for_suspects(self, scene: Scene) -> None:
        """Or a few posts would hold every place for as long as they are in sight."""
        suspects = [each for each in self.people if each.suspect]
        heard = [each for each in suspects if each.menace.odds == 1 and scene.seconds_since(each.born_ns) > HEARING]
        if heard and len(suspects) >= MOST_SUSPECTS:
            self.people.remove(min(heard, key=lambda each: each.score))

    def add(self, newcomers: list[Person]) -> None:
        """Beyond the limit, those detected last are kept, and of them the nearest."""
        self.people += newcomers
        if len(self.people) > self._most:
            self.people = sorted(self.people, key=lambda each: (-each.detected_ns, -each.image.height))[: self._most]

    def confirm(self, person: Person) -> None:
        self.last_id, person.suspect = self.last_id + 1, False
        person.id, person.state, person.confirmed_ns = self.last_id, State.IN_SIGHT, person.detected_ns

    def absorb(self, pieces: list[Person], person: Person) -> None:
        """These tracks were that person, who keeps the earliest of their ids."""
        named = [each for each in pieces if each.confirmed and each in self.people]
        if named:
            self.succeed(min(named, key=lambda each: each.id), person)
        self.people = [each for each in self.people if each not in pieces]

    def succeed(self, old: Person, new: Person) -> None:
        """The new track is the old one's person."""
        new.id, new.state, new.born_ns, new.confirmed_ns = old.id, old.state, old.born_ns, old.confirmed_ns
        new.suspect, new.menace = False, max(old.menace, new.menace, key=lambda each: each.odds)
        new.best_score, new.earlier_hits = max(old.best_score, new.best_score), old.hits + old.earlier_hits
        new.kind_belief, new.in_sight_ns = old.kind_belief, old.in_sight_ns
        self._gallery.hand_over(old, new)
        self.people.remove(old)
