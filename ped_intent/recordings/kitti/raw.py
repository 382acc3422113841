"""KITTI's car and file formats, and its raw drives: synced and rectified, or neither."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...core.config import Config
from ...core.errors import InputError
from ...ego_motion.mount import Mount
from ...ego_motion.odometry.history import EgoHistory, Pose
from ...files.text_files import read_text
from ...sensors.calibration.camera import Calibration
from ...sensors.frame_builder import FrameBuilder
from ...sensors.image_decoding import ImageDecoder
from ..images.files import image_size
from ..images.folder import ImageSequence, images_in
from ..images.names import Series

EARTH_RADIUS = 6378137.0
IMU_HEIGHT = 0.93  # m above the road, from the data set's drawing of its car
IMU_LEFT = 0.32  # m left of the car's centre line, from the same drawing
IMU_IN_BASE = np.array([[1, 0, 0, 0], [0, 1, 0, IMU_LEFT], [0, 0, 1, IMU_HEIGHT], [0, 0, 0, 1]])
OXTS_FIELDS = 23  # those up to the yaw rate
LATITUDE = 0  # an OXTS record's fields
LONGITUDE = 1  # an OXTS record's fields
YAW = 5  # an OXTS record's fields
VELOCITY = slice(8, 10)  # an OXTS record's fields
YAW_RATE = 22  # an OXTS record's fields
LARGEST_NUMBER = 1e10  # in a text file; a larger one is damage


def first_existing(paths: Iterable[Path]) -> Path | None:
    return next((path for path in paths if path.exists()), None)


def read_rows(path: Path, columns: int) -> np.ndarray:
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        try:
            rows += [np.array(line.split(), float).reshape(columns)] if line.strip() else []
            if rows and not (abs(rows[-1]) < LARGEST_NUMBER).all():
                raise ValueError(line)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: expected {columns} numbers; restore the file") from error
    return np.reshape(rows, (-1, columns))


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
    latitude, longitude, yaw = np.radians(records[:, LATITUDE]), np.radians(records[:, LONGITUDE]), records[:, YAW]
    place = EARTH_RADIUS * np.cos(latitude[0]) * (longitude + 1j * np.log(np.tan(np.pi / 4 + latitude / 2)))
    place = (place - place[0]) * np.exp(-1j * yaw[0])
    return [
        Pose(stamp, complex(at), float(heading), complex(*record[VELOCITY]), float(record[YAW_RATE]))
        for stamp, at, heading, record in zip(stamps, place, yaw - yaw[0], records, strict=True)
    ]


def on_centre_line(pose: Pose) -> Pose:
    """The base frame's pose from the IMU's. With `IMU_IN_BASE` in the mount, the camera stays where it was."""
    lever = -1j * IMU_LEFT
    return replace(
        pose, place=pose.place + lever * cmath.rect(1, pose.yaw), velocity=pose.velocity + 1j * pose.yaw_rate * lever
    )


def read_stamps(path: Path) -> list[int]:
    try:
        return [
            int(np.datetime64(line.strip(), "ns").astype(np.int64))
            for line in read_text(path).splitlines()
            if line.strip()
        ]
    except ValueError as error:
        raise InputError(f"{path} holds a line that is no time stamp ({error}): restore the file") from error


def by_number(paths: Sequence[Path], stamps: list[int], source: Path) -> list[int]:
    """A file's name is its line in timestamps.txt, so that a drive with files removed still reads right."""
    if not all(path.stem.isdecimal() and int(path.stem) < len(stamps) for path in paths):
        raise InputError(f"{source} has {len(stamps)} lines, too few for the files beside it: restore the file")
    return [stamps[int(path.stem)] for path in paths]


