"""The image position as a hidden variable, after Klinger et al.:

    x = argmax  P(x | prediction) · P(x | occlusion) · P(x | places) · P(forest | x) · P(detector | x)

The 'orf+kf' and 'orf' set-ups keep only the forest's term.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from ...compute.patches import as_colour
from ...core.types import Detections, StereoView
from ..person import Person
from ..setups import DetectorSetup
from .online_forest import OnlineForest
from .places import NEUTRAL, Places

QUEUE = 8  # frames of samples kept a person
REBUILD_EVERY = 15  # frames after which outdated looks are unlearned
MIN_PRODUCT = 0.08  # of all the terms, at the best position
MIN_SHARE = 0.5  # of the forest's alone
SEARCH_SIGMAS = 3.0  # around the prediction
WIDEST_SEARCH = 0.4  # share of the height
SEARCH_COLUMNS = 13  # positions tried within that
SEARCH_ROWS = 9
PREDICTION_SLACK = 1.5  # times the filter's sigma, whose tails are too light
UNDETECTED = 0.1  # the detector's term where it has no box
FOOT_SIGMA = 0.04  # the spread of a box's feet, in heights
BACKGROUND_OFFSET = np.array([0.25, 0.5])  # heights beside, and above or below, at which background is sampled
BLUR = (3, 3)  # px, against noise in the single pixels that are sampled
_ELLIPSE = np.array(  # where a person's colours are sampled, in heights from their centre
    [
        (x, y)
        for y in np.linspace(-0.42, 0.42, 9)
        for x in np.linspace(-0.16, 0.16, 5)
        if (x / 0.2) ** 2 + (y / 0.5) ** 2 < 1
    ]
)
_GRID = np.stack(np.meshgrid(np.linspace(-1, 1, SEARCH_COLUMNS), np.linspace(-1, 1, SEARCH_ROWS)), -1).reshape(-1, 2)
_SEARCH = _GRID[np.argsort((_GRID**2).sum(1), kind="stable")]  # ties go to the centre
_CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])


def _colours(image: np.ndarray, centres: np.ndarray, height: float) -> np.ndarray:
    points = (centres[:, None] + _ELLIPSE * height).round().astype(int).clip(0, np.array(image.shape[1::-1]) - 1)
    return np.sqrt(image[points[..., 1], points[..., 0]].reshape(len(centres), -1) / 255)


class HiddenPosition(DetectorSetup):
    def __init__(self, setup: str, places: Places, rng: np.random.Generator) -> None:
        self._setup, self._places, self._rng = setup, places, rng
        self.has_motion_model = setup != "orf"
        self._queues: dict[Person, deque[np.ndarray]] = {}
        self._classes: dict[Person, int] = {}  # class 0 is the background
        self._forest: OnlineForest | None = None
        self._age = 0
        self._image: np.ndarray = np.zeros((1, 1, 3), np.uint8)

    def begin(self, view: StereoView) -> None:
        self._image = cv2.blur(as_colour(view.left), BLUR)

    def locate(
        self,
        view: StereoView,
        person: Person,
        people: Sequence[Person],
        detections: Detections | None,
        matched: np.ndarray | None,
    ) -> np.ndarray | None:
        """The box at the best position, or None where the evidence is too weak. Nearer people are located first."""
        if self._forest is None or person not in self._classes or (matched is None and not person.holdable(view.scene)):
            return matched
        located = (other for other in people if other.seen_ns == view.scene.stamp_ns and other is not person)
        nearer = np.reshape([other.image.box for other in located], (-1, 4))
        predicted, height = person.image.value[:2], person.image.height
        size = person.image.value[2:] if matched is None else matched[2:] - matched[:2]
        sigma = np.sqrt(person.image.spread()[:2])
        centres = predicted + _SEARCH * np.minimum(SEARCH_SIGMAS * sigma, WIDEST_SEARCH * height)
        shares = self._forest.frequencies(_colours(self._image, centres, height))
        product = shares[:, self._classes[person]] / (shares[:, self._classes[person]] + shares[:, 0])
        if self._setup == "dbn":
            feet = centres + [0, size[1] / 2]
            product = (
                product
                * np.exp(-0.5 * (((centres - predicted) / sigma / PREDICTION_SLACK) ** 2).sum(1))
                / NEUTRAL
                * self._places.at(feet, view.scene.camera)
            )
            if matched is None:
                product *= ~((centres[:, None] > nearer[:, :2]) & (centres[:, None] < nearer[:, 2:])).all(2).any(1)
            if detections is not None:
                found = np.column_stack([detections.boxes[:, [0, 2]].mean(1), detections.boxes[:, 3]])
                product *= (
                    UNDETECTED
                    + np.exp(-0.5 * (((feet[:, None] - found) / (FOOT_SIGMA * height)) ** 2).sum(2)) @ detections.scores
                )
        if product.max() < (MIN_PRODUCT if self._setup == "dbn" else MIN_SHARE):
            return matched if self._setup == "dbn" else None
        best = centres[product.argmax()]
        return np.concatenate([best - size / 2, best + size / 2])

    def learn(self, people: Sequence[Person], clear: Sequence[Person]) -> None:
        self._queues = {person: self._queues[person] for person in people if person in self._queues}
        for person in clear:
            centre, height = person.image.value[:2], person.image.height
            around = np.vstack([centre + _CROSS, centre + _CROSS[1:] * BACKGROUND_OFFSET * height])
            self._queues.setdefault(person, deque(maxlen=QUEUE)).append(_colours(self._image, around, height))
        self._age += 1
        if self._queues.keys() != self._classes.keys() or self._age > REBUILD_EVERY:
            self._classes, self._age = {person: number + 1 for number, person in enumerate(self._queues)}, 0
            self._forest = OnlineForest(3 * len(_ELLIPSE), len(self._classes) + 1, self._rng)
            for round_ in range(QUEUE):  # short queues repeat, so that every class has as many samples
                self._teach({person: queue[round_ % len(queue)] for person, queue in self._queues.items()})
        else:
            self._teach({person: self._queues[person][-1] for person in clear})

    def _teach(self, samples: dict[Person, np.ndarray]) -> None:
        if samples and self._forest:
            labels = [[self._classes[person]] * len(_CROSS) + [0] * (len(_CROSS) - 1) for person in samples]
            self._forest.learn(np.vstack(list(samples.values())), np.ravel(labels))
