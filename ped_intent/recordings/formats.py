"""Recognises a recording by its content."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..core.config import Config
from ..core.errors import InputError
from .images.euroc import EurocSequence, sensors_folder
from .images.files import list_images
from .images.folder import ImageFolder, camera_folders
from .kitti.benchmarks import is_kitti, open_kitti, tracking_sequences
from .recording import Recording
from .unsupported import data_set, refusal
from .video import Video, is_video, list_videos
from .video.drive import drive_in, looks_ahead

DEEPEST = 3  # folders down in which recordings are looked for, to name them: KITTI's dataset/sequences/00
MOST_FOLDERS = 300  # looked into on each level, in case the path is a home folder
MOST_NAMED = 4


def _has_bag_names(folder: Path) -> bool:
    names = set(os.listdir(folder))
    names -= {"results.mcap"} if "frames.jsonl" in names else set()  # an earlier run's, written beside its images
    return any(re.search(r"\.(mcap|db3|bag)(\.|$)", name) for name in names)


def _open_bag(path: Path, config: Config) -> Recording | None:
    if path.is_dir() and not _has_bag_names(path):
        return None
    # The bag libraries take a while to import, and only bags need them.
    from .bags.files import bag_files
    from .bags.recording import Bag
    from .bags.salvage import magic

    return Bag(path, config) if any(magic(file) for file in bag_files(path)) else None


def _open_folder(path: Path, config: Config) -> Recording | None:
    if not (path / "left").is_dir() and not (path / "img1").is_dir():
        if bag := _open_bag(path, config):
            return bag
        if sensors := sensors_folder(path):
            return EurocSequence(path, config, sensors)
    if camera_folders(path):
        return ImageFolder(path, config)
    images, videos = list_images(path), list_videos(path)
    if len(images) > len(videos):  # no more than that are the videos' thumbnails
        # A stray picture, such as a map, does not make a recording of the folder above the real ones.
        return None if len(images) == 1 and _recordings_in(path) else ImageFolder(path, config)
    if drive := drive_in(path):
        return Video(path, config, drive)
    return Video(videos[0], config) if len(videos) == 1 else None


def _is_recording(folder: Path) -> bool:
    layout = is_kitti(folder) or sensors_folder(folder) or camera_folders(folder)
    return bool(layout or _has_bag_names(folder) or len(list_images(folder)) > 1 or drive_in(folder))


def _recordings_in(path: Path) -> list[Path]:
    """Those on the highest level that has any."""
    folders = [path]
    for _ in range(DEEPEST):
        if found := [each for folder in folders for each in (*tracking_sequences(folder), *list_videos(folder))]:
            return found
        below = (each for folder in folders for each in sorted(folder.iterdir()) if not each.name.startswith("."))
        folders = [each for each in below if os.access(each, os.R_OK | os.X_OK) and each.is_dir()][:MOST_FOLDERS]
        if found := [folder for folder in folders if _is_recording(folder)]:
            return found
    return []


def _front_camera(recordings: list[Path]) -> Path | None:
    """Where a dashcam gives each of its cameras a folder."""
    folders = [each if each.is_dir() else each.parent for each in recordings]
    ahead = [looks_ahead(folder.name) if list_videos(folder) else None for folder in folders]
    return recordings[ahead.index(True)] if ahead.count(True) == 1 and None not in ahead else None


def open_recording(path: Path | str, config: Config | None = None) -> Recording:
    path, config = Path(path), config or Config()
    if not path.exists():
        raise InputError(f"{path} does not exist: check the path")
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.is_dir():
        recording = Video(path, config) if is_video(path) else _open_bag(path, config)
    else:
        recording = open_kitti(path, config) or _open_folder(path, config)
    if recording:
        return recording
    if path.is_dir() and (known := data_set(path)):
        raise InputError(known)
    inside = _recordings_in(path) if path.is_dir() else []
    if len(inside) == 1:
        recording = open_recording(inside[0], config)
        recording.notices.say_once(f"using {inside[0]}, the only recording in {path}")
        return recording
    if front := _front_camera(inside):
        recording = open_recording(front, config)
        recording.notices.say_once(f"using {front}, by its name the front camera's")
        return recording
    if inside:
        names = ", ".join(str(each) for each in inside[:MOST_NAMED]) + (", ..." if len(inside) > MOST_NAMED else "")
        raise InputError(
            f"{path} is not a recording but holds several, {len(inside)} in all ({names}): "
            "give one of them, or give 'ped-intent run' all of them"
        )
    raise InputError(refusal(path))
