"""What either decoding library tells of a video file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator
from pathlib import Path

from ...core.errors import InputError
from ...sensors.image_decoding import check_size
from ..images.names import DEFAULT_FPS
from .files import is_bare, lacks_index
from .picture import Picture

FASTEST = 1000.0  # Hz; a higher stated rate is the container's clock, not the camera's
MOST_FRAMES = 10**9  # a larger count is garbage


class Reader(ABC):
    size: tuple[int, int]
    rate: float  # Hz
    count: int  # of frames, as stated; 0 if not known

    def __init__(self, path: Path) -> None:
        self.path, self.has_times = path, not is_bare(path)
        self.tags: dict[str, str] = {}
        self.remarks: list[str] = []  # for the user

    @abstractmethod
    def pictures(self, every: int = 1) -> Generator[Picture, None, None]:
        """From the start. With `every`, those in between are decoded and no more."""

    def _take(self, size: tuple[int, int], rate: float, count: float) -> None:
        try:
            check_size(*size)
        except InputError as error:
            raise InputError(f"{self.path}: {str(error).removesuffix(' at the driver')}") from error
        self.size, self.rate = size, rate if 0 < rate <= FASTEST else DEFAULT_FPS
        self.count = round(count) if 0 < count < MOST_FRAMES else 0

    def _refusal(self, otherwise: str) -> InputError:
        if lacks_index(self.path):
            return InputError(
                f"{self.path} was cut short before its index was written, so no player can open it: copy it again, "
                "let the camera repair it on its card, or rebuild it with 'untrunc SOUND.mp4 FILE', where SOUND.mp4 "
                "is a whole file from the same camera"
            )
        return InputError(f"{self.path} {otherwise}")
