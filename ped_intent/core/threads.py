"""Keeps the numeric libraries to one thread each: the stages are what runs in parallel."""

from __future__ import annotations

import os


def limit_threads() -> None:
    """Call before NumPy or OpenCV is imported. The user's own settings win."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(name, "1")
