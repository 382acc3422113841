"""Training images for the detector: views of real streets, with more real people pasted in and partly hidden."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ...core.boxes import area, clip_boxes
from ..augment import blend, log_uniform, pick, pick_from_groups, retone
from ..people.crop_folder import Crop
from . import cutouts
from .backgrounds import HEIGHT, SHORTEST, TALLEST, WIDTH, Backgrounds
from .bonnets import bonnet, paintwork
from .cutouts import Cutout
from .mistakes import Mistake
from .night import LAMP_COLOURS, shine
from .seating import seated
from .street_folder import Kind, Street
from .weather import reflect, through_a_dashcam

CYCLIST_SHARE = 0.35  # of the pasted people
CHILD_SHARE = 0.08  # likewise
DARK_SHARE = 0.5  # likewise
WET_SHARE = 0.12  # likewise
HIDDEN_SHARE = 0.25  # likewise
BONNET_SHARE = 0.27  # of the images
NIGHT_SHARE = 0.1  # of the images; a dark street in a bright picture is not left to the night's net
SEATED_SHARE = 0.55  # of the pasted riders, who are walkers put on a parked two-wheeler
REPAINTED_SHARE = 0.5  # of the other pasted riders, whose colours are swapped
PARKED_SHARE = 0.3  # of the clutter, which is a two-wheeler with nobody on it
PARKED_HEIGHTS = 18, 100  # px
MOTION_SMEARS = 0.02, 0.16  # of their height
HEADLAMP_SHARE = 0.3  # of the riders at night
HEADLAMP_RADII = 0.025, 0.08  # of their height
HEADLAMP_PLACES = (0.15, 0.45), (0.85, 0.65)  # from and to, in shares of their box
LEAST_CONTRAST = 7.5  # grey levels, a sigma over a box; in less, nobody can be seen
LEAST_SHOWN = 0.35  # of a person, for the net to have to find them
FAINTEST = 13  # grey levels; a pasted person who differs less from the background cannot be seen
NOBODY = 0  # in the map of who covers a pixel
A_THING = -1  # people are numbered from 1
PASTED_GAIN = 1.8  # from uncovered pixels to the share shown; an outline fills just over half its box
REAL_GAIN = 0.95  # the same for a real person's box
LEAST_LABELLED = 0.05  # share shown, below which a box is dropped, and not just ignored
OVERSIZE = 1.3  # times the tallest, up to which a person still counts
FEATHER = 0.06  # share of a patch's shorter side over which its edge fades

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
STRETCHES = (0.85, 1.4)  # sideways
CHILD_WIDENING = 0.15  # sideways
LIGHT_FLOOR = 15  # grey levels, in matching the background
USUAL_LIGHT = 110  # grey levels
LIGHT_GAINS = (0.35, 1.1)
DARKEST = 0.7  # gain on brightness, before that

# What hides them.
CAR_BELOW = 0.55  # of one draw from 0 to 1
WALL_BELOW = 0.75  # from which on it is a post
TEXTURED_SHARE = 0.6  # of walls and posts
BONNET_DROPS = (0.38, 0.85)  # of a person's height
HIGHEST_BONNET = 50  # the image's row


def _feather(size: tuple[int, int]) -> np.ndarray:
    ramps = [(np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / (FEATHER * min(size) + 0.5) for n in size]
    return np.minimum.outer(*(ramp.clip(0, 1).astype(np.float32) for ramp in ramps[::-1]))


def car_outline(size: tuple[int, int]) -> np.ndarray:
    corners = np.array([(0, 1), (0, 0.45), (0.2, 0.03), (0.8, 0.03), (1, 0.45), (1, 1)]) * size
    return cv2.fillConvexPoly(np.zeros(size[::-1], np.float32), corners.round().astype(np.int32), [1.0])


def _darken_clothes(patch: np.ndarray, box: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Most crops show summer clothes; most streets show dark coats and long trousers."""
    rows = (np.arange(len(patch)) - box[1]) / (box[3] - box[1])
    head, top, trousers = rng.uniform([0.5, 0.1, 0.1], [1.0, 0.9, 0.55])
    gain = np.interp(rows, [0.12, 0.18, 0.5, 0.56], [head, top, top, trousers]).astype(np.float32)
    black = np.float32(rng.uniform(0, 30))  # haze and the lens lift even the darkest coat
    return (black + patch * gain[:, None, None] * rng.uniform(0.75, 0.88, 3).astype(np.float32)).astype(np.uint8)


