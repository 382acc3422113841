"""Training images for the night's net: the day's collages with more people and cars pasted in, and relit."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from ..augment import log_uniform, pick
from . import cutouts
from .backgrounds import HEIGHT, TALLEST_AT_NIGHT, WIDTH
from .canvas import Collage
from .collages import Collages, Sample
from .darkness import after_dark
from .hiding import car_outline
from .pasting import Person
from .street_folder import Kind, Street

TWILIGHT_SHARE = 0.12  # of the images, which are made as by day: a tunnel's mouth or a lit square is as bright
SCENERY_SHARE = 0.3  # of the rest, beyond the day's share: only pasted people can be lit truly
POSED_SHARE = 0.2  # of the pasted people, who are cut from the streets: they run, bend and carry things
CAR_SHARE = 0.3  # of the clutter
CAR_HEIGHTS = 14, 110  # px


class NightCollages(Collages):
    night = True
    moving_share = 0.0  # the relighting smears them
    framed_shares = 0.0, 0.0  # a frame would be lit with them

    @classmethod
    def like(cls, day: Collages, seed: int) -> NightCollages:
        """Of the same pictures, which are not held twice."""
        return cls(day.streets, day.people, day.clutter, seed, tallest=TALLEST_AT_NIGHT)

    @cached_property
    def _posed(self) -> list[cutouts.Cutout]:
        return self._cut_out(Kind.PEDESTRIAN)

    def _cut_out(self, kind: Kind) -> list[cutouts.Cutout]:
        return list(filter(cutouts.shows_a_head, super()._cut_out(kind)))

    def _pick_person(self, height: float) -> Person:
        if self._posed and self._rng.random() < POSED_SHARE:
            return Person(*pick(self._posed, self._rng), Kind.PEDESTRIAN)
        return super()._pick_person(height)

    def _add_clutter(self, collage: Collage) -> None:
        rng = self._rng
        if not (self._cars and rng.random() < CAR_SHARE):
            return super()._add_clutter(collage)
        car, height = pick(self._cars, rng), int(log_uniform(rng, *CAR_HEIGHTS))
        size = int(np.clip(height * car.shape[1] / len(car), 2, WIDTH)), height
        collage.paste(cv2.resize(car, size), car_outline(size), rng.uniform(-0.1, 0.8, 2) * [WIDTH, HEIGHT])

    def sample(self) -> Sample:
        if self._rng.random() < TWILIGHT_SHARE:
            return super().sample()
        scenery = self._rng.random() < SCENERY_SHARE
        collage = self._composed(self._backgrounds.scenery() if scenery else self._backgrounds.sample())
        boxes, kinds, labelled = collage.all_labels()
        night = after_dark(Street(collage.image, boxes, kinds), collage.cover, self._rng)
        return Sample(night.image, boxes[labelled], night.kinds[labelled], collage.image)
