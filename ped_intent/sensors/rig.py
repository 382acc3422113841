"""Turns one or two calibrations into a rectified camera in which disparity is fx · baseline / depth."""

from __future__ import annotations

import cv2
import numpy as np

from ..core.config import InputConfig
from ..core.errors import InputError
from ..core.geometry import Camera
from ..core.notices import Notices
from .calibration import Calibration

DEPTH_BASELINE = 0.3  # m; depth images are carried as the disparity of a rig this wide


def _baseline(left: Calibration, right: Calibration, config: InputConfig, from_tf: float, notices: Notices) -> float:
    if config.baseline:
        return config.baseline
    baseline = right.offset - left.offset
    if abs(right.projection[1, 3] - left.projection[1, 3]) > max(
        abs(right.projection[0, 3] - left.projection[0, 3]), 5
    ):
        raise InputError(
            "the calibration puts one camera above the other (Ty is set): only side-by-side rigs are supported; "
            "give their depth as input.depth_topic"
        )
    if abs(baseline) < 1e-9:
        if from_tf > 0.01:
            notices.say_once(f"the calibration's Tx is zero: taking the baseline, {from_tf:.3f} m, from TF")
            return from_tf
        raise InputError(
            "the right camera's Tx (P[3]) is zero, so the baseline is unknown: "
            "calibrate the pair as stereo, or set input.baseline"
        )
    if not 0.01 <= abs(baseline) <= 3:
        raise InputError(
            f"the calibration's Tx gives a baseline of {abs(baseline):.4g} m; "
            "Tx must be -fx times the baseline in metres: correct it, or set input.baseline"
        )
    if baseline < 0:
        notices.say_once(
            "the calibration's Tx has the wrong sign (the right camera's should be negative): using its size"
        )
    return abs(baseline)


class Rig:
    def __init__(
        self,
        left: Calibration | None,
        right: Calibration | None,
        size: tuple[int, int],
        raw: bool,
        config: InputConfig,
        notices: Notices,
        tf_baseline: float = 0.0,
        has_depth: bool = False,
    ) -> None:
        if left is None:
            focal = size[0] / 2 / np.tan(np.radians(config.field_of_view) / 2)
            left = Calibration.ideal(
                size, np.array([[focal, 0, (size[0] - 1) / 2, 0], [0, focal, (size[1] - 1) / 2, 0], [0, 0, 1, 0]])
            )
            right = left if right is None and config.baseline else None
        left, right = left.fitted_to(size, notices), right and right.fitted_to(size, notices)
        if right and config.swap_cameras and right.offset < left.offset:
            left, right = right, left  # the calibrations were exchanged along with the images
        target = left.projection[:, :3]
        baseline = _baseline(left, right, config, tf_baseline, notices) if right else DEPTH_BASELINE * has_depth
        self.stereo = right is not None
        self.camera = Camera.of(target, size, baseline)
        # Mapping the right image into the left's camera matrix also removes any difference of principal points.
        self._maps = [each.maps(target, raw) if each else None for each in (left, right)]

    def rectify(self, image: np.ndarray, side: int, interpolation: int = cv2.INTER_LINEAR) -> np.ndarray:
        maps = self._maps[side]
        return image if maps is None else cv2.remap(image, *maps, interpolation, borderMode=cv2.BORDER_REPLICATE)

    def disparity_from_depth(self, depth: np.ndarray, rectified: bool) -> np.ndarray:
        camera = self.camera
        if abs(depth.shape[1] / depth.shape[0] * camera.height / camera.width - 1) > 0.02:
            raise InputError(
                f"the depth image is {depth.shape[1]}x{depth.shape[0]} and the image {camera.width}x{camera.height}: "
                "give depth that is aligned with the left image"
            )
        disparity = cv2.resize(
            np.nan_to_num(np.float32(camera.fx * camera.baseline) / depth, nan=-1.0),
            (camera.width, camera.height),
            interpolation=cv2.INTER_NEAREST,
        )
        return disparity if rectified else self.rectify(disparity, 0, cv2.INTER_NEAREST)
