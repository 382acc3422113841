"""The stereo stage: a rectified frame in, disparity and the scene's geometry out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..compute.patches import as_grey
from ..core.config import Config
from ..core.geometry import Ground, Placement, Scene
from ..core.shedding import Shed
from ..core.sweeps import SweepClock
from ..core.types import Frame, StereoView
from ..health.cameras import CameraMonitor
from ..health.fallback import usable_part
from ..health.monitor import HealthMonitor
from .ground_plane import fit_ground
from .matching import match_coarsely
from .road import refine_road

GROUND_MEMORY = 2.0  # s; a plane not seen for this long no longer constrains the next
SHED_ROAD_INTERVAL = 0.29  # s between surveys when time is short; a car in town drives a sixth of their range


class StereoStage:
    def __init__(self, config: Config) -> None:
        self._config, self._seed = config.stereo, config.runtime.seed
        self._least_shed = Shed.named(config.runtime.shed)
        self._cameras, self._health = CameraMonitor(), HealthMonitor(config)
        self._mount = Placement(config.mount.x, config.mount.y, config.mount.yaw)
        self._measured: Scene | None = None  # the last scene whose ground was found
        self._surveyed: Scene | None = None
        self._sweeps = SweepClock(config.detection)

    def step(self, frame: Frame, on_scene: Callable[[StereoView], None] | None = None) -> StereoView:
        """`on_scene` gets the view as soon as all but its disparity is final."""
        frame = usable_part(self._cameras.inspected(frame, frame.ego), self._mount)
        assert frame.inspection
        camera, right, disparity = frame.camera, frame.right, frame.disparity
        grey = frame.left if right is None else as_grey(frame.left)
        scene = Scene(frame.stamp_ns, camera, frame.ground, frame.ego, frame.epoch, bonnet=frame.bonnet)
        scene = replace(scene, shed=max(frame.shed, self._least_shed))
        if self._measured and (self._measured.epoch, self._measured.camera) == (frame.epoch, camera):
            scene = replace(scene, ground=self._measured.ground)
        if right is not None and disparity is None:
            disparity = match_coarsely(grey, right, camera, scene.ground, self._config)
        if disparity is not None:
            scene = self._with_ground(scene, disparity)
        scene = self._health.assessed(scene, frame.inspection)
        interval = SHED_ROAD_INTERVAL if scene.shed >= Shed.FINE_ROAD else self._config.road_interval
        if self._within(scene, self._surveyed, interval):
            scene = replace(scene, survey_road=False)
        else:
            self._surveyed = scene
        scene = replace(scene, sweep=self._sweeps.is_due(scene))
        view = StereoView(scene, frame.left, right, disparity)
        if on_scene:
            on_scene(view)
        wanted = self._config.refine_road and scene.survey_road and scene.ground.known
        if wanted and right is not None and disparity is not None and frame.disparity is None:
            refine_road(disparity, grey, right, camera, scene.ground)
        return view

    @staticmethod
    def _within(scene: Scene, earlier: Scene | None, seconds: float) -> bool:
        return earlier is not None and scene.follows(earlier) and scene.seconds_since(earlier.stamp_ns) < seconds

    def _with_ground(self, scene: Scene, disparity: np.ndarray) -> Scene:
        previous = scene.ground if self._within(scene, self._measured, GROUND_MEMORY) else Ground()
        if found := fit_ground(disparity, scene.camera, previous, np.random.default_rng(self._seed)):
            scene = self._measured = replace(scene, ground=found)
        return scene
