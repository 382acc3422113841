"""Corrects each track by its detection, or by its appearance where a detection could not be expected."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np

from ..core.geometry import Scene
from ..core.types import Detections, StereoView
from ..detection.depth import person_disparities
from .person import Person
from .setups import DetectorSetup
from .upper_body.gallery import Gallery

GOOD_SCORE = 0.75  # a box that scores less is noisier
WEAKNESS_NOISE = 2.5  # times its noise, added for each unit that it falls short
UNDETECTED_NOISE = 2.0  # times the noise, for a box from appearance
NO_FILTER_NOISE = 0.01  # for a set-up with no motion model
LONGEST_UNSEEN = 0.5  # s after which appearance no longer finds someone near their prediction
MOST_OUTSIDE = 0.5  # share of the width beyond the image's side, up to which enough of the body shows


class Updater:
    def __init__(self, setup: DetectorSetup, gallery: Gallery, bonnet: float) -> None:
        self._setup, self._gallery, self._bonnet = setup, gallery, bonnet

    def update(
        self,
        view: StereoView,
        people: Sequence[Person],
        detections: Detections | None,
        matches: dict[int, int],
        detected_ns: int,
        unsought: Container[Person] = (),
    ) -> None:
        """`detected_ns` is when the detector ran before this frame. The nearest come first, as they hide the others."""
        scene = view.scene
        for index in sorted(range(len(people)), key=lambda each: -people[each].image.height):
            person, match = people[index], matches.get(index)
            if match is None and person in unsought:
                continue
            box, disparity, noise_factor = None, None, UNDETECTED_NOISE
            if detections and match is not None:
                box, disparity, score = detections.boxes[match], detections.disparities[match], detections.scores[match]
                noise_factor = 1.0 + WEAKNESS_NOISE * max(GOOD_SCORE - score, 0) + person.covered
                person.credit(scene, box, float(score))
                person.kind_belief.see(detections.riding_of(match), box[3] - box[1], detections.is_unknown(match))
            if detections:
                person.steadiness.count(match is not None, scene.seconds_since(detected_ns))
            box = self._setup.locate(view, person, people, detections, box)
            if box is None and person.holdable(scene) and self._miss_expected(person, scene, detections, detected_ns):
                box = self._gallery.follow(view, person)
            if box is not None:
                disparity = person_disparities(view, np.array([box]))[0][0] if disparity is None else disparity
                person.observe(scene, box, disparity, noise_factor if self._setup.has_motion_model else NO_FILTER_NOISE)

    def _miss_expected(self, person: Person, scene: Scene, detections: Detections | None, detected_ns: int) -> bool:
        """Where the detector did not look, or looked at someone cut off by the image's edge."""
        expected = self._cut_off(person, scene) if detections else person.detected_ns == detected_ns
        return expected and scene.seconds_since(person.seen_ns) < LONGEST_UNSEEN

    def _cut_off(self, person: Person, scene: Scene) -> bool:
        left, _, right, bottom = person.image.box
        outside = max(-left, right - scene.camera.width) / (right - left)
        legless = bottom > (1 - max(self._bonnet, scene.bonnet)) * scene.camera.height
        return bool(outside < MOST_OUTSIDE and (outside > 0 or legless))
