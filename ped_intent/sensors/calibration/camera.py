"""One camera's calibration, from CameraInfo or a file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from ...core.errors import InputError
from ...core.notices import Notices
from ...core.parameters import did_you_mean

FISHEYE = ("equidistant", "fisheye", "kannala_brandt")
MODELS = ("plumb_bob", "rational_polynomial", *FISHEYE)
FISHEYE_COEFFICIENTS = 4  # of distortion, in OpenCV's fisheye model
MOST_COEFFICIENTS = 14  # in its pinhole model
LARGEST_NUMBER = 1e8  # in a calibration; a larger one is as bad as infinite
LEAST_FOCAL = 10  # px; a shorter focal length is a placeholder
ROTATION_TOLERANCE = 0.02  # by which R·Rᵀ may differ from the identity, as R may have been rounded
SAME_SHAPE = 0.01  # share by which the aspect ratio may change in a resize
SAME_MATRIX = 1e-3  # px within which an image needs no remapping
NO_TURN = 1e-7  # rad, likewise


@dataclass(frozen=True)
class Calibration:
    size: tuple[int, int]
    intrinsics: np.ndarray
    model: str
    distortion: np.ndarray
    rectification: np.ndarray
    projection: np.ndarray

    @staticmethod
    def of(size: tuple[int, int], k: Any, model: str, d: Any, r: Any, p: Any) -> Calibration:
        """Checks the numbers, and fills in an R, K or P that was left zero."""
        intrinsics = np.reshape(k, (3, 3)).astype(float)
        distortion = np.ravel(d).astype(float)
        rectification = np.reshape(r, (3, 3)).astype(float)
        projection = np.reshape(p, (3, 4)).astype(float)
        if not all((abs(each) < LARGEST_NUMBER).all() for each in (intrinsics, distortion, rectification, projection)):
            raise InputError("the calibration holds numbers that are not finite: calibrate the camera again")
        if not projection[0, 0]:
            projection = np.column_stack([intrinsics, np.zeros(3)])
        intrinsics = intrinsics if intrinsics[0, 0] else projection[:, :3].copy()
        rectification = rectification if rectification.any() else np.eye(3)
        if min(projection[0, 0], projection[1, 1], intrinsics[0, 0], intrinsics[1, 1]) < LEAST_FOCAL:
            raise InputError(
                "the camera is not calibrated (its focal length is zero): "
                "calibrate it, or give input.left_calibration and input.right_calibration"
            )
        if abs(rectification @ rectification.T - np.eye(3)).max() > ROTATION_TOLERANCE:
            raise InputError("the calibration's R is not a rotation: calibrate the camera again")
        model = model.strip().lower() or "plumb_bob"
        if distortion.any() and model not in MODELS:
            raise InputError(
                f"the distortion model '{model}' is not supported: "
                f"use plumb_bob, rational_polynomial or equidistant{did_you_mean(model, MODELS)}"
            )
        length = FISHEYE_COEFFICIENTS if model in FISHEYE else MOST_COEFFICIENTS
        if distortion[length:].any():
            raise InputError(
                f"{len(distortion)} distortion coefficients are too many for {model}: check distortion_model"
            )
        return Calibration(
            size,
            intrinsics,
            model,
            np.append(distortion, np.zeros(MOST_COEFFICIENTS))[:length],
            rectification,
            projection,
        )

    @staticmethod
    def ideal(size: tuple[int, int], projection: np.ndarray) -> Calibration:
        return Calibration.of(size, projection[:, :3], "", [], np.eye(3), projection)

    @property
    def offset(self) -> float:
        """The camera's place along the baseline, from Tx = -fx · B."""
        return float(-self.projection[0, 3] / self.projection[0, 0])

    @property
    def plainly_wide(self) -> bool:
        """An equidistant lens with nothing to correct, and no other view asked for."""
        unchanged = np.array_equal(self.intrinsics, self.projection[:, :3]) and np.allclose(
            self.rectification, np.eye(3)
        )
        return self.model in FISHEYE and unchanged and not self.distortion.any()

    @property
    def describes_a_rectified_image(self) -> bool:
        """As OAK drivers mark one, whatever they call it: they zero D and set R's diagonal, and leave the rest of R."""
        reset = (self.rectification.diagonal() == 1).all() and (self.rectification != np.eye(3)).any()
        return not self.distortion.any() and bool(reset or self.model == "rational_polynomial")

    def same_as(self, other: Calibration | None) -> bool:
        return other is not None and all(
            np.array_equal(mine, theirs) for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )

    def _windowed(self, corner: tuple[int, int], scale: np.ndarray, size: tuple[int, int]) -> Calibration:
        shift = (0.5 - np.array(corner)) * scale - 0.5
        change = np.array([[scale[0], 0, shift[0]], [0, scale[1], shift[1]], [0, 0, 1]])
        return replace(self, size=size, intrinsics=change @ self.intrinsics, projection=change @ self.projection)

    def fitted_to(self, size: tuple[int, int], notices: Notices) -> Calibration:
        if self.size == size or not all(self.size):
            return replace(self, size=size)
        scale = np.divide(size, self.size)
        sizes = "the calibration is for {}x{} but the images are {}x{}".format(*self.size, *size)
        if abs(scale[0] / scale[1] - 1) > SAME_SHAPE:
            raise InputError(f"{sizes}, another shape: calibrate at this size, or state the crop as CameraInfo's roi")
        notices.say_once(f"{sizes}: scaling it, which is right only if they were resized and not cropped")
        return self._windowed((0, 0), scale, size)

    def maps(self, target: np.ndarray, raw: bool) -> tuple[np.ndarray, np.ndarray] | None:
        """Remap tables into the camera matrix `target`; None where the image is there already."""
        source, turn = (self.intrinsics, self.rectification) if raw else (self.projection[:, :3], np.eye(3))
        fisheye = raw and self.model in FISHEYE
        if (
            not fisheye
            and not (raw and self.distortion.any())
            and np.allclose(source, target, rtol=0, atol=SAME_MATRIX)
            and np.allclose(turn, np.eye(3), atol=NO_TURN)
        ):
            return None
        make: Any = cv2.fisheye.initUndistortRectifyMap if fisheye else cv2.initUndistortRectifyMap
        return make(source, self.distortion if raw else np.zeros(5), turn, target, self.size, cv2.CV_16SC2)


def from_camera_info(message: Any) -> Calibration:
    # ROS 1 has capitals.
    k, d, r, p = (getattr(message, name if hasattr(message, name) else name.upper()) for name in "kdrp")
    calibration = Calibration.of((message.width, message.height), k, message.distortion_model, d, r, p)
    roi, binning = message.roi, np.maximum([message.binning_x, message.binning_y], 1)
    size = np.array([roi.width or message.width, roi.height or message.height]) // binning
    return calibration._windowed((roi.x_offset, roi.y_offset), 1 / binning, (int(size[0]), int(size[1])))
