"""Many overlapping guesses in, one for each person out."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..compute.suppression import merge_overlaps
from ..core.boxes import area, intersection, iou
from ..core.types import BELIEVED_SCORE, NOBODY, Detections, RawDetections
from .unknown import Thing

UNKNOWN_SCORE = 0.75  # of a thing that only depth shows; the tracker believes that soon
COVERED = 0.4  # share of a thing's box within a person's, from which it is that person
SAME_DEPTH = 0.2  # share by which their disparities may differ


def joined(parts: Iterable[RawDetections]) -> RawDetections:
    return RawDetections(*map(np.concatenate, zip(NOBODY, *parts, strict=True)))


def merged(found: RawDetections, limit: float) -> RawDetections:
    """Boxes that overlap by more than `limit` become one, and vote on whether it rides."""
    if len(found.scores) < 2:
        return found
    boxes, scores = merge_overlaps(found.boxes, found.scores, limit)
    votes = (iou(boxes, found.boxes) > limit) * found.scores**2
    return RawDetections(boxes, scores, votes @ found.riding / votes.sum(1).clip(1e-9))


def of_unknown_kind(boxes: np.ndarray, scores: np.ndarray) -> RawDetections:
    return RawDetections(boxes, scores, np.full(len(boxes), np.nan))


def with_unknown(people: Detections, things: Iterable[Thing]) -> Detections:
    """Adds the things that no box explains. They replace the boxes on them that are too weak to be believed."""
    kept, added = np.ones(len(people.scores), bool), list[Thing]()
    for thing in things:
        elsewhere = abs(people.disparities - thing.disparity) > SAME_DEPTH * thing.disparity  # false where unmeasured
        on_it = (intersection(thing.box[None], people.boxes)[0] > COVERED * area(thing.box)) & ~elsewhere
        if not (people.scores[on_it] >= BELIEVED_SCORE).any():
            kept &= ~on_it
            added.append(thing)
    if not added:
        return people
    riding = np.full(len(kept), np.nan) if people.riding is None else people.riding
    return Detections(
        np.vstack([people.boxes[kept], [thing.box for thing in added]]),
        np.append(people.scores[kept], np.full(len(added), UNKNOWN_SCORE)),
        np.append(people.disparities[kept], [thing.disparity for thing in added]),
        np.append(riding[kept], np.full(len(added), np.nan)),
        np.arange(kept.sum() + len(added)) >= kept.sum(),
    )