def _as_a_child(picture: np.ndarray) -> np.ndarray:
    """The head takes a fifth of the height, and the legs less."""
    rows = np.interp(np.linspace(0, 1, len(picture)), [0, 0.22, 0.62, 1], [0, 0.15, 0.52, 1])
    return picture[(rows * (len(picture) - 1)).round().astype(int)]


class Person(NamedTuple):
    picture: np.ndarray
    mask: np.ndarray | None  # None if they keep their surroundings
    box: np.ndarray
    kind: Kind


@dataclass(frozen=True)
class Sample(Street):
    clear: np.ndarray  # the image before the light and the camera spoiled it


class Collage:
    """An image in the making, and who covers each of its pixels."""

    def __init__(self, street: Street) -> None:
        self.image, self.cover = street.image, np.full((HEIGHT, WIDTH), NOBODY, np.int16)
        self.boxes, self.kinds, self.real = list(street.boxes), list(street.kinds), len(street.boxes)

    def paste(self, patch: np.ndarray, alpha: np.ndarray, corner: np.ndarray, owner: int = A_THING) -> float:
        """Returns by how many grey levels the covered pixels changed."""
        left, top = int(corner[0]), int(corner[1])
        rows, columns = slice(max(top, 0), max(top + len(alpha), 0)), slice(max(left, 0), max(left + alpha.shape[1], 0))
        target, before = self.cover[rows, columns], self.image[rows, columns].copy()
        blend(self.image, patch, alpha, left, top)
        covered = alpha[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]] > 0.5
        target[covered] = owner
        return cv2.mean(cv2.absdiff(before, self.image[rows, columns]), covered.view(np.uint8))[1] if before.size else 0

    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        boxes, kinds, labelled = self.all_labels()
        return boxes[labelled], kinds[labelled]

    def all_labels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The boxes in the order of `cover`, their kinds, and which of them show enough to keep a label."""
        boxes, shown = np.reshape(self.boxes, (-1, 4)), np.zeros(len(self.boxes))
        for index, (x1, y1, x2, y2) in enumerate(clip_boxes(boxes, WIDTH, HEIGHT).astype(int)):
            pasted = index >= self.real
            shown[index] = (self.cover[y1:y2, x1:x2] == (index + 1 if pasted else NOBODY)).sum() * (
                PASTED_GAIN if pasted else REAL_GAIN
            )
        shown, heights = shown / area(boxes).clip(1), boxes[:, 3] - boxes[:, 1]
        counts = (shown > LEAST_SHOWN) & (heights >= SHORTEST) & (heights < OVERSIZE * TALLEST)
        return boxes, np.where(counts, self.kinds, Kind.IGNORE), shown > LEAST_LABELLED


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
        alpha = _feather(size)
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
                clothed = _darken_clothes(crop.image, box, rng) if rng.random() < DARK_SHARE else crop.image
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
        rng, (picture, mask, box, kind) = self._rng, person
        child = kind == Kind.PEDESTRIAN and rng.random() < CHILD_SHARE
        scales = height / (box[3] - box[1]) * np.array([rng.uniform(*STRETCHES) + CHILD_WIDENING * child, 1])
        size = (max(round(picture.shape[1] * scales[0]), 2), max(round(picture.shape[0] * scales[1]), 2))
        patch = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scales[1] < 0.6 else cv2.INTER_LINEAR)
        box = box * np.tile(np.divide(size, picture.shape[1::-1]), 2)
        if mask is None:
            alpha = _feather(size)
        else:
            alpha = (cv2.resize(mask, size, interpolation=cv2.INTER_AREA) * np.float32(2 / 255) - 0.5).clip(0, 1)
            patch = _darken_clothes(patch, box, rng) if rng.random() < DARK_SHARE else patch
        if rng.random() < self.moving_share:
            smear = (int(height * rng.uniform(*MOTION_SMEARS)) // 2 * 2 + 1, 1)
            patch, alpha = cv2.blur(patch, smear), cv2.blur(alpha, smear)
        if child:
            patch, alpha = _as_a_child(patch), _as_a_child(alpha)
        if rng.random() < 0.5:
            patch, alpha = patch[:, ::-1], alpha[:, ::-1]
            box = np.array([size[0] - box[2], box[1], size[0] - box[0], box[3]])
        corner = np.round(foot - [(box[0] + box[2]) / 2, box[3]]).astype(int)
        around = collage.image[
            max(corner[1], 0) : max(int(foot[1]), 1), max(corner[0], 0) : max(corner[0] + size[0], 1)
        ]
        gain = (
            np.clip((cv2.mean(around)[1] + LIGHT_FLOOR) / USUAL_LIGHT, *LIGHT_GAINS) ** rng.uniform(0.0, 1.0)
            if around.size
            else 1.0
        )
        patch = cv2.convertScaleAbs(retone(np.ascontiguousarray(patch), rng, DARKEST), alpha=gain)
        if mask is not None and rng.random() < WET_SHARE:
            reflect(collage.image, patch[: int(box[3])], alpha[: int(box[3])], corner[0], int(foot[1]), rng)
        contrast = collage.paste(patch, alpha, corner, len(collage.boxes) + 1)
        collage.boxes.append(box + np.tile(corner, 2))
        collage.kinds.append(kind if contrast > FAINTEST else Kind.IGNORE)

    def _hide_part(self, collage: Collage, box: np.ndarray) -> None:
        """A parked car before them, a wall over the legs, or a post over one side."""
        rng, (width, height), chance = self._rng, box[2:] - box[:2], self._rng.random()
        if chance < CAR_BELOW and self._cars:
            car, tall = pick(self._cars, rng), max(int(height * rng.uniform(0.7, 1.0)), 2)
            size = (int(np.clip(tall * car.shape[1] / len(car), 2, 2 * WIDTH)), tall)
            corner = box[:2] + [width / 2 - rng.uniform(-0.05, 1.05) * size[0], rng.uniform(0.25, 0.55) * height]
            collage.paste(cv2.resize(car, size), car_outline(size), corner)
            return
        if chance < WALL_BELOW:
            corner = box[:2] + [-rng.uniform(0, 1.2) * width, rng.uniform(0.4, 0.8) * height]
            size = (max(int(2.2 * width), 2), max(int(0.7 * height), 2))
        else:
            corner = box[:2] + [rng.uniform(-0.2, 0.8) * width, -0.3 * height]
            size = (max(int(rng.uniform(0.15, 0.45) * width), 2), max(int(1.5 * height), 2))
        patch = cv2.resize(pick(self._clutter, rng), size) if rng.random() < TEXTURED_SHARE else paintwork(size, rng)
        collage.paste(patch, np.ones(size[::-1], np.float32), corner)

    def _add_bonnet(self, collage: Collage) -> None:
        """Before whoever stands lowest, since a higher one would hide the others altogether."""
        boxes, kinds = collage.labels()
        if len(people := boxes[kinds < Kind.IGNORE]):
            left, top, right, bottom = people[(people[:, 1] + people[:, 3]).argmax()]
            row = np.clip(top + self._rng.uniform(*BONNET_DROPS) * (bottom - top), HIGHEST_BONNET, HEIGHT - 2)
            paint, alpha, first = bonnet(collage.image, np.array([(left + right) / 2, row]), self._clutter, self._rng)
            collage.paste(paint, alpha, np.array([0, first]))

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
                self._hide_part(collage, collage.boxes[-1])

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
            self._hide_part(collage, people[rng.integers(len(people))])
        if not len(people) or rng.random() < ADDED_TO_SHARE:  # most real people stay as they were photographed
            for _ in range(rng.integers(0, 3)):
                self._add_clutter(collage)
            self._add_crowd(collage, MOST_ADDED if len(people) else MOST_IN_EMPTY)
        if collage.boxes and rng.random() < BONNET_SHARE:
            self._add_bonnet(collage)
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
