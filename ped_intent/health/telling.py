"""Which faults are worth a notice."""

from __future__ import annotations

from collections.abc import Collection

from ..core.notices import Notices
from .faults import Fault, in_order

# The first is normal; the others are said where their cause is known.
UNTOLD = (Fault.WARMING_UP, Fault.MOTION_UNKNOWN, Fault.PICTURE_TURNED)
UNSURE = (Fault.PAIR_MISALIGNED,)  # on its first frame, a late eye looks the same


def worth_telling(faults: Collection[Fault], before: Collection[Fault]) -> list[Fault]:
    """`before` are those of the frame before."""
    return [fault for fault in in_order(faults) if fault not in UNTOLD and (fault not in UNSURE or fault in before)]


def tell(notices: Notices, faults: Collection[Fault], before: Collection[Fault]) -> None:
    for fault in worth_telling(faults, before):
        notices.say_once(fault.notice)
