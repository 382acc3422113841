"""Model-labels person crops with BlazePose: body yaw, head position and a cut-out mask."""

from __future__ import annotations

import csv
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

CANVAS = 256
EARS = (7, 8)
SHOULDERS = (11, 12)
HIPS = (23, 24)
ANKLES = (27, 28)
MARKET_WIDTH = 50  # the published 64 px crops are stretched sideways
VIEW_CLASS_DEG = {"front": 0, "front_side": 45, "side": 90, "back_side": 135, "back": 180}
COLUMNS = ["file", "person", "body_view_deg", "head_view_deg", "head_cx", "head_cy", "top", "bottom", "whole"]
PERSON_ON_CANVAS = 200  # px
CROP_HEIGHT = 128  # px
MARKET_SHARE = 0.95  # a person's height over the crop's
INRIA_SHARE = 0.75  # likewise
INRIA_WIDTH = 64  # px

# Degrees between the teacher's views of a crop and of its mirror image: with no published class, and with a side's.
MOST_DISAGREEMENT = 20
MOST_SIDE_DISAGREEMENT = 70
MOST_CONFLICT = 60  # degrees between the teacher and the published class
CLASS_WEIGHT = 0.6  # in their blend
TEACHER_WEIGHT = 0.4  # in their blend
LEAST_ROW = 2  # px of mask in a row of the person
LEAST_FILLED = 0.55  # share of the crop's rows that must be such
HIGHEST_HEAD = 6  # the row of the crop above which the person is cut off
LOWEST_ANKLE = 125  # and below which


@dataclass(frozen=True)
class TeacherPose:
    view_deg: float
    disagreement_deg: float  # between the crop and its mirror image
    head: np.ndarray
    ankle_row: float
    mask: np.ndarray


class PoseTeacher:
    def __init__(self, model: Path) -> None:
        from ai_edge_litert.interpreter import Interpreter

        self._net = Interpreter(str(model), num_threads=1)
        self._net.allocate_tensors()

    def _infer(self, canvas: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        net = self._net
        net.set_tensor(net.get_input_details()[0]["index"], canvas[None].astype(np.float32) / 255)
        net.invoke()
        marks, _, mask, _, world = (net.get_tensor(out["index"])[0] for out in net.get_output_details())
        world = world.reshape(-1, 3)
        to_left = np.sum([world[left] - world[right] for left, right in (SHOULDERS, HIPS)], 0)
        points = marks.reshape(-1, 5)[:, :2]
        joints = np.array([points[list(EARS)].mean(0), points[list(ANKLES)].max(0)])
        return float(np.arctan2(to_left[2], to_left[0])), joints, 1 / (1 + np.exp(-mask[..., 0].clip(-20, 20)))

    def label(self, crop: np.ndarray, person_share: float) -> TeacherPose:
        """`person_share` is the person's height over the crop's."""
        height, width = crop.shape[:2]
        scale = PERSON_ON_CANVAS / (height * person_share)
        shift = np.array([CANVAS - 1 - scale * (width - 1), CANVAS - 1 - scale * (height - 1)]) / 2
        to_canvas = np.array([[scale, 0, shift[0]], [0, scale, shift[1]]])
        canvas = cv2.warpAffine(crop[..., ::-1], to_canvas, (CANVAS, CANVAS), borderValue=(128, 128, 128))
        yaw, joints, mask = self._infer(canvas)
        mirror_yaw, mirror_joints, mirror_mask = self._infer(canvas[:, ::-1])
        head, ankle = ((joints + [CANVAS - 1, 0] + mirror_joints * [-1, 1]) / 2 - shift) / scale
        mask = cv2.warpAffine(
            (mask + mirror_mask[:, ::-1]) / 2, to_canvas, (width, height), flags=cv2.WARP_INVERSE_MAP | 1
        )
        return TeacherPose(
            view_deg=float(np.angle(np.exp(1j * yaw) + np.exp(-1j * mirror_yaw), deg=True)),
            disagreement_deg=float(abs(np.angle(np.exp(1j * (yaw + mirror_yaw)), deg=True))),
            head=head,
            ankle_row=float(ankle[1]),
            mask=mask,
        )


class _PlainDataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        raise pickle.UnpicklingError(f"the view labels must be plain data, but name {module}.{name}")


@dataclass(frozen=True)
class Source:
    path: Path
    person: str
    person_share: float
    width: int
    unsigned_view_deg: float | None = None


def market_sources(folder: Path, view_labels: Path) -> Iterator[Source]:
    """Market-1501 crops that have a view class, in a seeded random order."""
    with view_labels.open("rb") as file:
        views = _PlainDataUnpickler(file).load()
    paths = {path.name: path for path in sorted(folder.rglob("*.jpg"))}
    names = sorted(name for name, (_, view) in views.items() if name in paths and view in VIEW_CLASS_DEG)
    for name in np.random.default_rng(0).permutation(names):
        yield Source(paths[name], f"market{name[:4]}", MARKET_SHARE, MARKET_WIDTH, VIEW_CLASS_DEG[views[name][1]])


def inria_sources(folder: Path) -> Iterator[Source]:
    for path in sorted(folder.glob("*.png")):
        yield Source(path, f"inria{path.stem[:-1]}", INRIA_SHARE, INRIA_WIDTH)


def fuse_view(pose: TeacherPose, unsigned_view_deg: float | None) -> float | None:
    """The teacher's sign on a blend of its angle and the published class; None where the two conflict."""
    if unsigned_view_deg is None:
        return pose.view_deg if pose.disagreement_deg < MOST_DISAGREEMENT else None
    if abs(abs(pose.view_deg) - unsigned_view_deg) > MOST_CONFLICT or (
        pose.disagreement_deg > MOST_SIDE_DISAGREEMENT and 0 < unsigned_view_deg < 180
    ):
        return None
    return float(np.sign(pose.view_deg) * (CLASS_WEIGHT * unsigned_view_deg + TEACHER_WEIGHT * abs(pose.view_deg)))


def write_crop_folder(teacher: PoseTeacher, sources: Iterable[Source], out: Path) -> None:
    """Writes PNG crops with the mask as alpha, and `labels.csv`. A walker's head is taken to follow the body."""
    out.mkdir(parents=True, exist_ok=True)
    with (out / "labels.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(COLUMNS)
        for source in sources:
            crop = cv2.resize(
                np.asarray(cv2.imread(str(source.path))), (source.width, CROP_HEIGHT), interpolation=cv2.INTER_AREA
            )
            pose = teacher.label(crop, source.person_share)
            rows = np.flatnonzero((pose.mask > 0.5).sum(1) >= LEAST_ROW)
            view = fuse_view(pose, source.unsigned_view_deg)
            if view is None or len(rows) < LEAST_FILLED * len(crop):
                continue
            name = f"{source.path.stem}.png"
            cv2.imwrite(str(out / name), np.dstack([crop, (pose.mask * 255).astype(np.uint8)]))
            whole = int(pose.ankle_row < min(rows[-1] + 1, LOWEST_ANKLE) and pose.head[1] > HIGHEST_HEAD)
            table.writerow(
                [
                    name,
                    source.person,
                    f"{view:.0f}",
                    f"{view:.0f}",
                    *(f"{v:.1f}" for v in pose.head),
                    rows[0],
                    rows[-1] + 1,
                    whole,
                ]
            )
