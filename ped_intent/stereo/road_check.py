"""Holds the road that stereo finds against the mount, and says what does not fit."""

from __future__ import annotations

from statistics import median

from ..core.geometry import Ground
from ..core.notices import Notices
from ..core.types import StereoView

FRAMES = 10  # with depth, on which a verdict rests
HEIGHT_TOLERANCE = 0.2  # share of the mount's height; more than load and camber explain


class RoadCheck:
    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._ratios: list[float] = []
        self._frames, self._found = 0, False

    def see(self, given: Ground, view: StereoView) -> None:
        """`given` is the ground as the mount has it."""
        if view.disparity is None or view.scene.blind:
            return
        ground, self._frames = view.scene.ground, self._frames + 1
        self._found |= ground.source == "stereo"
        if ground.source == "stereo" and given.known:
            self._ratios.append(ground.height / given.height)
        if self._frames % FRAMES == 0:
            self._conclude()

    def finish(self) -> None:
        """For a recording too short to have had a verdict."""
        if 0 < self._frames < FRAMES:
            self._conclude()

    def _conclude(self) -> None:
        ratios, self._ratios = self._ratios, []
        if not self._found:
            self._notices.say_once(
                "no road plane was found in the disparity: check the calibration, and that the road is in view"
            )
        elif ratios and abs(median(ratios) - 1) > HEIGHT_TOLERANCE:
            self._notices.say_once(
                "stereo and the mount disagree on the camera's height: "
                "check the baseline, and that the base frame lies on the road or TF has base_footprint"
            )
