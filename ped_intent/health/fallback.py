"""Goes on with the cameras that are sound."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..core.angles import rotation
from ..core.geometry import Placement
from ..core.types import Frame
from .faults import Fault


def sound_part(frame: Frame) -> Frame:
    """Without the right image or depth where that has failed."""
    return frame if not frame.inspection or frame.inspection.has_depth else replace(frame, right=None, disparity=None)


def searched_image(frame: Frame, faults: Collection[Fault]) -> np.ndarray:
    """The one in which people are looked for."""
    other = Fault.RIGHT_CAMERA_ALONE in faults or Fault.CAMERAS_SWAPPED in faults
    return frame.right if other and frame.right is not None else frame.left


def usable_part(frame: Frame, usual_mount: Placement) -> Frame:
    """Where the right camera stands in for the left, the frame is seen from its place."""
    faults = frame.inspection.faults if frame.inspection else frozenset()
    frame = replace(sound_part(frame), left=searched_image(frame, faults))
    if Fault.RIGHT_CAMERA_ALONE not in faults:
        return frame
    ego, mount, aside = frame.ego, frame.ego.mount or usual_mount, np.array([0, -frame.camera.baseline])
    x, y = ego.to_odom(aside).tolist()
    mount_x, mount_y = (rotation(mount.yaw) @ aside + (mount.x, mount.y)).tolist()
    return replace(frame, ego=replace(ego, x=x, y=y, mount=Placement(mount_x, mount_y, mount.yaw)))
