"""The compiled kernels of kernels/. Each has a slower twin in NumPy or OpenCV, which runs where they were not built."""

from __future__ import annotations

import ctypes
import logging
import os
from contextlib import suppress
from ctypes import c_double, c_int
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

INTERFACE = 1  # as in kernels/interface.cpp; a library left from another release is not called
SWITCH = "PED_INTENT_KERNELS"
_U8, _I16, _I32, _F32, _F64 = (
    np.ctypeslib.ndpointer(kind, flags=("C_CONTIGUOUS", "ALIGNED"))
    for kind in (np.uint8, np.int16, np.int32, np.float32, np.float64)
)
_ARGUMENTS: dict[str, list[Any]] = {
    "match": [_U8, _U8, *[c_int] * 7, _I16],
    "person_disparities": [_U8, c_int, _U8, c_int, _F32, c_int, c_int, _I32, _F64, c_int, _F64, _U8],
    "merge_overlaps": [_F64, _F64, c_int, c_double, c_double, _F64, _F64],
    "best_sums": [_F64, c_int, c_int, _F64, c_int, _F64],
    "fill_grid": [_F32, _F32, c_int, c_int, _F32, _F32, _F32, _F64, c_double, _F64, c_int, c_int, _F32],
    "roll_out": [c_int, c_int, c_int, c_double, *[_F64] * 14],
}


def load(folder: Path) -> ctypes.CDLL | None:
    """The newest that fits: a checkout holds one for each Python that it was installed with."""
    for path in sorted(folder.glob("_kernels*.so"), key=os.path.getmtime, reverse=True):
        with suppress(OSError, AttributeError):
            found = ctypes.CDLL(str(path))
            if found.interface_version() == INTERFACE:
                for name, arguments in _ARGUMENTS.items():
                    getattr(found, name).argtypes = arguments
                return found
    return None


_wanted = os.environ.get(SWITCH) != "0"
library = load(Path(__file__).parent) if _wanted else None


@cache
def warn_if_missing() -> None:
    if _wanted and not library:
        logging.getLogger("ped_intent").warning(
            "the compiled kernels are missing or out of date, so this runs more slowly: "
            "install a C++ compiler, then install or build ped_intent again"
        )


def dense(array: Any, shape: tuple[int, ...], kind: type = np.float64) -> np.ndarray:
    """As a kernel needs it. Kernels trust the sizes they are told, so this is where a wrong shape is stopped."""
    array = np.ascontiguousarray(array, kind)
    if array.shape != shape:
        raise ValueError(f"an array of shape {array.shape} was given where {shape} is needed")
    return array if array.flags.aligned else array.copy()
