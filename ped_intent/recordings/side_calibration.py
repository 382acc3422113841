"""Finds the calibration files that lie beside images or a video."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..sensors.calibration.files import Cameras, calibration_files, given_cameras, named_file, read_cameras
from ..sensors.frame_builder import FrameBuilder
from .recording import Recording


def _discovered(recording: Recording, folders: Sequence[Path]) -> Cameras:
    """A file that is not named for a camera may be there for another reason, so it only ever costs a notice."""
    files = [path for folder in folders if folder.is_dir() for path in calibration_files(folder)]
    files = [path for path in files if path.stem != "right"]
    if files and all("camchain" in path.name for path in files):
        files = files[:1]  # Kalibr's camchain-imucam repeats the cameras of its camchain
    if len(files) > 1:
        recording.notices.say_once(
            f"several calibration files were found ({', '.join(path.name for path in files)}), and none is used: "
            "choose with input.left_calibration and input.right_calibration"
        )
    elif files:
        try:
            cameras = read_cameras(files[0])
        except InputError as error:
            recording.notices.say_once(f"a calibration file was found and is not used: {error}")
        else:
            recording.facts["calibration"] = str(files[0])
            return cameras
    return [None, None]


def named_pair(folder: Path, left: str = "left", right: str = "right") -> tuple[Path | None, Path | None]:
    return named_file(folder, left), named_file(folder, right)


def calibrate(
    builder: FrameBuilder,
    recording: Recording,
    named: Sequence[tuple[Path | None, Path | None]],
    folders: Sequence[Path],
) -> None:
    """From the parameters, else the first left and right files that exist, else the one calibration in `folders`."""
    given = given_cameras(recording.config.input)
    left, right = next((pair for pair in named if pair[0]), named[0])
    if given[0]:
        found = [None, None] if given[1] else read_cameras(None, right)
    elif left:
        found = read_cameras(left, right)
        recording.facts["calibration"] = ", ".join(str(path) for path in (left, right) if path)
    else:
        found = _discovered(recording, folders)
        found[1] = found[1] or read_cameras(None, right)[1]
    for side in (0, 1):
        if calibration := given[side] or found[side]:
            builder.calibrate(side, calibration)
