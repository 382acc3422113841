"""Scores curbs against the edge of a road mask. The mask is a stand-in: its edge is also found along parked cars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import Frame, FrameResult
from ..curb.stage import CurbStage
from ..output.overlay import draw_overlay
from ..recordings.formats import open_recording
from ..recordings.images.files import decode_file
from ..stereo.stage import StereoStage

TOLERANCE = 0.3  # m
ONE_CAMERA_TOLERANCE = 0.5  # m
RIGHT_SHARE = 0.75  # of a pair's points, for the pair to count as right


def _on_ground(pixels: np.ndarray, scene: Scene) -> np.ndarray:
    """The mask has no depth, so distances are taken between where its pixels and ours meet the ground plane."""
    rays = scene.camera.rays(pixels) @ scene.ground.axes.T
    return rays[:, :2] * scene.ground.height / (-rays[:, 2:]).clip(1e-3)


def score_curbs(
    folders: Sequence[Path], config: Config, pictures: Path | None = None, one_camera: bool = False
) -> dict[str, float]:
    """Each folder is a one-frame recording with road_mask.png.

    With `one_camera`, the curbs come from the left picture alone. Stereo's plane then only tells how far off they are.
    """
    hits, tolerance = [], ONE_CAMERA_TOLERANCE if one_camera else TOLERANCE
    for folder in folders:
        frame = next(open_recording(folder, config).frames())[1]
        view = measured = StereoStage(config).step(frame)
        if one_camera:
            camera = replace(frame.camera, baseline=0.0)
            view = StereoStage(config).step(Frame(frame.stamp_ns, camera, frame.left, ground=frame.ground))
        curbs = CurbStage(config).step(view)
        mask = (decode_file(folder / "road_mask.png", cv2.IMREAD_GRAYSCALE) > 0).astype(np.uint8)
        edge = mask > cv2.erode(mask, np.ones((3, 3), np.uint8))
        feet = np.vstack([np.zeros((0, 3)), *(view.scene.to_optical(curb.points, curb.elevation) for curb in curbs)])
        ours, theirs = (
            _on_ground(pixels, measured.scene)
            for pixels in (view.scene.camera.project(feet), np.argwhere(edge)[:, ::-1])
        )
        hits.append(np.linalg.norm(ours[:, None] - theirs, axis=2).min(1, initial=np.inf) <= tolerance)
        if pictures:
            picture = draw_overlay(FrameResult(view, (), (), curbs, ()), config)
            picture[edge] = 255, 0, 255
            cv2.imwrite(str(pictures / f"{folder.name}.jpg"), picture)
    points_hit = np.concatenate(hits)
    return {
        "pairs": len(hits),
        "points": len(points_hit),
        f"points within {tolerance:g} m": float(points_hit.sum() / max(len(points_hit), 1)),
        "pairs right": float(np.mean([len(each) > 0 and each.mean() >= RIGHT_SHARE for each in hits])),
        "pairs without a curb": sum(not len(each) for each in hits),
    }
