"""Decodes with OpenCV, for machines without PyAV. It tells nothing of fields, streams or damage."""

from __future__ import annotations

import os
from collections.abc import Generator
from pathlib import Path

import cv2

from .files import ffmpeg_name
from .picture import Picture
from .reader import Reader

RETRIES = 30  # reads in a row that may fail in a damaged stretch before the file counts as ended
GET_PYAV = "run 'pip install --upgrade av'"


def open_capture(path: Path) -> cv2.VideoCapture:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # quiet: what went wrong is said in our own words
    with ffmpeg_name(path) as name:
        capture = cv2.VideoCapture(name, cv2.CAP_FFMPEG)
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)  # a phone stores its rotation beside the pixels
    return capture


class OpenCvReader(Reader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        capture = open_capture(path)
        if not capture.isOpened():
            raise self._refusal(f"is damaged, or OpenCV lacks its codec: {GET_PYAV}, or copy the file again")
        size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        rate, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        across, down = capture.get(cv2.CAP_PROP_SAR_NUM), capture.get(cv2.CAP_PROP_SAR_DEN)
        if capture.get(cv2.CAP_PROP_ORIENTATION_META) % 180:
            across, down = down, across
        capture.release()
        self._take(size, rate, count)
        self._pixel_shape = across / down if across > 0 and down > 0 else 1.0
        self.remarks.append(
            "PyAV is missing or too old, so OpenCV decodes the video, and interlacing, damage and further streams "
            f"go unnoticed: {GET_PYAV}"
        )

    def pictures(self, every: int = 1) -> Generator[Picture, None, None]:
        capture, made, failures = open_capture(self.path), 0, 0
        try:
            while failures < RETRIES:
                if not capture.grab():
                    failures += 1
                    continue
                if made % every == 0 and (image := capture.retrieve()[1]) is not None:
                    stated = capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3 * self.has_times
                    # Older OpenCV gives time 0 for the frames that the decoder held back to the end.
                    yield Picture(image, stated or None, self._pixel_shape, lost_before=failures)
                made, failures = made + 1, 0
        finally:
            capture.release()
