"""A frame's line in frames.jsonl."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from ..core.boxes import clip_boxes
from ..core.geometry import Scene
from ..core.types import Curb, FrameResult, Orientation, Prediction, Risk, Track

FORMAT_VERSION = 1
_SCALARS = (
    "p_standing",
    "p_has_seen_vehicle",
    "p_sees_vehicle",
    "p_critical",
    "p_at_curb",
    "p_stop_before_curb",
    "p_enter_corridor",
    "time_to_corridor",
    "anomaly",
)


def _rounded(values: Any, digits: int = 3) -> Any:
    return None if values is None else np.asarray(values, float).round(digits).tolist()


def covariance_triples(covariance: np.ndarray) -> np.ndarray:
    """xx, xy, yy, padded so that rounding to six places leaves them positive definite."""
    return (covariance[..., [0, 0, 1], [0, 1, 1]] + [2e-6, 0, 2e-6]).round(6)


def _angles(orientation: Orientation | None) -> dict[str, Any]:
    if orientation is None:
        return {"body_view_deg": None, "head_view_deg": None}
    radians = {"body_view_deg": orientation.body_view, "head_view_deg": orientation.head_view}
    if head := orientation.head_pose:
        radians |= {"pan_deg": head.pan, "tilt_deg": head.tilt, "roll_deg": head.roll}
    yaws = {"body_yaw": round(orientation.body_yaw, 3), "head_yaw": round(orientation.head_yaw, 3)}
    return {name: round(float(np.degrees(value)), 1) for name, value in radians.items()} | yaws


def _pedestrian(
    scene: Scene, track: Track, orientation: Orientation | None, prediction: Prediction, risk: Risk | None
) -> dict[str, Any]:
    steps = zip(
        _rounded(prediction.times),
        _rounded(prediction.mean),
        covariance_triples(prediction.covariance).tolist(),
        _rounded(prediction.p_standing_ahead),
        strict=True,
    )
    return {
        "id": track.id,
        "box": _rounded(clip_boxes(track.box, scene.camera.width, scene.camera.height), 1),
        "score": round(track.score, 3),
        "measured": track.measured,
        "hidden": track.hidden,
        "kind": track.kind,
        "warning": risk and risk.warning,
        "p_conflict": risk and round(risk.p_conflict, 3),
        "time_to_conflict": risk and _rounded(risk.time_to_conflict),
        "camera_xyz": _rounded(track.camera_xyz),
        "position": _rounded(track.position),
        "velocity": _rounded(track.velocity),
        **_angles(orientation),
        **{name: None if (value := getattr(prediction, name)) is None else round(value, 3) for name in _SCALARS},
        "used_head": prediction.used_head,
        "used_curb": prediction.used_curb,
        "prediction": [
            {"dt": dt, "x": x, "y": y, "covariance": covariance, "p_standing": standing}
            for dt, (x, y), covariance, standing in steps
        ],
    }


def _curb(scene: Scene, curb: Curb) -> dict[str, Any]:
    """Only the part inside the image, so that pixels and points match one to one."""
    optical = scene.to_optical(curb.points, curb.elevation)
    pixels = scene.camera.project(optical)
    shown = (
        (optical[:, 2] > 0.5)
        & (pixels >= 0).all(1)
        & (pixels <= (scene.camera.width - 1, scene.camera.height - 1)).all(1)
    )
    return {
        "pixels": _rounded(pixels[shown], 1),
        "points": _rounded(curb.points[shown]),
        "sigma": _rounded(curb.sigma[shown]),
        "side": curb.side,
        "height": round(curb.height, 3),
    }


def frame_record(number: int, result: FrameResult) -> dict[str, Any]:
    scene, ego, ground = result.view.scene, result.view.scene.ego, result.view.scene.ground
    return {
        "version": FORMAT_VERSION,
        "frame": number,
        "stamp": scene.stamp_ns / 1e9,
        "epoch": scene.epoch,
        "blind": scene.blind,
        "valid": scene.valid,
        "faults": [fault.label for fault in scene.faults],
        "range": round(scene.range, 1),
        "ego": {
            "position": _rounded(ego.position),
            "yaw": round(ego.yaw, 4),
            "velocity": _rounded(ego.velocity),
            "measured": ego.measured,
            "source": ego.source,
            "mount": ego.mount and {name: round(float(value), 4) for name, value in asdict(ego.mount).items()},
        },
        "ground": {
            "height": round(ground.height, 3),
            "pitch": round(ground.pitch, 4),
            "roll": round(ground.roll, 4),
            "source": ground.source,
            "bonnet": round(scene.bonnet, 3),
        },
        "pedestrians": [_pedestrian(scene, *each, result.risk_of(each[0])) for each in result.pedestrians()],
        "curbs": [record for record in (_curb(scene, curb) for curb in result.curbs) if len(record["points"]) > 1],
    }
