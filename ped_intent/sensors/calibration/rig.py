"""Turns one or two calibrations into a rectified camera in which disparity is fx · baseline / depth."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from ...core.config import InputConfig
from ...core.errors import InputError
from ...core.geometry import Camera
from ...core.notices import Notices
from .camera import Calibration

DEPTH_BASELINE = 0.3  # m; depth images are carried as the disparity of a rig this wide
LEAST_TY = 5.0  # px·m; a smaller Ty is the calibration's noise
OFF_CENTRE = 1.2  # times the image's centre in both directions
FAR_OFF_CENTRE = 0.5  # share of its half width
LEAST_BASELINE = 0.01  # m; below this, Tx is most likely in another unit
LARGEST_BASELINE = 3  # m; and above this
SAME_SHAPE = 0.02  # share by which a depth image's aspect ratio may differ from the left image's


def _drop(left: Calibration, right: Calibration) -> float:
    """Metres by which the second camera lies down the image; 0 for a pair that is side by side in it."""
    across, down = (right.projection - left.projection)[:2, 3]
    return float(-down / right.projection[1, 1]) if abs(down) > max(abs(across), LEAST_TY) else 0.0


def _check_centre(calibration: Calibration, notices: Notices) -> None:
    (width, height), (cx, cy) = calibration.size, calibration.projection[:2, 2]
    factors = 2 * cx / width, 2 * cy / height
    if min(factors) > OFF_CENTRE or max(factors) < 1 / OFF_CENTRE or abs(factors[0] - 1) > FAR_OFF_CENTRE:
        notices.say_once(
            f"the principal point ({cx:.0f}, {cy:.0f}) is far from the middle of the {width}x{height} image, so unless "
            f"that is a crop, K and P are for another size, about {2 * cx:.0f} px wide, and all distances are wrong: "
            "scale them with the image, or state the size that they are for"
        )


def _baseline(left: Calibration, right: Calibration, config: InputConfig, from_tf: float, notices: Notices) -> float:
    if config.baseline:
        return config.baseline
    baseline = abs(_drop(left, right)) or right.offset - left.offset
    if abs(baseline) < 1e-9:
        if from_tf > LEAST_BASELINE:
            notices.say_once(f"the calibration's Tx is zero: taking the baseline, {from_tf:.3f} m, from TF")
            return from_tf
        raise InputError(
            "the right camera's Tx (P[3]) is zero, so the baseline is unknown: "
            "calibrate the pair as stereo, or set input.baseline"
        )
    if not LEAST_BASELINE <= abs(baseline) <= LARGEST_BASELINE:
        raise InputError(
            f"the calibration's Tx gives a baseline of {abs(baseline):.4g} m; "
            "Tx must be -fx times the baseline in metres: correct it, or set input.baseline"
        )
    if baseline < 0 and right.offset:  # OAK cameras count from the right one, and give the left a Tx of either sign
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
        on_its_side: bool = False,
    ) -> None:
        # One wide camera's images stay as they are: straightening would cut off their sides, and move every box.
        alone = not (right or has_depth or config.baseline)
        wide = alone and (config.assumed_wide if left is None else raw and left.plainly_wide)
        if left is None:
            half_view = np.radians(config.assumed_view) / 2
            focal = size[0] / 2 / (half_view if wide else np.tan(half_view))
            left = Calibration.ideal(
                size, np.array([[focal, 0, (size[0] - 1) / 2, 0], [0, focal, (size[1] - 1) / 2, 0], [0, 0, 1, 0]])
            )
            right = left if right is None and config.baseline else None
        left, right = left.fitted_to(size, notices), right and right.fitted_to(size, notices)
        if right and config.swap_cameras and right.offset < left.offset:
            left, right = right, left  # the calibrations were exchanged along with the images
        _check_centre(left, notices)
        drop = _drop(left, right) if right else 0.0
        if drop and not on_its_side and not config.baseline:
            raise InputError(
                "the calibration puts one camera above the other (Ty is set): only side-by-side rigs are supported; "
                "give their depth as input.depth_topic"
            )
        self.partner = 1j * np.sign(drop) if drop and on_its_side else 1 + 0j  # its direction in the image, as x + iy
        target = left.projection[:, :3]
        baseline = _baseline(left, right, config, tf_baseline, notices) if right else DEPTH_BASELINE * has_depth
        self.stereo = right is not None
        self.camera = replace(Camera.of(target, size, baseline), wide=wide)
        # Mapping the right image into the left's camera matrix also removes any difference of principal points.
        self._maps = [each.maps(target, raw) if each and not wide else None for each in (left, right)]

    def rectify(self, image: np.ndarray, side: int, interpolation: int = cv2.INTER_LINEAR) -> np.ndarray:
        maps = self._maps[side]
        return image if maps is None else cv2.remap(image, *maps, interpolation, borderMode=cv2.BORDER_REPLICATE)

    def disparity_from_depth(self, depth: np.ndarray, rectified: bool) -> np.ndarray:
        camera = self.camera
        if abs(depth.shape[1] / depth.shape[0] * camera.height / camera.width - 1) > SAME_SHAPE:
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
