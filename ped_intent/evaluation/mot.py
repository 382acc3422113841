"""Scores tracks on a MOTChallenge sequence, with TrackEval's metrics and the PBM of Klinger et al."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.boxes import clip_boxes, iou
from ..core.config import Config
from ..core.types import Detections, StereoView
from ..detection.stage import DetectionStage
from ..recordings.formats import open_recording
from ..recordings.side_files import read_mot
from ..stereo.stage import StereoStage
from ..tracking.association import assign
from ..tracking.filters import to_centre_size
from ..tracking.stage import TrackingStage

Detected = tuple[int, StereoView, "Detections | None"]


def detect_sequence(folder: Path, config: Config, masked: float = 0.0) -> Iterator[Detected]:
    """`masked` is the share of the image, from the bottom, that a bonnet would hide."""
    stereo, detection = StereoStage(config), DetectionStage(config)
    for number, frame in open_recording(folder, config).frames():
        image = frame.left.copy()
        image[round(len(image) * (1 - masked)) :] = 40
        view = stereo.step(replace(frame, left=image))
        yield number, view, detection.step(view)


def track_sequence(detected: Iterable[Detected], config: Config) -> np.ndarray:
    """Rows of frame, id, x1, y1, x2, y2, with boxes as frames.jsonl has them, of those in sight."""
    tracker = TrackingStage(config)
    rows = [
        [number, track.id, *clip_boxes(track.box, *view.left.shape[1::-1])]
        for number, view, detections in detected
        for track in tracker.step(view, detections)
        if not track.hidden
    ]
    return np.reshape(rows, (-1, 6))


def read_truth(folder: Path) -> np.ndarray:
    truth = read_mot(folder / "gt" / "gt.txt")
    return truth[truth[:, 6] != 0]


def position_based_measure(pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
    """One minus the centres' L1 distance over half the summed sides, averaged over correct boxes."""
    ours, theirs = (to_centre_size(np.reshape([pair[side] for pair in pairs], (-1, 4))) for side in (0, 1))
    return (
        float(np.mean(1 - abs(ours - theirs)[:, :2].sum(1) / ((ours + theirs)[:, 2:].sum(1) / 2))) if pairs else np.nan
    )


def score_tracks(tracks: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    from trackeval.metrics import CLEAR, HOTA, Identity

    (true_names, true_ids), (names, ids) = (np.unique(rows[:, 1], return_inverse=True) for rows in (truth, tracks))
    frames = [
        (truth[:, 0] == frame, tracks[:, 0] == frame) for frame in np.unique(np.append(truth[:, 0], tracks[:, 0]))
    ]
    overlaps = [iou(truth[true, 2:6], tracks[ours, 2:6]) for true, ours in frames]
    data = {
        "num_timesteps": len(frames),
        "num_gt_ids": len(true_names),
        "num_tracker_ids": len(names),
        "num_gt_dets": len(truth),
        "num_tracker_dets": len(tracks),
        "gt_ids": [true_ids[true] for true, _ in frames],
        "tracker_ids": [ids[ours] for _, ours in frames],
        "similarity_scores": overlaps,
    }
    hota = HOTA().eval_sequence(data)
    (clear, identity) = (metric({"PRINT_CONFIG": False}).eval_sequence(data) for metric in (CLEAR, Identity))
    pairs = [
        (truth[true, 2:6][row], tracks[ours, 2:6][column])
        for (true, ours), overlap in zip(frames, overlaps, strict=True)
        for row, column in assign(np.where(overlap >= 0.5, -overlap, np.inf)).items()
    ]
    percentages = {
        "HOTA": hota["HOTA"].mean(),
        "DetA": hota["DetA"].mean(),
        "AssA": hota["AssA"].mean(),
        "MOTA": clear["MOTA"],
        "IDF1": identity["IDF1"],
    }
    return {name: 100 * float(value) for name, value in percentages.items()} | {
        "switches": int(clear["IDSW"]),
        "PBM": position_based_measure(pairs),
    }
