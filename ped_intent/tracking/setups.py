"""Where a track's image position comes from. The research set-ups replace this one class, and nothing else."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.types import Detections, StereoView
from .person import Person


class DetectorSetup:
    """The default: a person is where their detection is."""

    has_motion_model = True

    def begin(self, view: StereoView) -> None:
        """Before anyone is located on this frame."""

    def locate(
        self,
        view: StereoView,
        person: Person,
        people: Sequence[Person],
        detections: Detections | None,
        matched: np.ndarray | None,
    ) -> np.ndarray | None:
        """Their box on this frame, or None. `matched` is the detection that was assigned to them."""
        return matched

    def learn(self, people: Sequence[Person], clear: Sequence[Person]) -> None:
        """`clear` are those detected on this frame and not occluded."""
