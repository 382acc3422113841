"""What every kind of recording offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

from ..core.config import Config
from ..core.errors import InputError
from ..core.notices import Notices
from ..core.types import Frame
from ..sensors.frame_builder import RigError

MOST_RIG_FAULTS = 5  # frames in a row that show one before it is believed; the first may be half exposed
MOST_SKIPPED_AT_START = 50  # frames; with none usable by then, the rest will be no better

LazyFrame = Callable[[], "Frame | None"]


class Recording(ABC):
    kind: str
    count: int  # of frames; for a bag an upper bound
    span: float | None = None  # s from the first message or frame to the last, on any topic; None if not known
    for_replay = False  # the nodes that get its frames will find the car's motion in the images themselves

    def __init__(self, path: Path, config: Config) -> None:
        self.path, self.config, self.notices = path, config, Notices()
        self.facts: dict[str, str] = {}

    @abstractmethod
    def _lazy_frames(self) -> Iterator[LazyFrame]: ...

    def frames(self) -> Iterator[tuple[int, Frame]]:
        """Numbered frames, one at a time. An unreadable frame is skipped with a notice, and its number with it."""
        number, usable, rig_faults = 0, 0, 0
        first_error: InputError | None = None
        for make in self._lazy_frames():
            try:
                frame = make()
            except InputError as error:
                first_error, rig_faults = first_error or error, rig_faults + isinstance(error, RigError)
                if rig_faults >= MOST_RIG_FAULTS or (not usable and number >= MOST_SKIPPED_AT_START):
                    raise
                if usable:
                    self.notices.say(f"a frame was skipped: {error}")
                number += 1
                continue
            if frame:
                if first_error and not usable:
                    self.notices.say(f"the first {number} frames were skipped: {first_error}")
                yield number, frame
                number, usable, rig_faults = number + 1, usable + 1, 0
        if not usable:
            raise first_error or InputError(f"{self.path} holds no usable frame: run 'ped-intent doctor' on it")
