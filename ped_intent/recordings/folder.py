"""Folders of images: left/ and right/ with calibration files, or a MOTChallenge sequence."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2

from ..core.config import Config
from ..core.errors import InputError
from ..core.text_files import read_text
from ..core.types import Frame
from ..sensors.calibration import from_yaml
from ..sensors.framer import Framer
from ..sensors.image_decoding import ImageDecoder
from .image_files import decode_file, list_images
from .recording import LazyFrame, Recording

DEFAULT_FPS = 10.0


class ImageSequence(Recording):
    """Image files with known stamps."""

    def __init__(self, path: Path, config: Config, left_folder: Path, right_folder: Path) -> None:
        super().__init__(path, config)
        self._left = list_images(left_folder)
        if not self._left:
            raise InputError(f"{left_folder} holds no images: put PNG or JPEG files there")
        self._right = (
            _partners(self._left, list_images(right_folder))
            if right_folder.is_dir() and config.input.right_topic != "none"
            else None
        )
        self.count = len(self._left)
        self._stamps: Sequence[int] = ()

    def _framer(self) -> Framer:
        return Framer(self.config, self.notices)

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        framer, decoder = self._framer(), ImageDecoder(self.config.input.bit_depth)
        return (partial(self._frame, framer, decoder, index) for index in range(self.count))

    def _frame(self, framer: Framer, decoder: ImageDecoder, index: int) -> Frame | None:
        if not framer.in_order(self._stamps[index]):
            return None
        left, right = decoder.to_8_bit(decode_file(self._left[index], cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)), None
        if self._right:
            if (path := self._right[index]) is None:
                raise InputError(f"{self._left[index].name} has no right image: add it, or remove the left one")
            right = decoder.to_8_bit(
                decode_file(path, cv2.IMREAD_ANYDEPTH | (cv2.IMREAD_ANYCOLOR * self.config.input.swap_cameras))
            )
        return framer.frame(self._stamps[index], left, right)


def _partners(left: list[Path], right: list[Path]) -> list[Path | None]:
    """By the numbers in the names, so that one missing file does not shift all later pairs."""

    def number(path: Path) -> tuple[str, ...]:
        return tuple(digits.lstrip("0") for digits in re.findall(r"\d+", path.stem)) or (path.stem,)

    by_number = {number(path): path for path in right}
    partners = [by_number.get(number(path)) for path in left]
    if len(left) == len(right) and partners.count(None) > len(left) / 2:
        return list(right)
    if right and not any(partners):
        raise InputError(
            f"the {len(left)} left and {len(right)} right images cannot be paired: give partners the same name"
        )
    return partners if right else []


class ImageFolder(ImageSequence):
    def __init__(self, path: Path, config: Config) -> None:
        mot = (path / "img1").is_dir()
        super().__init__(path, config, path / ("img1" if mot else "left"), path / "right")
        self.kind = "MOTChallenge folder" if mot else "image folder"
        fps = config.input.fps or self._stated_rate()
        self._stamps = [round(index * 1e9 / fps) for index in range(self.count)]

    def _stated_rate(self) -> float:
        info = self.path / "seqinfo.ini"
        stated = (
            re.search(r"framerate\s*=\s*(\d+(?:[.,]\d+)?)", read_text(info), re.IGNORECASE) if info.exists() else None
        )
        if stated and (rate := float(stated.group(1).replace(",", "."))):
            return rate
        self.notices.say_once(f"no frame rate is stated: assuming {DEFAULT_FPS:g} Hz; give it with --fps")
        return DEFAULT_FPS

    def _framer(self) -> Framer:
        framer = super()._framer()
        for side, name in enumerate(("left", "right")):
            for path in (self.path / f"{name}.yaml", self.path / f"{name}.yml"):
                if path.exists():
                    framer.calibrate(side, from_yaml(path))
        return framer
