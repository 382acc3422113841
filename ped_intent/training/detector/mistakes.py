"""What a stored detector takes for people in photographs where nobody is: the background that teaches most."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.boxes import area, intersection
from ...detection.search import Detector
from .street_folder import Street

SEARCHED_PIXELS = 1.1e5  # of each photograph
LEAST_SCORE = 0.42  # the net's own, from which a false box is worth learning from
ON_SOMEONE = 0.15  # share of a box over a labelled or possible person, from which it is no plain mistake
MOST_A_PHOTOGRAPH = 3  # so that a row of windows does not outweigh a hundred streets


class Mistake(NamedTuple):
    street: Street
    box: np.ndarray
    scale: float  # at which the photograph was searched


def mistakes_of(detector: Detector, streets: Iterable[Street]) -> Iterator[Mistake]:
    for street in streets:
        scale = min((SEARCHED_PIXELS / street.image[..., 0].size) ** 0.5, 1.0)
        boxes, scores, _ = detector.detect(street.image, scale, LEAST_SCORE)
        wrong = intersection(boxes, street.boxes[street.not_background]).sum(1) < ON_SOMEONE * area(boxes)
        for box in boxes[wrong][np.argsort(-scores[wrong])[:MOST_A_PHOTOGRAPH]]:
            yield Mistake(street, box, scale)
