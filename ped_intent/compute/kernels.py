"""Loads the kernels of kernels/. Each has a slower twin in NumPy or OpenCV, which runs where they were not built."""

from __future__ import annotations

import ctypes
import logging
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

INTERFACE = 5  # as in kernels/interface.cpp; a library left from another release is not called
SWITCH = "PED_INTENT_KERNELS"


def load(folder: Path) -> ctypes.CDLL | None:
    """The newest that fits: a checkout holds one for each Python that it was installed with."""
    for path in sorted(folder.glob("_kernels*.so"), key=os.path.getmtime, reverse=True):
        with suppress(OSError, AttributeError):
            found = ctypes.CDLL(str(path))
            if found.interface_version() == INTERFACE:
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
