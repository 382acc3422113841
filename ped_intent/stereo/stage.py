"""The stereo stage: a rectified frame in, disparity and the scene's geometry out."""

from __future__ import annotations

import numpy as np

from ..core.config import Config
from ..core.geometry import Ground, Scene
from ..core.patches import as_grey
from ..core.types import Frame, StereoView
from .ground_plane import fit_ground
from .matching import match_coarsely, refine_road

GROUND_MEMORY = 2.0  # s; a plane not seen for this long no longer constrains the next


def is_blind(grey: np.ndarray) -> bool:
    """True for a covered, fogged or dazzled lens: next to no part of the image has any structure."""
    small: np.ndarray = grey[:: max(len(grey) // 48, 1), :: max(grey.shape[1] // 96, 1)].astype(np.float32)
    small = (small[:-1:2, :-1:2] + small[1::2, :-1:2] + small[:-1:2, 1::2] + small[1::2, 1::2]) / 4
    return bool((abs(np.diff(small, 2, axis=1)) > 14).mean() < 0.01)


class StereoStage:
    def __init__(self, config: Config) -> None:
        self._config, self._seed = config.stereo, config.runtime.seed
        self._measured: Scene | None = None

    def step(self, frame: Frame) -> StereoView:
        camera, grey, right, disparity = frame.camera, as_grey(frame.left), frame.right, frame.disparity
        blind = is_blind(grey)
        last = (
            self._measured
            if self._measured and (self._measured.epoch, self._measured.camera) == (frame.epoch, camera)
            else None
        )
        ground = last.ground if last else frame.ground
        if right is not None and (blind or is_blind(right)):
            right = None  # the scene then says that it has no depth
        if right is not None and disparity is None:
            disparity = match_coarsely(grey, right, camera, ground, self._config)
        if disparity is not None:
            recent = last is not None and abs(last.seconds_since(frame.stamp_ns)) < GROUND_MEMORY
            found = fit_ground(disparity, camera, ground if recent else Ground(), np.random.default_rng(self._seed))
            if found:
                ground = found
                self._measured = Scene(frame.stamp_ns, camera, ground, frame.ego, frame.epoch)
            if right is not None and ground.known and self._config.refine_road and frame.disparity is None:
                refine_road(disparity, grey, right, camera, ground)
        return StereoView(
            Scene(frame.stamp_ns, camera, ground, frame.ego, frame.epoch, blind), frame.left, right, disparity
        )
