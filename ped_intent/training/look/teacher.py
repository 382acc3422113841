"""Model-labels real heads with MoveNet, whose nose, eyes and ears turn with the head and not with the body."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...compute.patches import cut_patch
from ...core.boxes import area, intersection
from ..detector.street_folder import Kind, Street
from ..people.crop_folder import Crop
from .head_folder import Head

CANVAS = 192  # px
CANVAS_SHARE = 0.8  # its height over the person's
CANVAS_CENTRE = 0.28  # its centre's drop, likewise
NOSE = 0
EYES = [1, 2]  # left, right
EARS = [3, 4]
SHOULDERS = [5, 6]
NOSE_AHEAD = 0.7  # of the ears' distance apart
SHOULDER_WIDTH = 0.2  # of the height
SHORTEST = 75  # px of a person; the teacher guesses at smaller heads
LEAST_CONFIDENCE = 0.35  # of the head's points
MOST_DISAGREEMENT = np.radians(40)  # between a view and its mirror image
MOST_COVERED = 0.4  # share of a box that another person's may overlap
UPRIGHT = 1.7  # the least height over width of a box that is labelled
LOWEST_HEAD = 0.2  # of the height, below the box's top; a lower head is somebody else's
MOST_TURN = np.radians(115)  # by which a head may face the camera more than its body does


@dataclass(frozen=True)
class Subject:
    image: np.ndarray
    box: np.ndarray
    person: str
    body_view: float | None = None


class HeadTeacher:
    def __init__(self, model: Path) -> None:
        from ai_edge_litert.interpreter import Interpreter

        self._net = Interpreter(str(model), num_threads=1)
        self._net.allocate_tensors()

    def points(self, canvas: np.ndarray) -> np.ndarray:
        """Rows of y, x as shares of the canvas, and a confidence."""
        self._net.set_tensor(self._net.get_input_details()[0]["index"], np.ascontiguousarray(canvas[None, ..., ::-1]))
        self._net.invoke()
        return self._net.get_tensor(self._net.get_output_details()[0]["index"])[0, 0]


def head_view(points: np.ndarray) -> float:
    """Seen from the front, the left ear is on the right; in profile, the nose is ahead of both."""
    left, right = points[EARS, 1]
    return float(np.arctan2((points[NOSE, 1] - (left + right) / 2) / NOSE_AHEAD, left - right))


def street_subjects(streets: Iterable[Street], name: str) -> Iterator[Subject]:
    for number, street in enumerate(streets):
        for index in np.flatnonzero(street.kinds < Kind.IGNORE):
            box = street.boxes[index]
            others = np.delete(street.boxes, index, 0)[np.delete(street.kinds, index) < Kind.IGNORE]
            alone = intersection(box[None], others).max(initial=0) < MOST_COVERED * area(box)
            if alone and box[3] - box[1] >= max(SHORTEST, UPRIGHT * (box[2] - box[0])):
                yield Subject(street.image, box, f"{name}{number}")


def crop_subjects(crops: Iterable[Crop]) -> Iterator[Subject]:
    return (Subject(crop.image, crop.box, crop.person, body_view=crop.body_view) for crop in crops if crop.whole)


def _label(teacher: HeadTeacher, subject: Subject) -> tuple[float, float, np.ndarray] | None:
    """Body view, head view and the head's centre; None where the teacher is unsure."""
    height = subject.box[3] - subject.box[1]
    centre = np.array([subject.box[[0, 2]].mean(), subject.box[1] + CANVAS_CENTRE * height])
    canvas = cut_patch(subject.image, centre, CANVAS_SHARE * height, (CANVAS, CANVAS))
    points, mirrored = teacher.points(canvas), teacher.points(canvas[:, ::-1])
    views = np.exp(1j * np.array([head_view(points), -head_view(mirrored)]))
    head = centre + (points[[*EYES, *EARS], 1::-1].mean(0) - 0.5) * CANVAS_SHARE * height
    if points[:5, 2].mean() < LEAST_CONFIDENCE or not 0 < head[1] - subject.box[1] < LOWEST_HEAD * height:
        return None
    view = float(np.angle(views.sum()))
    if abs(np.angle(views[0] / views[1])) > MOST_DISAGREEMENT:
        return None
    across = (points[SHOULDERS[0], 1] - points[SHOULDERS[1], 1]) * CANVAS_SHARE / SHOULDER_WIDTH
    body = (
        float(np.copysign(np.arccos(np.clip(across, -1, 1)), view)) if subject.body_view is None else subject.body_view
    )
    # The teacher at times reads a face into the back of a head.
    return None if abs(body) - abs(view) > MOST_TURN else (body, view, head)


def taught_heads(teacher: HeadTeacher, subjects: Iterable[Subject]) -> Iterator[Head]:
    for subject in subjects:
        if label := _label(teacher, subject):
            yield Head(subject.image, subject.person, *label, *subject.box[[1, 3]])
