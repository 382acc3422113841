"""Image files on disk."""

from __future__ import annotations

import mmap
import re
from pathlib import Path

import cv2
import numpy as np

from ...core.config import MAX_IMAGE_SIDE
from ...core.errors import InputError
from ...sensors.image_headers import stated_size

SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff", ".webp"}
LONGEST_NUMBER = 24  # digits to which numbers in names are padded; a stamp in nanoseconds has 19


def natural_order(paths: list[Path]) -> list[Path]:
    """2.png comes before 10.png."""
    return sorted(
        paths, key=lambda path: re.sub(r"\d+", lambda digits: digits.group().zfill(LONGEST_NUMBER), path.name)
    )


def list_images(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: give a folder of images")
    paths = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]
    return natural_order(paths)


def image_size(path: Path) -> tuple[int, int] | None:
    """From the header alone; None for a file that is no image."""
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return stated_size(data)
    except ValueError:  # an empty file
        return None
    except OSError:  # some network file systems cannot map
        return stated_size(path.read_bytes())


def decode_file(path: Path, flags: int, any_shape: bool = False) -> np.ndarray:
    """`any_shape` limits the number of pixels, and not each side: a photograph need not fit the pipeline."""
    try:
        size = image_size(path)
        if size and (size[0] * size[1] > MAX_IMAGE_SIDE**2 if any_shape else max(size) > MAX_IMAGE_SIDE):
            raise InputError(f"{path} is {size[0]}x{size[1]}; each side must be at most {MAX_IMAGE_SIDE} px: resize it")
        image = cv2.imdecode(np.fromfile(path, np.uint8), flags) if size else None
    except (OSError, cv2.error) as error:
        raise InputError(f"cannot read {path} ({error}): check that the file exists and is an image") from error
    if image is None:
        raise InputError(f"{path} is not a readable image: replace or remove it")
    return image


def read_image(path: Path, keep_alpha: bool = False) -> np.ndarray:
    """8-bit BGR, or BGRA where asked for and present."""
    if keep_alpha:
        image = decode_file(path, cv2.IMREAD_UNCHANGED, any_shape=True)
        if image.ndim == 3 and image.dtype == np.uint8:
            return image
    return decode_file(path, cv2.IMREAD_COLOR, any_shape=True)