class KittiRecording(ImageSequence):
    """What all of KITTI's layouts share."""

    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        self._wants_odometry = config.input.odometry_topic != "none"
        self._centred = False  # whether the mount is that of the base frame on the centre line
        self._maps: list[Any] = []

    @staticmethod
    @contextmanager
    def _reading(source: Path) -> Iterator[None]:
        try:
            yield
        except (LookupError, ValueError) as error:
            raise InputError(
                f"the calibration beside {source} is incomplete ({error}): restore KITTI's files"
            ) from error

    @staticmethod
    def _calibrate(builder: FrameBuilder, projections: Sequence[np.ndarray], size: tuple[int, int] = (0, 0)) -> None:
        for side, projection in enumerate(projections):
            builder.calibrate(side, Calibration.ideal(size, projection.reshape(3, 4)))

    def _calibrate_pair(self, builder: FrameBuilder, cameras: dict[str, np.ndarray], names: Sequence[str]) -> None:
        """Raw images are larger than rectified ones, so they are rectified here, to the size that P is made for."""
        width, height = cameras[f"S_rect_{names[0]}"].astype(int).tolist()
        self._calibrate(builder, [cameras[f"P_rect_{name}"] for name in names], (width, height))
        raw_size = tuple(cameras.get(f"S_{names[0]}", ()))
        is_raw = raw_size != (width, height) and any(image_size(path) == raw_size for path in self._left[:3])
        self._maps = []
        for name in names if is_raw and not self.config.input.left_calibration else ():
            k, d, r, p = (cameras[f"{key}_{name}"] for key in ("K", "D", "R_rect", "P_rect"))
            lens = Calibration.of((width, height), k, "plumb_bob", d, r, p)
            self._maps.append((raw_size, lens.maps(lens.projection[:, :3], raw=True)))

    def _image(self, path: Path, side: int, decoder: ImageDecoder) -> np.ndarray:
        image = super()._image(path, side, decoder)
        size, maps = self._maps[side] if self._maps else (None, None)
        if maps is None or image.shape[1::-1] != size:
            return image
        return cv2.remap(image, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    @staticmethod
    def _camera_in_base(projection: np.ndarray, rectification: np.ndarray, chain: Sequence[np.ndarray]) -> np.ndarray:
        """`chain` leads from the IMU to camera 0, last step first."""
        to_camera = homogeneous(rectification, [projection[3] / projection[0], 0, 0])
        return IMU_IN_BASE @ np.linalg.inv(np.linalg.multi_dot([to_camera, *chain]))

    def _mount(self, builder: FrameBuilder, camera_in_base: np.ndarray) -> None:
        builder.mount, self._centred = Mount.of(self.config.mount, camera_in_base), self.config.mount.use_tf

    def _drive(self, builder: FrameBuilder, poses: Sequence[Pose]) -> None:
        history = EgoHistory(len(poses) + 1)
        for pose in sorted(poses, key=lambda pose: pose.stamp_ns):
            try:
                history.add(on_centre_line(pose) if self._centred else pose)
            except InputError:
                self.notices.say("a pose with impossible values was skipped")
        builder.ego = history

    def _drive_by_oxts(self, builder: FrameBuilder, stamps: Sequence[int], lines: Iterable[str]) -> None:
        records = {}
        for stamp, line in zip(stamps, lines, strict=True):
            try:
                record = np.array(line.split(), float)[np.arange(OXTS_FIELDS)]
            except (ValueError, IndexError):
                record = np.full(OXTS_FIELDS, np.nan)
            if np.isfinite(record).all() and abs(record[LATITUDE]) < 90:
                records[stamp] = record
            else:
                self.notices.say("an unreadable OXTS record was skipped")
        self._drive(builder, oxts_poses(list(records), np.array(list(records.values()))) if records else [])

    def _drive_by_oxts_folder(self, builder: FrameBuilder, folder: Path) -> None:
        paths, source = sorted((folder / "data").glob("[!.]*.txt")), folder / "timestamps.txt"
        self._drive_by_oxts(builder, by_number(paths, read_stamps(source), source), map(read_text, paths))


class KittiDrive(KittiRecording):
    kind = "KITTI raw drive"

    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        self._cameras = ("02", "03") if (path / "image_02").is_dir() else ("00", "01")
        left, right = (path / f"image_{camera}" for camera in self._cameras)
        paths, others = images_in(left / "data"), self._right_images(right / "data")
        stamps, sides = self._stamps_of(paths), (Series(paths), Series(others))
        if others and (right / "timestamps.txt").is_file():
            counts = {len(read_stamps(side / "timestamps.txt")) for side in (left, right)}
            # Unsynced, each camera numbers its own frames, and one may have dropped some.
            if path.resolve().name.endswith("_extract") or len(counts) > 1:
                timed = ((paths, stamps), (others, self._stamps_of(others)))
                first, second = (Series.of(dict(zip(*each, strict=True)), stamped=True) for each in timed)
                sides, stamps = (first, second), sorted(stamps)
        self._use(*sides, stamps)

    @staticmethod
    def _stamps_of(paths: Sequence[Path]) -> list[int]:
        source = paths[0].parent.with_name("timestamps.txt")
        return by_number(paths, read_stamps(source), source)

    def _calibration_file(self, name: str) -> Path | None:
        folders = (self.path, self.path.absolute().parent, self.path.resolve().parent)
        return first_existing(folder / name for folder in folders)

    def _builder(self) -> FrameBuilder:
        builder, source = super()._builder(), self._calibration_file("calib_cam_to_cam.txt")
        if source is None:
            raise InputError(
                f"calib_cam_to_cam.txt is not in {self.path} or the folder above: "
                "unpack that day's calibration archive there"
            )
        with self._reading(source):
            cameras = read_matrices(source)
            self._calibrate_pair(builder, cameras, self._cameras)
            files = [self._calibration_file(name) for name in ("calib_velo_to_cam.txt", "calib_imu_to_velo.txt")]
            if all(files):
                chain = [homogeneous(step["R"], step["T"]) for step in map(read_matrices, filter(None, files))]
                projection = cameras[f"P_rect_{self._cameras[0]}"]
                self._mount(builder, self._camera_in_base(projection, cameras["R_rect_00"], chain))
        if (self.path / "oxts" / "data").is_dir() and self._wants_odometry:
            self._drive_by_oxts_folder(builder, self.path / "oxts")
        return builder
