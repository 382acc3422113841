"""Results shaped like the messages of Autoware and vision_msgs."""

from __future__ import annotations

import uuid
from collections.abc import Sequence

import numpy as np

from ..core.geometry import Scene
from ..core.types import Orientation, Prediction, Track
from .message_fields import Fields, header, pose, time_fields, xyz

LABELS, CYLINDER = {"pedestrian": 7, "cyclist": 6}, 1  # Autoware's ObjectClassification and Shape
WIDTH, MOST_PATH_POINTS, UNKNOWN = 0.6, 100, 1e3

Pedestrians = Sequence[tuple[Track, "Orientation | None", Prediction]]


def _placed(scene: Scene, track: Track, orientation: Orientation | None) -> tuple[float, float, Fields]:
    """Stature, yaw, and the body's centre as a PoseWithCovariance."""
    stature = float((track.box[3] - track.box[1]) * track.camera_xyz[2] / scene.camera.fy)
    yaw = orientation.body_yaw if orientation else float(np.arctan2(track.velocity[1], track.velocity[0]))
    covariance = np.diag([0, 0, 0.1, UNKNOWN, UNKNOWN, 0.25 if orientation else UNKNOWN])
    covariance[:2, :2] = track.covariance[:2, :2]
    return stature, yaw, {"pose": pose([*track.position, stature / 2], yaw), "covariance": covariance}


def autoware_objects(scene: Scene, frame: str, pedestrians: Pedestrians) -> Fields:
    """One path for each likely motion mode, starting at the present position."""
    objects = []
    for track, orientation, prediction in pedestrians:
        stature, yaw, placed = _placed(scene, track, orientation)
        axes = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        covariance = np.diag([0, 0, *[UNKNOWN] * 4])
        covariance[:2, :2] = axes.T @ track.covariance[2:, 2:] @ axes
        paths = [
            {
                "path": [
                    pose([*point, stature / 2], yaw)
                    for point in [track.position, *prediction.means[:, mode]][:MOST_PATH_POINTS]
                ],
                "time_step": time_fields(round(prediction.times[0] * 1e9)),
                "confidence": float(weight),
            }
            for mode, weight in enumerate(prediction.weights[-1])
            if weight > 0.05
        ]
        objects.append(
            {
                "object_id": {"uuid": np.frombuffer(uuid.uuid5(uuid.NAMESPACE_OID, str(track.key)).bytes, np.uint8)},
                "existence_probability": track.score,
                "classification": [{"label": LABELS[track.kind], "probability": 1.0}],
                "kinematics": {
                    "initial_pose_with_covariance": placed,
                    "initial_twist_with_covariance": {
                        "twist": {"linear": xyz(track.velocity @ axes)},
                        "covariance": covariance,
                    },
                    "predicted_paths": paths,
                },
                "shape": {"type": CYLINDER, "dimensions": xyz([WIDTH, WIDTH, stature])},
            }
        )
    return {"header": header(scene.stamp_ns, frame), "objects": objects}


def vision_detections(scene: Scene, frame: str, pedestrians: Pedestrians) -> Fields:
    head, detections = header(scene.stamp_ns, frame), []
    for track, orientation, _ in pedestrians:
        stature, _, placed = _placed(scene, track, orientation)
        results = [{"hypothesis": {"class_id": track.kind, "score": track.score}, "pose": placed}]
        detections.append(
            {
                "header": head,
                "results": results,
                "bbox": {"center": placed["pose"], "size": xyz([WIDTH, WIDTH, stature])},
                "id": str(track.id),
            }
        )
    return {"header": head, "detections": detections}
