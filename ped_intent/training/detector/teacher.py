"""Completes a photograph's published boxes with a teacher's: the people whom nobody labelled, riders, and cars."""

from __future__ import annotations

import numpy as np

from ...compute.suppression import merge_overlaps
from ...core.boxes import area, intersection, iou
from ...core.types import ScoredBoxes
from ...detection.riders import hull, vehicle_of
from ...detection.yolox import BICYCLE, CAR, MOTORCYCLE, PERSON, YoloxDetector
from .street_folder import Kind, Street

FAINT = 0.1  # a weaker box is background
SURE_ONCE = 0.55  # the score that makes a box a label, in either of the two views
SURE_TWICE = 0.3  # or in both
SAME_PERSON = 0.35  # overlap with a published box
BETTER_BOX = 0.6  # from which the teacher's is the tighter
FINE_PIXELS = 1.3e6  # the most that the enlarged view may take
FINE_SCALE = 1.8  # and enlarge
NEVER_MISSED = 55  # px; where all are labelled, a taller box of the teacher alone is its mistake
FINE_HEIGHT = 900  # px, the most that the enlarged view may have
SAME_IN_BOTH = 0.5  # overlap from which two boxes of the two views are one
SEEN_AT_ALL = 0.2  # overlap of a published cyclist with any person or wheels of the teacher's
INSIDE = 0.6  # share of a box within a published one, from which it may be a part of that person
NEAR_WHEELS = 0.1  # share of a box over a bicycle or motorcycle, from which the person may be riding
SURE_WHEELS = 0.25  # score of a bicycle or motorcycle under someone, from which they ride it
IN_THE_CHAIR = 0.45  # share of a person's box within a wheelchair's
CHAIR_OFF_CENTRE = 0.25  # of its width; whoever pushes it is farther from its middle

Label = tuple[np.ndarray, int]
Seen = dict[int, ScoredBoxes]  # by COCO's class
NOTHING_SEEN: Seen = dict.fromkeys((PERSON, BICYCLE, CAR, MOTORCYCLE), (np.zeros((0, 4)), np.zeros(0)))


def two_views(teacher: YoloxDetector, image: np.ndarray, pixels: float = FINE_PIXELS) -> Seen:
    """Boxes from a reduced view and an enlarged mirror image. A box that both show counts as sure sooner."""
    classes, (height, width) = (PERSON, BICYCLE, CAR, MOTORCYCLE), image.shape[:2]
    fine = min((pixels / height / width) ** 0.5, FINE_SCALE, FINE_HEIGHT / height)
    mirrored = teacher.detect_classes(np.ascontiguousarray(image[:, ::-1]), fine, FAINT, classes)
    reduced = teacher.detect_classes(image, fine / 2, FAINT, classes)
    found = {}
    for number, (first, first_scores), (second, second_scores) in zip(classes, reduced, mirrored, strict=True):
        second = np.column_stack([width - second[:, 2], second[:, 1], width - second[:, 0], second[:, 3]])
        twice = (np.minimum.outer(first_scores, second_scores) * (iou(first, second) > SAME_IN_BOTH)).max(1, initial=0)
        first_scores = np.where(twice > SURE_TWICE, first_scores.clip(SURE_ONCE + 0.01), first_scores)
        found[number] = merge_overlaps(np.vstack([first, second]), np.append(first_scores, second_scores), SAME_IN_BOTH)
    return found


def _boxes(labels: list[Label]) -> np.ndarray:
    return np.reshape([box for box, _ in labels], (-1, 4))


def _seated(street: Street, people: np.ndarray) -> list[Label]:
    """The published labels, with one box for each wheelchair and its user. A chair that may be empty is set aside."""
    labels = [(box, kind) for box, kind in zip(street.boxes, street.kinds, strict=True) if kind != Kind.WHEELCHAIR]
    for chair in street.boxes[street.kinds == Kind.WHEELCHAIR]:
        published = [index for index, (_, kind) in enumerate(labels) if kind == Kind.PERSON]
        boxes = np.vstack([_boxes(labels)[published], people])
        inside = intersection(chair[None], boxes)[0] / area(boxes).clip(1)
        inside *= abs(boxes[:, [0, 2]].mean(1) - chair[[0, 2]].mean()) < CHAIR_OFF_CENTRE * (chair[2] - chair[0])
        if inside.max(initial=0) < IN_THE_CHAIR:
            labels.append((chair, Kind.IGNORE))
            continue
        user = boxes[(iou(chair[None], boxes)[0] * (inside >= IN_THE_CHAIR)).argmax()]
        same = {index for index in published if iou(user[None], labels[index][0][None])[0, 0] > BETTER_BOX}
        labels = [label for index, label in enumerate(labels) if index not in same]
        labels.append((hull(np.array([chair, user])), Kind.PEDESTRIAN))
    return labels


