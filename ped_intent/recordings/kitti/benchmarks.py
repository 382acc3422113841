"""KITTI's benchmarks beside the raw drives: tracking, odometry, single scenes, and KITTI-360."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...core.angles import wrap
from ...core.config import Config
from ...core.errors import InputError
from ...core.types import Frame
from ...ego_motion.odometry.history import Pose
from ...files.text_files import read_text
from ...sensors.frame_builder import JUMP_AHEAD, FrameBuilder
from ...sensors.image_decoding import ImageDecoder
from ..images.files import list_images
from ..images.folder import images_in
from ..images.names import SECOND, Series
from ..recording import Recording
from .raw import (
    IMU_IN_BASE,
    KittiDrive,
    KittiRecording,
    by_number,
    first_existing,
    homogeneous,
    read_matrices,
    read_rows,
    read_stamps,
)

RATE = 10.0  # Hz, of all KITTI cameras
SCENE_GAP = 3 * JUMP_AHEAD  # s put between unrelated scenes, so that no track is carried from one to the next
# The left and right folders, colour first, and the numbers of their cameras.
_BENCHMARK_CAMERAS = (("image_2", "image_3", 2), ("colored_0", "colored_1", 2), ("image_0", "image_1", 0))
_TRACKING_CAMERAS = {"image_02": ("image_03", 2), "image_00": ("image_01", 0)}
_FORWARD_RIGHT_DOWN = np.diag([1.0, -1, -1, 1])  # the axes of KITTI-360's IMU


def _companion(root: Path, *relative: str) -> Path | None:
    """Each archive may have been unpacked into a folder of its own, such as data_tracking_calib/training."""
    root = root.absolute()
    others = sorted(root.parent.parent.glob(f"data_*/{root.name}")) if root.parent.name.startswith("data_") else []
    family = [each for each in others if each.parent.name.split("_")[1] == root.parent.name.split("_")[1]]
    return first_existing(folder / name for folder in (root, *family) for name in relative)


def _moving_poses(stamps: Sequence[int], places: np.ndarray, yaws: np.ndarray) -> list[Pose]:
    """From places and headings alone, with the first as the origin."""
    if len(stamps) < 2 or not (np.diff(stamps) > 0).all():
        return []
    times, places = (np.array(stamps) - stamps[0]) / SECOND, (places - places[0]) * np.exp(-1j * yaws[0])
    yaws = np.unwrap(yaws) - yaws[0]
    velocities, rates = np.gradient(places, times) * np.exp(-1j * yaws), np.gradient(yaws, times)
    return [
        Pose(stamp, complex(place), float(wrap(yaw)), complex(velocity), float(rate))
        for stamp, place, yaw, velocity, rate in zip(stamps, places, yaws, velocities, rates, strict=True)
    ]


class _Benchmark(KittiRecording):
    """A layout whose calibration is one file of P0 to P3, for images that are rectified already."""

    def __init__(self, path: Path, config: Config, left: Path, right: Path, camera: int) -> None:
        super().__init__(path, config)
        self._camera = camera
        self._sides = Series(images_in(left)), Series(self._right_images(right))

    def _use_numbers(self, stamps: list[int] | None = None, source: Path | None = None) -> None:
        """A file's name is its frame's number, so a missing file leaves a gap in time."""
        paths = self._sides[0].paths
        if stray := [path for path in paths if not path.stem.isdecimal()]:
            raise InputError(f"{stray[0]} is not named by its frame's number, as KITTI's images are: move it away")
        if stamps is not None and source and not self.config.input.fps:
            self._use(*self._sides, by_number(paths, stamps, source))
        else:
            self._use(*self._sides, [self._stamp(int(path.stem)) for path in paths])

    def _stamp(self, frame: int) -> int:
        return round(frame * SECOND / (self.config.input.fps or RATE))

    def _calibrate_from(self, builder: FrameBuilder, source: Path | None, wanted: str) -> None:
        if source is None:
            if not self.config.input.left_calibration:
                self.notices.say_once(f"{wanted} was not found: unpack KITTI's calibration archive beside the images")
            return
        matrices, numbers = read_matrices(source), (self._camera, self._camera + 1)
        keys = [f"P{number}" if f"P{number}" in matrices else f"P_rect_0{number}" for number in numbers]
        with self._reading(source):
            self._calibrate(builder, [matrices[key] for key in keys[: 1 + bool(self._right)]])
            steps = [
                next((matrices[key] for key in names if key in matrices), None)
                for names in (
                    ("R_rect", "R0_rect"),
                    ("Tr_velo_cam", "Tr_velo_to_cam"),
                    ("Tr_imu_velo", "Tr_imu_to_velo"),
                )
            ]
            if steps[0] is not None and steps[1] is not None and steps[2] is not None:
                chain = [np.vstack([step.reshape(3, 4), [0, 0, 0, 1]]) for step in (steps[1], steps[2])]
                self._mount(builder, self._camera_in_base(matrices[keys[0]], steps[0], chain))


class KittiTracking(_Benchmark):
    kind = "KITTI tracking sequence"

    def __init__(self, path: Path, config: Config, left: Path) -> None:
        self._root, self._name = left.parent.parent, left.name
        partner, camera = _TRACKING_CAMERAS[left.parent.name]
        right = _companion(self._root, f"{partner}/{self._name}") or self._root / partner / self._name
        super().__init__(path, config, left, right, camera)
        self._use_numbers()

    def _builder(self) -> FrameBuilder:
        builder, wanted = super()._builder(), f"calib/{self._name}.txt"
        self._calibrate_from(builder, _companion(self._root, wanted), wanted)
        if self._wants_odometry and (source := _companion(self._root, f"oxts/{self._name}.txt")):
            lines = read_text(source).rstrip().splitlines()
            self._drive_by_oxts(builder, [self._stamp(frame) for frame in range(len(lines))], lines)
        return builder


class KittiOdometry(_Benchmark):
    kind = "KITTI odometry sequence"

    def __init__(self, path: Path, config: Config, left: Path, right: Path, camera: int) -> None:
        super().__init__(path, config, left, right, camera)
        source = path / "times.txt"
        self._times = [round(time * SECOND) for time in read_rows(source, 1)[:, 0]] if source.is_file() else None
        if self._times is None and not config.input.fps:
            self.notices.say_once(f"times.txt was not found: assuming {RATE:g} Hz; give it with --fps")
        self._use_numbers(self._times, source)

    def _builder(self) -> FrameBuilder:
        builder, folder = super()._builder(), self.path.resolve()
        self._calibrate_from(builder, first_existing([folder / "calib.txt"]), "calib.txt")
        source = first_existing([folder / "poses.txt", folder.parent.parent / "poses" / f"{folder.name}.txt"])
        if self._wants_odometry and source:
            # Those of the left grey camera, in its first optical frame: x right, z forward.
            poses = read_rows(source, 12).reshape(-1, 3, 4)
            own_times = self._times is not None and not self.config.input.fps
            stamps = (self._times or [])[: len(poses)] if own_times else [*map(self._stamp, range(len(poses)))]
            poses = poses[: len(stamps)]
            places, yaws = poses[:, 2, 3] - 1j * poses[:, 0, 3], np.arctan2(-poses[:, 0, 2], poses[:, 2, 2])
            self._drive(builder, _moving_poses(stamps, places, yaws))
        return builder


class KittiScenes(_Benchmark):
    """The object, road, stereo and flow benchmarks: 000007.png, um_000007.png, or 000007_10.png and 000007_11.png."""

    kind = "KITTI single scenes"

    def __init__(self, path: Path, config: Config, left: Path, right: Path, camera: int) -> None:
        super().__init__(path, config, left, right, camera)
        names = [re.fullmatch(r"(.*?)(?:_(\d\d))?", each.stem) for each in self._sides[0].paths]
        self._scenes, frames = [name[1] for name in names if name], [int(name[2] or 0) for name in names if name]
        starts = {scene: round(index * SCENE_GAP * SECOND) for index, scene in enumerate(dict.fromkeys(self._scenes))}
        stamps = [starts[scene] + self._stamp(frame) for scene, frame in zip(self._scenes, frames, strict=True)]
        self._use(self._sides[0], None, stamps)
        if by_stem := {each.stem: each for each in self._sides[1].paths}:
            self._right = [by_stem.get(each.stem) for each in self._left]
        self.notices.say_once(
            "these are unrelated stills, not a drive: each scene starts afresh, too briefly to show how anyone moves, "
            "so an empty list or a low risk says nothing; give a raw drive or a tracking sequence for that"
        )

    def _frame(self, builder: FrameBuilder, decoder: ImageDecoder, index: int) -> Frame | None:
        name = f"{self._scenes[index]}.txt"
        source = _companion(self.path, f"calib/{name}", f"calib_cam_to_cam/{name}")
        if source is None and builder.calibrations[0] and not self.config.input.left_calibration:
            raise InputError(f"calib/{name} is missing, and another scene's would be wrong: restore the file")
        self._calibrate_from(builder, source, "the folder calib")
        return super()._frame(builder, decoder, index)


class Kitti360(KittiRecording):
    kind = "KITTI-360 drive"

    def __init__(self, path: Path, config: Config) -> None:
        super().__init__(path, config)
        images = "data_rect" if (path / "image_00" / "data_rect").is_dir() else "data_rgb"
        left, right = images_in(path / "image_00" / images), self._right_images(path / "image_01" / images)
        self._source, self._name = path / "image_00" / "timestamps.txt", path.resolve().name
        self._times: list[int] | None = read_stamps(self._source) if self._source.is_file() else None
        if self._times is None:
            self.notices.say_once(f"image_00/timestamps.txt was not found: assuming {RATE:g} Hz")
        numbers = [int(each.stem) if each.stem.isdecimal() else index for index, each in enumerate(left)]
        stamps = by_number(left, self._times, self._source) if self._times else self._stamps_of(numbers)
        self._use(Series(left), Series(right), stamps)

    def _stamps_of(self, frames: Sequence[int]) -> list[int]:
        return [self._times[frame] if self._times else round(frame * SECOND / RATE) for frame in frames]

    def _above(self, *relative: str) -> Path | None:
        folders = (self.path, *list(self.path.absolute().parents)[:2], *list(self.path.resolve().parents)[:2])
        return first_existing(folder / name for folder in folders for name in relative)

    def _builder(self) -> FrameBuilder:
        builder, source = super()._builder(), self._above("calibration/perspective.txt", "perspective.txt")
        if source is None:
            raise InputError(
                f"calibration/perspective.txt is not in {self.path} or the two folders above: "
                "unpack KITTI-360's calibration archive beside data_2d_raw"
            )
        with self._reading(source):
            cameras = read_matrices(source)
            self._calibrate_pair(builder, cameras, ("00", "01"))
            if (mounts := source.with_name("calib_cam_to_pose.txt")).is_file():
                in_imu = np.vstack([read_matrices(mounts)["image_00"].reshape(3, 4), [0, 0, 0, 1]])
                self._mount(builder, IMU_IN_BASE @ _FORWARD_RIGHT_DOWN @ in_imu @ homogeneous(cameras["R_rect_00"]).T)
        if self._wants_odometry:
            self._odometry(builder)
        return builder

    def _odometry(self, builder: FrameBuilder) -> None:
        places = (f"data_poses/{self._name}", f"data_poses_oxts/{self._name}")
        if stamps := self._above(*(f"{place}/oxts/timestamps.txt" for place in places)):
            self._drive_by_oxts_folder(builder, stamps.parent)
        elif source := self._above(f"{places[0]}/poses.txt"):
            rows = read_rows(source, 13)  # a frame's number, and the IMU's pose in a world whose z is up
            rows = rows[(rows[:, 0] >= 0) & (rows[:, 0] < (len(self._times) if self._times else np.inf))]
            poses, frames = rows[:, 1:].reshape(-1, 3, 4), rows[:, 0].astype(int).tolist()
            yaws = np.arctan2(poses[:, 1, 0], poses[:, 0, 0])
            self._drive(builder, _moving_poses(self._stamps_of(frames), poses[:, 0, 3] + 1j * poses[:, 1, 3], yaws))


def tracking_sequences(root: Path) -> list[Path]:
    for name in _TRACKING_CAMERAS:
        if found := sorted(each for each in (root / name).glob("[0-9]*") if each.name.isdecimal() and each.is_dir()):
            return found
    return []


def _are_scenes(path: Path, left: Path) -> bool:
    if (path / "times.txt").exists() or (path / "calib.txt").exists():
        return False
    if (path / "calib").is_dir() or (path / "calib_cam_to_cam").is_dir():
        return True
    return path.resolve().name in ("training", "testing") or not all(
        each.stem.isdecimal() for each in list_images(left)
    )


def _layout(path: Path) -> Callable[[Config], Recording] | None:
    if (path / "image_02" / "data").is_dir() or (path / "image_00" / "data").is_dir():
        return partial(KittiDrive, path)
    if (path / "image_00" / "data_rect").is_dir() or (path / "image_00" / "data_rgb").is_dir():
        return partial(Kitti360, path)
    if (path / "left").is_dir() or (path / "img1").is_dir():
        return None
    whole = Path(os.path.abspath(path))
    if whole.name.isdecimal() and whole.parent.name in _TRACKING_CAMERAS:
        return partial(KittiTracking, path, left=whole)
    if len(sequences := tracking_sequences(path)) == 1:
        return partial(KittiTracking, path, left=sequences[0])
    for left, right, camera in _BENCHMARK_CAMERAS:
        if (path / left).is_dir():
            layout = KittiScenes if _are_scenes(path, path / left) else KittiOdometry
            return partial(layout, path, left=path / left, right=_companion(path, right) or path / right, camera=camera)
    return None


def is_kitti(path: Path) -> bool:
    return _layout(path) is not None


def open_kitti(path: Path, config: Config) -> Recording | None:
    """None where the folder has no KITTI layout, or holds several sequences."""
    layout = _layout(path)
    return layout(config) if layout else None
