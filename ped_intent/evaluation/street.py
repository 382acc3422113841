"""Scores the pipeline on KITTI video against its 3-D labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.angles import wrap
from ..core.boxes import area, clip_boxes, intersection, iou
from ..core.config import Config
from ..core.shedding import Shed
from ..core.types import Detections, FrameResult, StereoView, Track
from ..orientation.stage import OrientationStage
from ..recordings.images.files import list_images, read_image
from ..tracking.association import assign
from ..tracking.stage import TrackingStage
from .kitti_labels import KittiSequence, Label

PEOPLE = ("Pedestrian", "Person", "Person_sitting", "Cyclist")
LASTING = 10  # frames
ABLATION: dict[str, dict[str, object]] = {
    "single frame": {"orientation.filter": "none", "orientation.pictorial_structure": False},
    "single frame, pictorial structure": {"orientation.filter": "none"},
    "independent tracking": {"orientation.filter": "independent"},
    "joint tracking": {},
}


def _matches(view: StereoView, tracks: tuple[Track, ...], labels: list[Label]) -> list[tuple[Track, Label]]:
    tracks = tuple(track for track in tracks if not track.hidden)
    if not tracks or not labels:
        return []
    overlap = iou(
        clip_boxes(np.array([track.box for track in tracks]), *view.left.shape[1::-1]),
        np.array([label.box for label in labels]),
    )
    return [(tracks[row], labels[column]) for row, column in assign(np.where(overlap >= 0.5, -overlap, np.inf)).items()]


def _degrees_off(estimate: float, label: Label) -> float:
    return float(np.degrees(abs(wrap(estimate - label.body_view))))


def score_drive(results: Iterable[tuple[int, FrameResult]], sequence: KittiSequence) -> dict[str, float]:
    wanted, found, distances, angles = 0, 0, [], []
    false: Counter[int] = Counter()
    for number, result in results:
        labels, views = sequence.pedestrians(number), {each.track_id: each.body_view for each in result.orientations}
        wanted += sum(label.mostly_visible for label in labels)
        for track, label in _matches(result.view, result.tracks, labels):
            found += label.mostly_visible
            distances.append(np.linalg.norm((track.camera_xyz - label.camera_xyz)[[0, 2]]))
            if label.mostly_visible:
                angles.append(_degrees_off(views[track.id], label))
        allowed = np.reshape(
            [label.box for label in sequence.labels if label.frame == number and label.kind in (*PEOPLE, "DontCare")],
            (-1, 4),
        )
        false.update(
            track.id
            for track in result.tracks
            if not track.hidden
            and not (intersection(track.box[None], allowed) > 0.3 * np.minimum(area(track.box), area(allowed))).any()
        )
    return {
        "labelled, mostly visible": wanted,
        "found": found / max(wanted, 1),
        "median position error (m)": float(np.median(distances)) if distances else np.nan,
        "body error (deg)": float(np.mean(angles)) if angles else np.nan,
        "false boxes": sum(false.values()),
        f"false tracks of {LASTING}+ frames": sum(count >= LASTING for count in false.values()),
    }


def _labelled_views(
    images: Path, sequence: KittiSequence, hidden: np.ndarray, shed: Shed
) -> Iterator[tuple[StereoView, list[Label]]]:
    for path in list_images(images):
        image, scene = read_image(path), sequence.scenes[int(path.stem)]
        scene = replace(scene, camera=replace(scene.camera, width=image.shape[1], height=image.shape[0]), shed=shed)
        labels = [
            label for label in sequence.pedestrians(int(path.stem)) if not intersection(label.box[None], hidden).any()
        ]
        yield StereoView(scene, image, None, None), labels


def orientation_ablation(
    images: Path, sequence: KittiSequence, config: Config, hidden: np.ndarray
) -> dict[str, dict[str, float]]:
    """The labelled boxes go through our tracker on one camera, so velocities are estimated and not given.

    People who touch a `hidden` box are left out. KITTI has no head labels, so the head is scored against the body's.
    """
    config = config.updated({"orientation.budget": 100})
    tracker = TrackingStage(config)
    stages = {name: OrientationStage(config.updated(change)) for name, change in ABLATION.items()}
    errors: dict[str, list[tuple[float, float]]] = {name: [] for name in stages}
    for view, labels in _labelled_views(images, sequence, hidden, Shed.named(config.runtime.shed)):
        tracks = tracker.step(
            view,
            Detections(
                np.reshape([label.box for label in labels], (-1, 4)), np.ones(len(labels)), np.full(len(labels), np.nan)
            ),
        )
        scored = [
            (track, label) for track, label in _matches(view, tracks, labels) if label.mostly_visible and track.measured
        ]
        for name, stage in stages.items():
            angles = {each.track_id: each for each in stage.step(view, tracks)}
            errors[name] += [
                (_degrees_off(angles[track.id].body_view, label), _degrees_off(angles[track.id].head_view, label))
                for track, label in scored
            ]
    return {
        name: dict(zip(("body (deg)", "head against body label (deg)"), np.mean(each, 0).tolist(), strict=True))
        | {"samples": len(each)}
        for name, each in errors.items()
        if each
    }
