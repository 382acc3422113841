"""How far ahead a person would be found, and whether the car can stop within that."""

from __future__ import annotations

import math

from ..core.config import Config
from ..core.geometry import ADULT, Scene
from ..core.types import Inspection

LOOK_AHEAD_TIME = 4.0  # s of travel that the detector's far pass covers
LOOK_AHEAD_GAIN = 1.5  # times the range that it surely reaches
FRONT = 2.0  # m from the camera to the car's front, as the warning assumes where it is not told


def range_of(scene: Scene, inspection: Inspection, config: Config) -> float:
    """In m from the camera: the detector's on a clear day, less what the picture and the depth lack."""
    if scene.blind:
        return 0.0
    camera, detection = scene.camera, config.detection
    clear = camera.fy * ADULT / detection.min_height
    if camera.baseline or camera.wide:
        clear = min(clear, detection.max_range)
    if detection.look_ahead and scene.ground.source in ("stereo", "images"):
        clear = min(max(clear, LOOK_AHEAD_TIME * math.hypot(scene.ego.vx, scene.ego.vy)), LOOK_AHEAD_GAIN * clear)
    return min(clear * inspection.clarity, inspection.depth_reach)


def stopping_distance(scene: Scene, config: Config) -> float:
    """In m from the camera."""
    speed, warning = math.hypot(scene.ego.vx, scene.ego.vy), config.warning
    return FRONT + speed * warning.reaction_time + speed**2 / (2 * warning.deceleration)
