"""Sorts out the CameraInfo of several cameras that publish on one topic."""

from __future__ import annotations

from .camera import Calibration

MOST = 8  # cameras on one topic
OFFSET_DECIMALS = 4  # of a metre, to which two places on the baseline are one


class CameraInfos:
    def __init__(self) -> None:
        self._heard: dict[tuple[str, float], Calibration] = {}  # by frame and place on the baseline, oldest first

    def __len__(self) -> int:
        return len(self._heard)

    def add(self, frame: str, calibration: Calibration) -> None:
        key = frame.lstrip("/"), round(calibration.offset, OFFSET_DECIMALS)
        self._heard.pop(key, None)
        self._heard = dict([*self._heard.items(), (key, calibration)][-MOST:])

    def of(self, frame: str) -> Calibration | None:
        """The newest in that frame, or else the newest."""
        own = [each for (name, _), each in self._heard.items() if name == frame.lstrip("/")]
        return next(reversed(own or self._heard.values()), None)

    def pair(self, left_frame: str, right_frame: str) -> tuple[Calibration, Calibration] | None:
        """By their frames, or where those are the same, by Tx. None if they cannot be told apart."""
        frames = {name for name, _ in self._heard}
        left, right = self.of(left_frame), self.of(right_frame)
        if left and right and left is not right and {left_frame.lstrip("/"), right_frame.lstrip("/")} <= frames:
            return left, right
        by_place = {offset: each for (_, offset), each in self._heard.items()}
        return (by_place[min(by_place)], by_place[max(by_place)]) if len(by_place) == 2 else None
