"""KITTI raw drives, synced and rectified."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.errors import InputError
from ..core.text_files import read_text
from ..ego_motion.history import EgoHistory, Pose
from ..ego_motion.mount import Mount
from ..sensors.calibration import Calibration
from ..sensors.framer import Framer
from .folder import ImageSequence

EARTH_RADIUS = 6378137.0
IMU_HEIGHT = 0.93  # m above the road, from the data set's drawing of its car


def read_matrices(path: Path) -> dict[str, np.ndarray]:
    matrices = {}
    for line in read_text(path).splitlines():
        name, *values = line.replace(":", " ", 1).split() or [""]
        try:
            matrices[name] = np.array(values, float)
        except ValueError:
            continue  # such as calib_time
    return matrices


def homogeneous(rotation: np.ndarray, translation: np.ndarray | Sequence[float] = (0, 0, 0)) -> np.ndarray:
    return np.vstack([np.column_stack([rotation.reshape(3, 3), translation]), [0, 0, 0, 1]])


def oxts_poses(stamps: Sequence[int], records: np.ndarray) -> list[Pose]:
    """On a local Mercator plane whose origin and x axis are the first record's."""
    latitude, longitude, yaw = np.radians(records[:, 0]), np.radians(records[:, 1]), records[:, 5]
    place = EARTH_RADIUS * np.cos(latitude[0]) * (longitude + 1j * np.log(np.tan(np.pi / 4 + latitude / 2)))
    place = (place - place[0]) * np.exp(-1j * yaw[0])
    return [
        Pose(stamp, complex(at), float(heading), complex(*record[8:10]), float(record[22]))
        for stamp, at, heading, record in zip(stamps, place, yaw - yaw[0], records, strict=True)
    ]


def _read_stamps(path: Path) -> list[int]:
    try:
        return [
            int(np.datetime64(line.strip(), "ns").astype(np.int64))
            for line in read_text(path).splitlines()
            if line.strip()
        ]
    except ValueError as error:
        raise InputError(f"{path} holds a line that is no time stamp ({error}): restore the file") from error


def _by_number(paths: Sequence[Path], stamps: list[int], source: Path) -> list[int]:
    """A file's name is its line in timestamps.txt, so that a drive with files removed still reads right."""
    if not all(path.stem.isdigit() and int(path.stem) < len(stamps) for path in paths):
        raise InputError(f"{source} has {len(stamps)} lines, too few for the files beside it: restore the file")
    return [stamps[int(path.stem)] for path in paths]


class KittiDrive(ImageSequence):
    kind = "KITTI raw drive"

    def __init__(self, path: Path, config: Config) -> None:
        self._cameras = ("02", "03") if (path / "image_02").is_dir() else ("00", "01")
        left, right = (path / f"image_{camera}" for camera in self._cameras)
        super().__init__(path, config, left / "data", right / "data")
        self._stamps = _by_number(self._left, _read_stamps(left / "timestamps.txt"), left / "timestamps.txt")

    def _calibration_file(self, name: str) -> Path | None:
        folders = (self.path, self.path.absolute().parent, self.path.resolve().parent)
        return next((folder / name for folder in folders if (folder / name).exists()), None)

    def _framer(self) -> Framer:
        framer, source = super()._framer(), self._calibration_file("calib_cam_to_cam.txt")
        if source is None:
            raise InputError(
                f"calib_cam_to_cam.txt is not in {self.path} or the folder above: "
                "unpack that day's calibration archive there"
            )
        try:
            cameras = read_matrices(source)
            for side, camera in enumerate(self._cameras):
                width, height = cameras[f"S_rect_{camera}"].astype(int).tolist()
                framer.calibrate(side, Calibration.ideal((width, height), cameras[f"P_rect_{camera}"].reshape(3, 4)))
            framer.mount = Mount.of(self.config.mount, self._camera_in_base(cameras))
        except (KeyError, ValueError) as error:
            raise InputError(
                f"the calibration beside {source} is incomplete ({error}): restore KITTI's files"
            ) from error
        if (self.path / "oxts" / "data").is_dir() and self.config.input.odometry_topic != "none":
            framer.ego = self._odometry()
        return framer

    def _camera_in_base(self, cameras: dict[str, np.ndarray]) -> np.ndarray | None:
        projection = cameras[f"P_rect_{self._cameras[0]}"]
        to_camera = homogeneous(cameras["R_rect_00"], [projection[3] / projection[0], 0, 0])
        for name in ("calib_velo_to_cam.txt", "calib_imu_to_velo.txt"):
            if (source := self._calibration_file(name)) is None:
                return None
            step = read_matrices(source)
            to_camera = to_camera @ homogeneous(step["R"], step["T"])
        return homogeneous(np.eye(3), [0, 0, IMU_HEIGHT]) @ np.linalg.inv(to_camera)

    def _odometry(self) -> EgoHistory:
        paths, source = sorted((self.path / "oxts" / "data").glob("*.txt")), self.path / "oxts" / "timestamps.txt"
        history, records, stamps = EgoHistory(len(paths) + 1), [], []
        for path, stamp in zip(paths, _by_number(paths, _read_stamps(source), source), strict=True):
            try:
                records.append(np.array(read_text(path).split(), float)[np.arange(23)])
                stamps.append(stamp)
            except (ValueError, IndexError):
                self.notices.say("an unreadable OXTS record was skipped")
        for pose in oxts_poses(stamps, np.array(records)) if records else ():
            history.add(pose)
        return history
