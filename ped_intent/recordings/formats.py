"""Recognises a recording by its content."""

from __future__ import annotations

from pathlib import Path

from ..core.config import Config
from ..core.errors import InputError
from .folder import ImageFolder
from .kitti import KittiDrive
from .recording import Recording


def open_recording(path: Path | str, config: Config | None = None) -> Recording:
    path, config = Path(path), config or Config()
    if not path.exists():
        raise InputError(f"{path} does not exist: check the path")
    if (path / "image_02" / "data").is_dir() or (path / "image_00" / "data").is_dir():
        return KittiDrive(path, config)
    if (path / "left").is_dir() or (path / "img1").is_dir():
        return ImageFolder(path, config)
    # The bag libraries take a while to import, and only bags need them.
    from .bag import Bag
    from .bag_files import bag_files
    from .bag_salvage import magic

    path = path.parent if path.name == "metadata.yaml" else path
    if any(magic(file) for file in bag_files(path)):
        return Bag(path, config)
    raise InputError(
        f"{path} is not a recording: "
        "give a ROS bag, a KITTI raw drive, a folder with left/ (and right/), or a MOTChallenge folder with img1/"
    )
