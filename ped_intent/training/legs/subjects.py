"""What the legs net is shown: whole people, and the things that a detector may take for someone near."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...core.boxes import area, intersection
from ...detection.search import Detector
from ..augment import log_uniform
from ..detector.backgrounds import WIDEST_UPRIGHT
from ..detector.street_folder import Kind, Street

SHORTEST = 70  # px of a subject
KEPT_HEIGHT = 160  # px to which a taller one is reduced
AROUND = np.array([-0.5, -0.3, 0.5, 0.4])  # heights beyond their box that are kept
CLEAR_BELOW = 0.02  # heights between someone's feet and the photograph's edge, for them to be whole
MOST_SHARED = 0.35  # of their box, with other people's
SEARCHED_ROWS = 160, 420  # px to which a photograph is brought, so that its large things have a person's size
MISTAKEN_SCORE = 0.38  # the detector's own
MOST_OF_A_KIND = 2  # things of one photograph
MOST_ON_PEOPLE = 0.03  # share of a thing's box


class Subject(NamedTuple):
    picture: np.ndarray
    box: np.ndarray
    kind: Kind  # IGNORE for a mistake
    mask: np.ndarray | None = None  # of someone who is pasted

    @property
    def someone(self) -> bool:
        return self.kind < Kind.IGNORE

    @property
    def may_be_cut(self) -> bool:
        width, height = self.box[2:] - self.box[:2]
        return self.kind not in (Kind.PEDESTRIAN, Kind.PERSON) or bool(width < WIDEST_UPRIGHT * height)


def _cut_out(street: Street, box: np.ndarray, kind: Kind) -> Subject:
    height = box[3] - box[1]
    left, top, right, bottom = (box + AROUND * height).clip(0).astype(int)
    scale, part = min(KEPT_HEIGHT / height, 1.0), street.image[top:bottom, left:right]
    picture = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return Subject(picture, (box - [left, top] * 2) * scale, kind)


def people_of(street: Street) -> Iterator[Subject]:
    for box, kind in zip(street.people, street.kinds[street.kinds < Kind.IGNORE], strict=True):
        height, alone = box[3] - box[1], intersection(box[None], street.people).sum() < (1 + MOST_SHARED) * area(box)
        if alone and height >= SHORTEST and box[1] > 0 and box[3] + CLEAR_BELOW * height < len(street.image):
            yield _cut_out(street, box, Kind(kind))


def things_of(street: Street, detectors: Sequence[Detector], rng: np.random.Generator) -> Iterator[Subject]:
    """Cars, parked two-wheelers, and the detectors' false boxes."""
    scale = log_uniform(rng, *SEARCHED_ROWS) / len(street.image)
    mistakes = [(Kind.IGNORE, each.detect(street.image, scale, MISTAKEN_SCORE).boxes) for each in detectors]
    for kind, boxes in (*mistakes, *((kind, street.boxes[street.kinds == kind]) for kind in (Kind.CAR, Kind.WHEELS))):
        free = intersection(boxes, street.boxes[street.not_background]).sum(1) < MOST_ON_PEOPLE * area(boxes)
        inside = (boxes[:, :2] + boxes[:, 2:] < 2 * np.array(street.image.shape[1::-1])).all(1)
        for box in boxes[free & inside & (boxes[:, 3] - boxes[:, 1] >= SHORTEST)][:MOST_OF_A_KIND]:
            yield _cut_out(street, box, kind)