def mounted(labels: list[Label], vehicles: np.ndarray) -> tuple[list[Label], np.ndarray]:
    """One box for each vehicle and all who are on it; and which of the vehicles nobody rides."""
    others, riders = [], dict[int, list[np.ndarray]]()
    for box, kind in labels:
        if kind == Kind.PERSON and (vehicle := vehicle_of(box, vehicles)) is not None:
            riders.setdefault(vehicle, [vehicles[vehicle]]).append(box)
        else:
            others.append((box, kind))
    parked = ~np.isin(np.arange(len(vehicles)), list(riders))
    return others + [(hull(np.array(boxes)), Kind.CYCLIST) for boxes in riders.values()], parked


def _with_the_teachers_people(published: list[Label], seen: Seen, all_labelled: bool, tight: bool) -> list[Label]:
    people, scores = seen[PERSON]
    anything = np.vstack([people, seen[BICYCLE][0], seen[MOTORCYCLE][0]])
    labels, unclaimed, taken = list[Label](), np.ones(len(people), bool), _boxes(published)
    for box, kind in published:
        overlap = iou(box[None], people)[0]
        unclaimed &= overlap < SAME_PERSON
        if kind == Kind.CYCLIST or tight:  # the net should learn that a part of them is no second person
            unclaimed &= intersection(box[None], people)[0] < INSIDE * area(people)
        if kind == Kind.CYCLIST:
            # These labels do not say how much of the rider shows; the teacher seeing nothing at all says "little".
            kind = kind if (iou(box[None], anything) > SEEN_AT_ALL).any() else Kind.IGNORE
        if kind == Kind.PERSON and not tight and (overlap * (scores > SURE_ONCE)).max(initial=0) > BETTER_BOX:
            box = people[(overlap * (scores > SURE_ONCE)).argmax()]
        labels.append((box, kind))
    for box, score in zip(people[unclaimed], scores[unclaimed], strict=True):
        shared = intersection(box[None], taken).max(initial=0)
        if not (all_labelled and not shared and box[3] - box[1] > NEVER_MISSED):
            sure = score > SURE_ONCE and shared <= INSIDE * area(box) and not all_labelled
            labels.append((box, Kind.PERSON if sure else Kind.IGNORE))
    return labels


def complete(seen: Seen, street: Street, all_labelled: bool = False, tight: bool = False) -> Street:
    """With `all_labelled`, only small people and crowds can have been missed, and the teacher adds no one.

    Published boxes that are not `tight` give way to the teacher's.
    """
    published = _seated(street, seen[PERSON][0][seen[PERSON][1] > SURE_TWICE])
    labels = _with_the_teachers_people(
        [each for each in published if each[1] <= Kind.IGNORE], seen, all_labelled, tight
    )
    wheels, sureness = merge_overlaps(
        np.vstack([street.boxes[street.kinds == Kind.WHEELS], seen[BICYCLE][0], seen[MOTORCYCLE][0]]),
        np.concatenate([np.ones((street.kinds == Kind.WHEELS).sum()), seen[BICYCLE][1], seen[MOTORCYCLE][1]]),
        SAME_IN_BOTH,
    )
    chairs = street.boxes[street.kinds == Kind.WHEELCHAIR]  # which the teacher takes for bicycles
    no_chair = intersection(wheels, chairs).max(1, initial=0) < IN_THE_CHAIR * area(wheels)
    wheels, sureness = wheels[no_chair], sureness[no_chair]
    cyclists_labelled = bool((street.kinds == Kind.CYCLIST).any())
    if cyclists_labelled:
        alone = intersection(wheels, _boxes([each for each in labels if each[1] < Kind.IGNORE])).sum(1) == 0
        labels += [(box, Kind.WHEELS) for box in wheels[alone & (sureness > SURE_WHEELS)]]
    else:
        sure = sureness > SURE_WHEELS
        labels, parked = mounted(labels, wheels[sure])
        labels += [(box, Kind.WHEELS) for box in wheels[sure][parked & (sureness[sure] > SURE_ONCE)]]
    for index, (box, kind) in enumerate(labels):
        near_wheels = intersection(box[None], wheels).max(initial=0) >= NEAR_WHEELS * area(box)
        if kind == Kind.PERSON and (cyclists_labelled or not near_wheels):
            labels[index] = box, Kind.PEDESTRIAN
    labels += [each for each in published if each[1] == Kind.CAR]
    labels += [(box, Kind.CAR) for box in seen[CAR][0][seen[CAR][1] > SURE_ONCE]]
    return Street(street.image, _boxes(labels), np.array([kind for _, kind in labels], int))
