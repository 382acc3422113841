"""KITTI tracking labels: pedestrians' boxes, places and body yaw, and the same as ego-compensated tracks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.angles import wrap
from ..core.config import Config, MountConfig
from ..core.errors import InputError
from ..core.geometry import Camera, Scene
from ..ego_motion.mount import Mount
from ..files.text_files import read_text
from ..prediction.evidence import Evidence, vehicle_cues
from ..recordings.kitti.raw import IMU_IN_BASE, homogeneous, on_centre_line, oxts_poses, read_matrices
from ..recordings.tracks.tracks_csv import BODY_CERTAINTY, RecordedTrack
from ..vehicle.car_path import CarPath

PERIOD_NS = 10**8
KITTI_CAR = Config().updated({"vehicle.front": 3.6})  # an estate car, with the base frame over its rear axle


@dataclass(frozen=True)
class Label:
    frame: int
    id: int
    kind: str
    mostly_visible: bool
    box: np.ndarray
    camera_xyz: np.ndarray
    rotation_y: float

    @property
    def body_view(self) -> float:
        # rotation_y is 0 for someone facing +x, and turns them toward the camera as it grows.
        return float(wrap(np.pi / 2 - self.rotation_y + np.arctan2(self.camera_xyz[0], self.camera_xyz[2])))


class KittiSequence:
    def __init__(self, folder: Path, name: str) -> None:
        try:
            matrices = read_matrices(folder / "calib" / f"{name}.txt")
            projection = matrices["P2"]
            offset = np.array([projection[3] / projection[0], 0, 0])  # of the colour camera from the one the labels use
            rows = [
                line.split() for line in read_text(folder / "label_02" / f"{name}.txt").splitlines() if line.strip()
            ]
            self.labels = [
                Label(
                    int(row[0]),
                    int(row[1]),
                    row[2],
                    float(row[3]) < 1.5 and int(row[4]) <= 1,
                    np.array(row[6:10], float),
                    np.array(row[13:16], float) + offset,
                    float(row[16]),
                )
                for row in rows
            ]
            chain = [
                homogeneous(matrices["R_rect"], offset),
                *(np.vstack([matrices[step].reshape(3, 4), [0, 0, 0, 1]]) for step in ("Tr_velo_cam", "Tr_imu_velo")),
            ]
            records = np.array(
                [line.split() for line in read_text(folder / "oxts" / f"{name}.txt").splitlines() if line.strip()],
                float,
            )
        except (KeyError, ValueError, IndexError) as error:
            raise InputError(
                f"sequence {name} in {folder} cannot be read ({error!r}): "
                "it needs KITTI tracking's calib, label_02 and oxts"
            ) from error
        mount = Mount.of(MountConfig(), IMU_IN_BASE @ np.linalg.inv(np.linalg.multi_dot(chain)))
        camera = Camera.of(projection.reshape(3, 4), (1242, 375))
        self.name = name
        self.scenes = [
            Scene(pose.stamp_ns, camera, mount.ground, on_centre_line(pose).carrying(mount, True))
            for pose in oxts_poses(range(0, len(records) * PERIOD_NS, PERIOD_NS), records)
        ]

    def pedestrians(self, frame: int) -> list[Label]:
        return [label for label in self.labels if label.frame == frame and label.kind == "Pedestrian"]

    def tracks(self, kinds: Sequence[str] = ("Pedestrian",)) -> list[RecordedTrack]:
        people: dict[int, list[Label]] = {}
        for label in self.labels:
            if label.kind in kinds:
                people.setdefault(label.id, []).append(label)
        tracks = []
        for number, labels in people.items():
            scenes = [self.scenes[label.frame] for label in labels]
            yaw = np.array(
                [scene.ego.yaw - np.pi / 2 - label.rotation_y for scene, label in zip(scenes, labels, strict=True)]
            )
            evidence = Evidence.of(
                [label.frame * PERIOD_NS / 1e9 for label in labels],
                [scene.to_odom(label.camera_xyz) for scene, label in zip(scenes, labels, strict=True)],
                **vehicle_cues(CarPath.joined([CarPath.of(scene.ego, KITTI_CAR) for scene in scenes])),
                body=BODY_CERTAINTY * np.column_stack([np.cos(yaw), np.sin(yaw)]),
            )
            tracks.append(RecordedTrack(f"{self.name}_{number}", evidence))
        return tracks


def kitti_tracks(folder: Path, kind: str = "Pedestrian") -> list[RecordedTrack]:
    return [
        track
        for path in sorted((folder / "label_02").glob("*.txt"))
        for track in KittiSequence(folder, path.stem).tracks([kind])
    ]
