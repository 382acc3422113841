"""Training images for the detector: views of real streets, with more real people pasted in and partly hidden."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.boxes import area, clip_boxes
from ..augment import log_uniform, pick, pick_from_groups, retone
from ..people.crop_folder import Crop
from . import cutouts
from .backgrounds import HEIGHT, SHORTEST, TALLEST, WIDTH, Backgrounds
from .canvas import Collage, feather
from .cutouts import Cutout
from .hiding import add_bonnet, hide_part
from .mistakes import Mistake
from .night import LAMP_COLOURS, shine
from .pasting import DARK_SHARE, Person, darken_clothes, paste_person
from .seating import seated
from .street_folder import Kind, Street
from .weather import through_a_dashcam

CYCLIST_SHARE = 0.35  # of the pasted people
HIDDEN_SHARE = 0.25  # likewise
BONNET_SHARE = 0.27  # of the images
NIGHT_SHARE = 0.1  # of the images; a dark street in a bright picture is not left to the night's net
SEATED_SHARE = 0.55  # of the pasted riders, who are walkers put on a parked two-wheeler
REPAINTED_SHARE = 0.5  # of the other pasted riders, whose colours are swapped
PARKED_SHARE = 0.3  # of the clutter, which is a two-wheeler with nobody on it
PARKED_HEIGHTS = 18, 100  # px
HEADLAMP_SHARE = 0.3  # of the riders at night
HEADLAMP_RADII = 0.025, 0.08  # of their height
HEADLAMP_PLACES = (0.15, 0.45), (0.85, 0.65)  # from and to, in shares of their box
LEAST_CONTRAST = 7.5  # grey levels, a sigma over a box; in less, nobody can be seen

# Crowds. A pair is a range to draw from.
ADDED_TO_SHARE = 0.4  # of the views with real people
MOST_ADDED = 2  # people pasted there
MOST_IN_EMPTY = 6  # people pasted elsewhere
LEAST_TYPICAL = 30  # px, of a crowd's typical height
SMALL_TYPICAL = 55  # px, of a crowd's typical height
MOST_TYPICAL = 130  # px, of a crowd's typical height
SMALL_CROWD_SHARE = 0.25  # of the crowds
HEIGHT_SIGMA = 0.25  # of a log height within one
CROWD_ROOM = 170  # px; over the typical height, the people who fit beyond two
MOST_CUT_OFF = 0.45  # share of a person that may lie below the image
GROUPED_SHARE = 0.45  # who stand beside the last person
GROUP_GAPS = (0.12, 0.45)  # heights
GROUP_DROPS = (0, 0.12)  # heights
CLUTTER_HEIGHTS = (22, 140)  # px
CLUTTER_WIDTHS = (0.1, 0.8)  # of the height
RAGGED_SHARE = 0.5  # of the clutter

# Walkers abreast.
ABREAST_COLUMNS = 0.25, 0.75  # shares of the image's width, at which a group stands
ABREAST_HEIGHTS = 70, 115  # px
ALONE_SHARE = 0.35  # of the groups, so that being pasted says nothing of a companion
COMPANION_GAPS = 0.05, 0.33  # heights
COMPANION_DROPS = 0, 0.06  # heights by which the one in front stands lower
COMPANION_SIGMA = 0.07  # of the log of their height over the other's
WITH_A_CHILD_SHARE = 0.15  # of the pairs
CHILD_HEIGHTS = 0.6, 0.85  # times the adult's

# One pasted person.
RENDERED_WEIGHT = 0.2  # of a rendered source beside a real one
SMALL_PERSON = 60  # px


@dataclass(frozen=True)
class Sample(Street):
    clear: np.ndarray  # the image before the light and the camera spoiled it


class Collages:
    night = False
    moving_share = 0.3  # of the pasted people, who are smeared by their own motion
    framed_shares = 0.35, 0.15  # of the small pasted people and of the others, who keep their surroundings

    def __init__(
        self,
        streets: Sequence[Sequence[Street]],
        people: Sequence[Sequence[Crop]],
        clutter: Sequence[np.ndarray],
        seed: int,
        mistakes: Sequence[Mistake] = (),
        tallest: float = TALLEST,
    ) -> None:
        """Streets and people come in groups, one a source; each group is drawn from by the root of its size."""
        self.streets, self.people, self.clutter, self._tallest = streets, people, clutter, tallest
        self._people = [[(crop, crop.box) for crop in group] for group in people if group]
        self._rng = np.random.default_rng(seed)
        self._backgrounds = Backgrounds(streets, clutter, self._rng, mistakes, tallest, cut_off=self.night)
        self._clutter = self._backgrounds.clutter
        self._people_odds = np.cumsum(
            [len(group) ** 0.5 * (RENDERED_WEIGHT if group[0].rendered else 1) for group in people if group]
        )
        self._cars = cutouts.cars(streets)
        self._cyclists = self._cut_out(Kind.CYCLIST)
        self._parked = [each for each in cutouts.outlined(streets, Kind.WHEELS) if each.mask is not None]

    def _cut_out(self, kind: Kind) -> list[Cutout]:
        return cutouts.outlined(self.streets, kind)

    def _add_clutter(self, collage: Collage) -> None:
        """Pasted things that are not people, so that a pasted edge alone says nothing."""
        rng = self._rng
        if self._parked and rng.random() < PARKED_SHARE:
            picture, mask, _ = pick(self._parked, rng)
            assert mask is not None
            scale = log_uniform(rng, *PARKED_HEIGHTS) / len(picture)
            both = cv2.resize(np.dstack([picture, mask]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            patch = retone(np.ascontiguousarray(both[..., :3]), rng)
            collage.paste(patch, both[..., 3] / np.float32(255), rng.uniform(-0.1, 0.8, 2) * [WIDTH, HEIGHT])
            return
        height = int(log_uniform(rng, *CLUTTER_HEIGHTS))
        size = (max(int(height * rng.uniform(*CLUTTER_WIDTHS)), 4), height)
        patch = retone(cv2.resize(pick(self._clutter, rng), size), rng)
        alpha = feather(size)
        if rng.random() < RAGGED_SHARE:
            alpha = (alpha * cv2.resize(rng.random((4, 3)), size, interpolation=cv2.INTER_CUBIC) * 8 - 2.5).clip(0, 1)
        collage.paste(patch, alpha, rng.uniform(-0.1, 0.9, 2) * [WIDTH, HEIGHT])

    def _pick_walker(self) -> Person:
        crop, box = pick_from_groups(self._people, self._people_odds, self._rng)
        return Person(crop.image, crop.mask, box, Kind.PEDESTRIAN)

    def _pick_person(self, height: float) -> Person:
        rng = self._rng
        crop, box = pick_from_groups(self._people, self._people_odds, rng)
        if rng.random() < CYCLIST_SHARE:
            if self._parked and crop.mask is not None and rng.random() < SEATED_SHARE:
                clothed = darken_clothes(crop.image, box, rng) if rng.random() < DARK_SHARE else crop.image
                return Person(*seated(Cutout(clothed, crop.mask, box), pick(self._parked, rng), rng), Kind.CYCLIST)
            if self._cyclists:
                picture, mask, box = pick(self._cyclists, rng)
                if rng.random() < REPAINTED_SHARE:
                    picture = np.ascontiguousarray(picture[..., rng.permutation(3)])
                return Person(picture, None if rng.random() < self.framed_shares[1] else mask, box, Kind.CYCLIST)
        # With their own surroundings people keep their true outline.
        framed = crop.mask is None or (
            not crop.rendered and rng.random() < self.framed_shares[int(height >= SMALL_PERSON)]
        )
        return Person(crop.image, None if framed else crop.mask, box, Kind.PEDESTRIAN)

    def _add_person(self, collage: Collage, person: Person, foot: np.ndarray, height: float) -> None:
        paste_person(collage, person, foot, height, self.moving_share, self._rng)

    def _add_crowd(self, collage: Collage, most: int) -> None:
        rng = self._rng
        largest = SMALL_TYPICAL if rng.random() < SMALL_CROWD_SHARE else MOST_TYPICAL * self._tallest / TALLEST
        typical = log_uniform(rng, LEAST_TYPICAL, largest)
        count = rng.integers(0, min(most, 2 + int(CROWD_ROOM / typical)) + 1)
        foot = np.zeros(2)
        for number, height in enumerate(
            np.sort(typical * np.exp(rng.normal(0, HEIGHT_SIGMA, count))).clip(SHORTEST, TALLEST)
        ):
            if number and rng.random() < GROUPED_SHARE:
                foot = foot + [
                    rng.choice([-1, 1]) * rng.uniform(*GROUP_GAPS) * height,
                    rng.uniform(*GROUP_DROPS) * height,
                ]
            else:
                foot = rng.uniform([0, 0.92 * height], [WIDTH, HEIGHT + MOST_CUT_OFF * height])
            self._add_person(collage, self._pick_person(height), foot, height)
            if rng.random() < HIDDEN_SHARE:
                hide_part(collage, collage.boxes[-1], self._cars, self._clutter, rng)

    def abreast(self) -> tuple[Street, list[np.ndarray]]:
        """Walkers in pairs and alone, with no camera's effects yet; and the boxes of each group."""
        rng, collage, groups = self._rng, Collage(self._backgrounds.scenery()), []
        for column in ABREAST_COLUMNS:
            height, first = rng.uniform(*ABREAST_HEIGHTS), len(collage.boxes)
            foot = np.array([column * WIDTH, (HEIGHT + height) / 2])
            heights = height * np.exp([0, rng.normal(0, COMPANION_SIGMA)])
            if rng.random() < WITH_A_CHILD_SHARE:
                heights[rng.integers(2)] *= rng.uniform(*CHILD_HEIGHTS)
            self._add_person(collage, self._pick_walker(), foot, heights[0])
            if rng.random() >= ALONE_SHARE:
                step = np.array([rng.choice([-1, 1]) * rng.uniform(*COMPANION_GAPS), rng.uniform(*COMPANION_DROPS)])
                self._add_person(collage, self._pick_walker(), foot + height * step, heights[1])
            groups.append(np.array(collage.boxes[first:]))
        return Street(collage.image, *collage.labels()), groups

    def _composed(self, street: Street) -> Collage:
        rng, collage = self._rng, Collage(street)
        people = street.people[area(clip_boxes(street.people, WIDTH, HEIGHT)) > 0]
        if len(people) and rng.random() < HIDDEN_SHARE / 2:
            hide_part(collage, people[rng.integers(len(people))], self._cars, self._clutter, rng)
        if not len(people) or rng.random() < ADDED_TO_SHARE:  # most real people stay as they were photographed
            for _ in range(rng.integers(0, 3)):
                self._add_clutter(collage)
            self._add_crowd(collage, MOST_ADDED if len(people) else MOST_IN_EMPTY)
        if collage.boxes and rng.random() < BONNET_SHARE:
            add_bonnet(collage, self._clutter, rng)
        return collage

    def sample(self) -> Sample:
        rng, collage = self._rng, self._composed(self._backgrounds.sample())
        boxes, kinds = collage.labels()
        night = rng.random() < NIGHT_SHARE
        image = through_a_dashcam(collage.image.copy(), night, rng)
        kinds = np.where(_contrasts(image, boxes) > LEAST_CONTRAST, kinds, Kind.IGNORE)
        for box in boxes[(kinds == Kind.CYCLIST) & night & (rng.random(len(kinds)) < HEADLAMP_SHARE)]:
            place = box[:2] + (box[2:] - box[:2]) * rng.uniform(*HEADLAMP_PLACES)
            shine(image, place, (box[3] - box[1]) * rng.uniform(*HEADLAMP_RADII), LAMP_COLOURS[0])
        return Sample(image, boxes, kinds, collage.image)


def _contrasts(image: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    parts = (image[y1:y2, x1:x2] for x1, y1, x2, y2 in clip_boxes(boxes, WIDTH, HEIGHT).astype(int))
    return np.array([cv2.meanStdDev(part)[1].max() if part.size else 0.0 for part in parts])
