"""Image files on disk."""

from __future__ import annotations

import re
from pathlib import Path

import cv2
import numpy as np

from ..core.errors import InputError

SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".tif", ".tiff", ".webp"}


def natural_order(paths: list[Path]) -> list[Path]:
    """2.png comes before 10.png."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits.group().zfill(24), path.name))


def list_images(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder: give a folder of images")
    paths = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith(".")]
    return natural_order(paths)


def decode_file(path: Path, flags: int) -> np.ndarray:
    try:
        data = np.fromfile(path, np.uint8)
        image = cv2.imdecode(data, flags) if data.size else None
    except (OSError, cv2.error) as error:
        raise InputError(f"cannot read {path} ({error}): check that the file exists and is an image") from error
    if image is None:
        raise InputError(f"{path} is not a readable image: replace or remove it")
    return image


def read_image(path: Path, keep_alpha: bool = False) -> np.ndarray:
    """8-bit BGR, or BGRA where asked for and present."""
    if keep_alpha:
        image = decode_file(path, cv2.IMREAD_UNCHANGED)
        if image.ndim == 3 and image.dtype == np.uint8:
            return image
    return decode_file(path, cv2.IMREAD_COLOR)
