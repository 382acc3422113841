"""The image around one person, prepared for sampling: HSI colour and propagated edges."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from ...compute.patches import as_colour, as_grey, cut_patch
from .shape import EDGE_NORMALS, edge_points

SIZE = (72, 64)  # px of the window
STATURE = 80  # px of a person's height in it
EDGE_REACH = 1.6  # px over which an edge's pull fades
CENTRE = 0.24  # statures below the top of the head: the middle of the upper body
DARK = 12  # grey levels added to the intensity, so that noise in a shadow is not saturated
NOISE_GRADIENT = 2  # grey levels; keeps a blank window from having edges
STRONG = 0.6  # the strength of a gradient a little over the window's mean
DIRECTION_SIGMA = 0.45  # of the sine of the angle between an edge and the outline; clothes are not smooth
OUTSIDE_FIT = 0.3  # of a point beyond the image: about that of clutter, so that the border neither draws nor repels
BLUR = (3, 3)  # px in the window, against noise in colours and gradients


def to_hsi(bgr: np.ndarray) -> np.ndarray:
    """Hue in turns, saturation, and intensity, each from 0 to 1."""
    blue, green, red = bgr[..., 0], bgr[..., 1], bgr[..., 2]
    intensity = (blue + green + red) / 3
    hue = np.arctan2(1.732 * (green - blue), 2 * red - green - blue) / (2 * np.pi)
    return np.stack(
        [hue, (intensity - np.minimum(np.minimum(blue, green), red)) / (intensity + DARK), intensity / 255], -1
    )


class Window:
    def __init__(self, image: np.ndarray, box: np.ndarray) -> None:
        height = box[3] - box[1]
        self._scale, self._centre = STATURE / height, np.array([(box[0] + box[2]) / 2, box[1] + CENTRE * height])
        self._patch = cut_patch(image, self._centre, SIZE[1] / self._scale, SIZE)
        self._limits = np.array(image.shape[1::-1])
        self._smooth = cv2.blur(as_colour(self._patch), BLUR).reshape(-1, 3).astype(np.float32)

    def _index(self, points: np.ndarray) -> np.ndarray:
        cells = ((points - self._centre) * self._scale + np.divide(SIZE, 2)).astype(int)
        return cells[..., 1].clip(0, SIZE[1] - 1) * SIZE[0] + cells[..., 0].clip(0, SIZE[0] - 1)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return (
            (points[..., 0] >= 0)
            & (points[..., 1] >= 0)
            & (points[..., 0] < self._limits[0])
            & (points[..., 1] < self._limits[1])
        )

    def colours(self, points: np.ndarray) -> np.ndarray:
        return to_hsi(self._smooth[self._index(points)])

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Roberts' cross, then each strong edge spreads its direction to the nearest pixels, at a fading strength."""
        grey = cv2.GaussianBlur(as_grey(self._patch).astype(np.float32), BLUR, 0)
        falling, rising = (
            cv2.filter2D(grey, -1, np.array(kernel, np.float32)) for kernel in ([[-1, 0], [0, 1]], [[0, -1], [1, 0]])
        )
        magnitude = np.hypot(falling, rising)
        strength = magnitude**2 / (magnitude**2 + magnitude.mean() ** 2 + NOISE_GRADIENT**2)
        strong = strength > STRONG
        if not strong.any():
            return np.zeros(grey.size), np.zeros(grey.size)
        distance, nearest = cv2.distanceTransformWithLabels(
            (~strong).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        direction = np.arctan2(rising, falling) + np.pi / 4
        source = nearest.ravel() - 1  # labels count the strong pixels from 1
        return strength[strong][source] * np.exp(-distance.ravel() / EDGE_REACH), direction[strong][source]

    def edge_fit(self, poses: np.ndarray) -> np.ndarray:
        """The mean over the outline, which is sturdier than the product."""
        strength, direction = self._edges
        points = edge_points(poses)
        index, inside = self._index(points), self.inside(points)
        fit = strength[index] * np.exp(-(np.sin(direction[index] - EDGE_NORMALS) ** 2) / (2 * DIRECTION_SIGMA**2))
        return np.where(inside, fit, OUTSIDE_FIT).mean(1)
