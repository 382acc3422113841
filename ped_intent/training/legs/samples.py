"""People and things, cut off by the picture's edge or a bonnet, each with the box that a detector then gives them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...compute.patches import cut_patch
from ...core.boxes import iou
from ...core.errors import InputError
from ...detection.compact import CompactDetector
from ...detection.legs_net import window
from ..augment import blend, log_uniform, pick, pick_from_groups
from ..detector.bonnets import bonnet
from ..detector.darkness import after_dark
from ..detector.street_folder import Kind, Street
from ..detector.weather import through_a_dashcam
from ..people.crop_folder import Crop
from .subjects import SHORTEST, Subject, people_of, things_of

# A pair is a range to draw from, and a share is of the examples.
TILE = 128  # px of the picture that the detector searches
RIDER_WEIGHT = 1.3  # of a source's riders beside as many others
CROP_WEIGHT = 0.8  # likewise, of a crop folder, whose people are pasted
RENDERED_WEIGHT = 0.2
VEHICLE_WEIGHT = 0.6  # beside as many mistakes
THING_SHARE = 0.4
THING_TRIES = 2  # for one that the detector falls for
WHOLE_SHARE = 0.25
SHOWN_SHARES = 0.28, 0.95  # of the height of the others
GAPS = 1.0, 1.4  # heights from a whole person's head down to the bonnet or the edge
SHOWN_HEIGHTS = 50, 100  # px
STRETCHES = 0.88, 1.35  # sideways
ROLL_SIGMA = 0.04  # rad; a wide lens tilts people at the sides
BONNET_SHARE = 0.6
BONNET_HEIGHTS = 4, 70  # px
SMEARED_SHARE = 0.2
SMEARS = 3, 12  # px
NIGHT_SHARE = 0.3  # unless they would not show
LEAST_SCORE = 0.4  # the detector's own
LEAST_OVERLAP = 0.35  # of its box with what shows of a person
THING_OVERLAP = 0.1  # and of a thing, any part of which may deceive
MOST_BOXES = 4  # of which one is drawn, so that the net does not depend on the best
JITTER = 0.03  # of the height, a sigma on each side of it
HIDDEN = 0.08  # share of the height, from which someone counts as cut off


class Example(NamedTuple):
    patch: np.ndarray
    growth: float  # the log of the height from the box's top to their feet, over the box's
    cut_off: bool
    someone: bool
    detected: bool


class _Pool:
    """Groups of subjects; each is drawn from by its weight and the root of its size."""

    def __init__(self) -> None:
        self.groups, self._odds = list[list[Subject]](), np.zeros(0)

    def add(self, group: list[Subject], weight: float) -> None:
        if group:
            self.groups.append(group)
            self._odds = np.append(self._odds, self._odds.max(initial=0) + weight * len(group) ** 0.5)

    def pick(self, rng: np.random.Generator) -> Subject:
        return pick_from_groups(self.groups, self._odds, rng)


class Examples:
    def __init__(
        self,
        streets: Iterable[Sequence[Street]],
        crops: Iterable[Sequence[Crop]],
        clutter: Sequence[np.ndarray],
        detectors: Sequence[CompactDetector],
        seed: int,
    ) -> None:
        """Streets and crops come in groups, one a source. The last of the `detectors` searches the dark examples."""
        self._detectors, self._rng = detectors, np.random.default_rng(seed)
        self._people, self._things = _Pool(), _Pool()
        for source in streets:
            people = [each for street in source for each in people_of(street)]
            self._people.add([each for each in people if each.kind != Kind.CYCLIST], 1.0)
            self._people.add([each for each in people if each.kind == Kind.CYCLIST], RIDER_WEIGHT)
            things = [each for street in source for each in things_of(street, detectors, self._rng)]
            self._things.add([each for each in things if each.kind == Kind.IGNORE], 1.0)
            self._things.add([each for each in things if each.kind != Kind.IGNORE], VEHICLE_WEIGHT)
        for folder in crops:
            pasted = [Subject(crop.image, crop.box, Kind.PEDESTRIAN, crop.mask) for crop in folder if crop.whole]
            self._people.add(pasted, RENDERED_WEIGHT if any(crop.rendered for crop in folder) else CROP_WEIGHT)
        if not (self._people.groups and self._things.groups):
            raise InputError(f"these folders lack whole people, or cars, of {SHORTEST} px: add closer photographs")
        self._clutter = clutter or [each.picture for each in self._things.groups[0]]

    def _staged(self, subject: Subject, shown: float) -> tuple[np.ndarray, np.ndarray, int]:
        """A picture, their whole box in it, and the row from which they are hidden."""
        rng, (picture, box, _, mask) = self._rng, subject
        own, stretch = box[3] - box[1], rng.choice([-1, 1]) * log_uniform(rng, *STRETCHES)
        height = rng.uniform(*SHOWN_HEIGHTS) / min(shown, 1)
        top = rng.uniform(0.1, 0.9) * (TILE - min(shown, 1) * height)
        centre = np.array([(box[0] + box[2]) / 2, box[1] + (TILE / 2 - top) * own / height])
        view = centre, TILE * own / height, (TILE, TILE), rng.normal(0, ROLL_SIGMA), 1 / stretch
        image, half = cut_patch(picture, *view), (box[2] - box[0]) * height / own * abs(stretch) / 2
        if mask is not None:
            image, person = cv2.resize(pick(self._clutter, rng), (TILE, TILE)), image
            framed = cv2.copyMakeBorder(mask[1:-1, 1:-1], 1, 1, 1, 1, cv2.BORDER_CONSTANT)
            blend(image, person, cut_patch(framed, *view) / np.float32(255), 0, 0)
        if rng.random() < SMEARED_SHARE:
            image = cv2.blur(image, (int(log_uniform(rng, *SMEARS)), 1))
        row = bottom = min(round(top + shown * height), TILE)
        if row < TILE and rng.random() < BONNET_SHARE:
            paint, opacity, first = bonnet(image, np.array([TILE / 2, row]), self._clutter, rng)
            blend(image, paint, opacity, 0, first)
            bottom += int(rng.uniform(*BONNET_HEIGHTS))
        return image[:bottom], np.array([TILE / 2 - half, top, TILE / 2 + half, top + height]), row

    def _filmed(self, image: np.ndarray, box: np.ndarray, kind: Kind) -> tuple[np.ndarray, CompactDetector]:
        """Things are lit as people are, so that the light says nothing."""
        if self._rng.random() < NIGHT_SHARE:
            street = Street(image, box[None], np.array([min(kind, Kind.PERSON)]))
            night = after_dark(street, np.zeros(image.shape[:2], np.int16), self._rng, [box] * (kind == Kind.CAR))
            if len(night.people):
                return night.image, self._detectors[-1]
        return through_a_dashcam(image, False, self._rng), self._detectors[0]

    def _example(self, subject: Subject) -> Example:
        """Where the detector gives no box, it is what shows."""
        rng, someone = self._rng, subject.someone
        shown = rng.uniform(*SHOWN_SHARES if subject.may_be_cut and rng.random() >= WHOLE_SHARE else GAPS)
        image, whole, row = self._staged(subject, shown)
        (image, detector), limits = self._filmed(image, whole, subject.kind), np.array([np.inf, np.inf, np.inf, row])
        boxes, box = detector.detect(image, 1.0, LEAST_SCORE).boxes, np.minimum(whole, limits)
        overlaps = iou(box[None], np.minimum(boxes, limits))[0]
        fitting = boxes[overlaps > (LEAST_OVERLAP if someone else THING_OVERLAP)][:MOST_BOXES]
        box = fitting[rng.integers(len(fitting))] if len(fitting) else box
        box = box + rng.normal(0, JITTER, 4) * (box[3] - box[1])
        growth = np.log((whole[3] - box[1]) / (box[3] - box[1])) if someone else 0.0
        return Example(window(image, box), growth, shown < 1 - HIDDEN, someone, bool(len(fitting)))

    def draw(self) -> Example:
        if self._rng.random() >= THING_SHARE:
            return self._example(self._people.pick(self._rng))
        for _ in range(THING_TRIES):
            if (example := self._example(self._things.pick(self._rng))).detected:
                break
        return example
