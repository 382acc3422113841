"""Measures how much detail each cell of a picture has, at three scales."""

from __future__ import annotations

import cv2
import numpy as np

from ..compute import kernel_calls, kernels
from .thumbnail import halved


def cell_details(band: np.ndarray, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean second differences, by scale from fine to coarse and then across and down; and its mean grey."""
    if kernels.library:
        details, levels = np.empty((3, 2, rows, columns), np.float32), np.empty((rows, columns), np.float32)
        kernel_calls.CellDetails(
            height=len(band), width=band.shape[1], band=band, rows=rows, columns=columns, details=details, levels=levels
        ).run()
        return details, levels

    def means(values: np.ndarray) -> np.ndarray:
        return cv2.resize(values, (columns, rows), interpolation=cv2.INTER_AREA)

    def differences(plane: np.ndarray) -> list[np.ndarray]:
        return [means(abs(cv2.Sobel(plane, cv2.CV_32F, dx, dy, ksize=1))) for dx, dy in ((2, 0), (0, 2))]

    half = halved(fine := band.astype(np.float32))
    return np.array([differences(each) for each in (fine, half, halved(half))]), means(half)
