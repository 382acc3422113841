"""Folders of images: one camera's, a pair's, or a MOTChallenge sequence."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from ...core.config import Config
from ...core.errors import InputError
from ...core.types import Frame
from ...files.text_files import read_text
from ...sensors.frame_builder import FrameBuilder
from ...sensors.image_decoding import ImageDecoder
from ..recording import LazyFrame, Recording
from ..side_calibration import calibrate, named_pair
from .files import decode_file, list_images
from .names import Series, frame_stamps, listed_stamps, partners, read_names

TIME_LISTS = ("times.txt", "timestamps.txt")
CAMERA_FOLDERS = (
    ("img1", "right"),
    ("left", "right"),
    ("Left", "Right"),
    ("cam0", "cam1"),
    ("image_left", "image_right"),
    ("left_images", "right_images"),
)


def images_in(folder: Path) -> list[Path]:
    if not (paths := list_images(folder)):
        raise InputError(f"{folder} holds no images: put PNG or JPEG files there")
    return paths


class ImageSequence(Recording):
    """Image files with known stamps. Each layout says which through `_use`."""

    def _use(self, left: Series, right: Series | None, stamps: Sequence[int]) -> None:
        self._left, self._stamps, self.count = left.paths, stamps, len(left.paths)
        self.span = (max(stamps) - min(stamps)) * 1e-9 if len(stamps) else None
        self._right = None
        if right and right.paths:
            self._right = partners(left, right, self.config.input.max_stamp_skew, self.notices)

    def _right_images(self, folder: Path) -> list[Path]:
        return list_images(folder) if folder.is_dir() and self.config.input.right_topic != "none" else []

    def _builder(self) -> FrameBuilder:
        return FrameBuilder(self.config, self.notices)

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        builder, decoder = self._builder(), ImageDecoder(self.config.input.bit_depth)
        return (partial(self._frame, builder, decoder, index) for index in range(self.count))

    def _image(self, path: Path, side: int, decoder: ImageDecoder) -> np.ndarray:
        colour = side == 0 or self.config.input.swap_cameras
        return decoder.to_8_bit(decode_file(path, cv2.IMREAD_ANYDEPTH | (cv2.IMREAD_ANYCOLOR * colour)))

    def _frame(self, builder: FrameBuilder, decoder: ImageDecoder, index: int) -> Frame | None:
        if not builder.in_order(self._stamps[index]):
            return None
        left, right = self._image(self._left[index], 0, decoder), None
        if self._right:
            if (path := self._right[index]) is None:
                raise InputError(f"{self._left[index].name} has no right image: add it, or remove the left one")
            right = self._image(path, 1, decoder)
        return builder.frame(self._stamps[index], left, right)


def camera_folders(path: Path) -> tuple[Path, Path] | None:
    return next(((path / left, path / right) for left, right in CAMERA_FOLDERS if (path / left).is_dir()), None)


def _split_sides(paths: list[Path]) -> tuple[list[Path], list[Path]]:
    """Both cameras' images in one folder, such as left01.png and right01.png."""
    for words in (("left", "right"), ("cam0", "cam1"), (r"(?<![a-z])l(?![a-z])", r"(?<![a-z])r(?![a-z])")):
        left, right = ([path for path in paths if re.search(word, path.stem.lower())] for word in words)
        if left and right and len({*left, *right}) == len(left) + len(right) == len(paths):
            return left, right
    return paths, []


class ImageFolder(ImageSequence):
    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        self._folders = camera_folders(path)
        self.kind = "MOTChallenge folder" if (path / "img1").is_dir() else "image folder"
        if self._folders:
            left, right = images_in(self._folders[0]), self._right_images(self._folders[1])
        else:
            left, right = _split_sides(images_in(path))
            right = [] if config.input.right_topic == "none" else right
        fps = config.input.fps or self._stated_rate()
        sides = [read_names(paths, self.notices, counted=bool(fps)) for paths in (left, right)]
        self._use(sides[0], sides[1], frame_stamps(self._with_listed_times(sides[0]), fps, self.notices))

    def _with_listed_times(self, series: Series) -> Series:
        """A list beside numbered images, with one time on each line."""
        source = next((path for name in TIME_LISTS if (path := self.path / name).is_file()), None)
        if source is None or series.stamped:
            return series
        words = re.sub(r"#.*", "", read_text(source, comment="#")).split()
        if len(words) == len(series.paths) and all(
            re.fullmatch(r"\d+(\.\d+([eE][+-]?\d\d?)?)?", word) for word in words
        ):
            return Series(series.paths, listed_stamps(words), stamped=True)
        self.notices.say_once(f"{source.name} is not used: it needs one number a line for each of the images")
        return series

    def _stated_rate(self) -> float:
        info = self.path / "seqinfo.ini"
        stated = (
            re.search(r"framerate\s*=\s*(\d+(?:[.,]\d+)?)", read_text(info), re.IGNORECASE) if info.exists() else None
        )
        return float(stated.group(1).replace(",", ".")) if stated else 0.0

    def _builder(self) -> FrameBuilder:
        builder, named = super()._builder(), [named_pair(self.path)]
        builder.pictures_only = self.for_replay
        if self._folders:
            named.append(named_pair(self.path, self._folders[0].name, self._folders[1].name))
        calibrate(builder, self, named, [self.path])
        return builder
