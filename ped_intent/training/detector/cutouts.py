"""Things cut from labelled streets, to be pasted into others: cars to hide behind, riders, and two-wheelers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...core.boxes import area, intersection
from .street_folder import Kind, Street

SMALLEST = 45  # px; a lower thing is too blurred to paste
LARGEST = 160  # px; a higher one is shrunk
MARGIN = 0.07  # of its height, round a thing
CROWDED = 0.04  # share of its surroundings that others may cover
OUTLINE_HEIGHT = 88  # px at which an outline is sought
OUTLINE_ROUNDS = 2  # of GrabCut
CORE = 0.38, 0.4, 0.62, 0.72  # x1, y1, x2, y2 in shares of the box: surely the thing, whatever its colour
FILLS = 0.33, 0.85  # share of its box that a believable outline covers
SPANS = 0.75  # and of the box's height and width
HEAD_ROW = 0.06  # share of the height, from the top
CHEST_ROW = 0.3  # likewise
HEAD_WIDTHS = 0.07, 0.22  # of the height
NARROWER = 0.8  # the head's width over the chest's, at the most
MOST_OF_A_SOURCE = 250  # cut-outs of one kind, so that no one town supplies most


class Cutout(NamedTuple):
    picture: np.ndarray
    mask: np.ndarray | None  # 0 to 255; None where no outline was found
    box: np.ndarray


def _alone(streets: Sequence[Street], kind: Kind) -> Iterator[Cutout]:
    """Each whole thing of this kind with nobody else in its surroundings."""
    for street in streets:
        for index in np.flatnonzero(street.kinds == kind):
            box, size = street.boxes[index], street.image.shape[1::-1]
            height = box[3] - box[1]
            region = box + MARGIN * height * np.array([-1, -1, 1, 1]) * (kind != Kind.CAR)
            x1, y1, x2, y2 = region = region.clip(0, size * 2).round().astype(int)
            others = np.delete(street.boxes, index, 0)[np.delete(street.not_background, index)]
            whole = box.min() > 1 and (box[2:] + 1 < size).all() and box[2] - box[0] > MARGIN * height
            if height >= SMALLEST and whole and intersection(region[None], others).sum() <= CROWDED * area(region):
                picture, scale = street.image[y1:y2, x1:x2], min(LARGEST / height, 1)
                if scale < 1:
                    picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
                yield Cutout(picture, None, (box - [x1, y1, x1, y1]) * scale)


def _outlined(cutout: Cutout) -> Cutout:
    scale = OUTLINE_HEIGHT / len(cutout.picture)
    small = cv2.resize(cutout.picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    x1, y1, x2, y2 = (cutout.box * scale).round().astype(int)
    marks = np.full(small.shape[:2], cv2.GC_BGD, np.uint8)
    marks[y1:y2, x1:x2] = cv2.GC_PR_FGD
    if marks.all():
        return cutout  # no surroundings to learn the background from
    left, top, right, bottom = (np.tile([x1, y1], 2) + np.tile([x2 - x1, y2 - y1], 2) * CORE).astype(int)
    marks[top:bottom, left:right] = cv2.GC_FGD
    cv2.setRNGSeed(0)
    cv2.grabCut(small, marks, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), OUTLINE_ROUNDS, cv2.GC_INIT_WITH_MASK)
    thing = (marks == cv2.GC_PR_FGD) | (marks == cv2.GC_FGD)
    inside = thing[y1:y2, x1:x2]
    if not (FILLS[0] < inside.mean() < FILLS[1] and min(inside.any(0).mean(), inside.any(1).mean()) > SPANS):
        return cutout
    mask = cv2.GaussianBlur(thing.astype(np.uint8) * 255, (3, 3), 0)
    return cutout._replace(mask=cv2.resize(mask, cutout.picture.shape[1::-1]))


def shows_a_head(cutout: Cutout) -> bool:
    """Whether its outline has one on top. In the dark an outline may be all that shows, so a blot must not pass."""
    if cutout.mask is None:
        return False
    top, bottom = cutout.box[[1, 3]]
    widths = (cutout.mask > 0).sum(1)[(top + (bottom - top) * np.array([HEAD_ROW, CHEST_ROW])).astype(int)]
    return bool(HEAD_WIDTHS[0] < widths[0] / (bottom - top) < HEAD_WIDTHS[1] and widths[0] < NARROWER * widths[1])


def cars(sources: Sequence[Sequence[Street]]) -> list[np.ndarray]:
    return [each.picture for streets in sources for each in _alone(streets, Kind.CAR)]


def outlined(sources: Sequence[Sequence[Street]], kind: Kind) -> list[Cutout]:
    """The sharpest of each source."""
    found = (sorted(_alone(streets, kind), key=lambda each: -len(each.picture)) for streets in sources)
    return [_outlined(each) for cutouts in found for each in cutouts[:MOST_OF_A_SOURCE]]
