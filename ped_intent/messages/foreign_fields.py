"""Results shaped like the messages of Autoware and vision_msgs."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.angles import rotation
from ..core.geometry import Ego, Placement, Scene
from ..core.types import Orientation, Prediction, Track
from ..risk.warned_path import LEAST_WEIGHT, WarnedPath
from .message_fields import Fields, header, pose, time_fields, xyz

LABELS = {"pedestrian": 7, "cyclist": 6, "unknown": 0}  # Autoware's ObjectClassification and Shape
CYLINDER = 1  # Autoware's ObjectClassification and Shape
WIDTH = 0.6
MOST_PATH_POINTS = 100
UNKNOWN = 1e3
MOVING = 0.25  # m/s from which an object faces the way that it travels
MOST_LIKELY = 0.51  # the least confidence of a path that is warned of, which no other can then reach
_IN_ODOM = np.eye(4)

Pedestrians = Sequence[tuple[Track, "Orientation | None", Prediction]]


def _rigid(position: np.ndarray, yaw: float, height: float = 0.0) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:2, :2], matrix[:3, 3] = rotation(yaw), [*position, height]
    return matrix


def odom_in_base(ego: Ego, mount: Placement, road_height: float, seconds_ago: float) -> np.ndarray:
    """4 x 4, for the base frame as it stood that long before the image."""
    level_in_odom = _rigid(ego.position - ego.velocity * seconds_ago, ego.yaw - ego.yaw_rate * seconds_ago)
    return _rigid(np.array([mount.x, mount.y]), mount.yaw, road_height) @ np.linalg.inv(level_in_odom)


def _upright_pose(from_odom: np.ndarray, position: np.ndarray, height: float, yaw: float) -> Fields:
    """On a slope too, people stand upright."""
    foot, facing = from_odom @ [*position, 0, 1], from_odom[:2, :2] @ [np.cos(yaw), np.sin(yaw)]
    return pose([*foot[:2], foot[2] + height], float(np.arctan2(facing[1], facing[0])))


def _heading(velocity: np.ndarray, otherwise: float) -> float:
    return float(np.arctan2(velocity[1], velocity[0])) if np.hypot(*velocity) >= MOVING else otherwise


def _placed(
    scene: Scene, track: Track, orientation: Orientation | None, from_odom: np.ndarray = _IN_ODOM
) -> tuple[float, float, Fields]:
    """Stature, yaw in odom, and the body's centre as a PoseWithCovariance."""
    stature = float((track.box[3] - track.box[1]) * track.camera_xyz[2] / scene.camera.fy)
    yaw = orientation.body_yaw if orientation else float(np.arctan2(track.velocity[1], track.velocity[0]))
    covariance = np.diag(
        [0, 0, 0.1, UNKNOWN, UNKNOWN, 0.25 if orientation or np.hypot(*track.velocity) >= MOVING else UNKNOWN]
    )
    covariance[:2, :2] = from_odom[:2, :2] @ track.covariance[:2, :2] @ from_odom[:2, :2].T
    return stature, yaw, {"pose": _upright_pose(from_odom, track.position, stature / 2, yaw), "covariance": covariance}


def _paths(track: Track, prediction: Prediction, warned: WarnedPath | None) -> list[tuple[np.ndarray, float, float]]:
    """Points, their time step and a confidence. Planners may read only the likeliest, so a warning's path is that."""
    share = max(warned.chance, MOST_LIKELY) if warned else 0.0
    modes = [
        (np.vstack([track.position, prediction.means[:, mode]]), prediction.times[0], (1 - share) * float(weight))
        for mode, weight in enumerate(prediction.weights[-1])
        if weight > LEAST_WEIGHT
    ]
    return [(warned.points, warned.step, share), *modes] if warned else modes


def _predicted_path(
    points: np.ndarray, step: float, confidence: float, yaw: float, stature: float, from_odom: np.ndarray
) -> Fields:
    poses = []
    for point, velocity in zip(points[:MOST_PATH_POINTS], np.gradient(points, step, axis=0), strict=False):
        yaw = _heading(velocity, yaw)
        poses.append(_upright_pose(from_odom, point, stature / 2, yaw))
    return {"path": poses, "time_step": time_fields(round(step * 1e9)), "confidence": confidence}


def autoware_objects(
    scene: Scene,
    frame: str,
    pedestrians: Pedestrians,
    from_odom: np.ndarray = _IN_ODOM,
    warned: Mapping[int, WarnedPath] | None = None,
) -> Fields:
    """One path for each likely motion mode, starting at the present position. `from_odom` leads into `frame`."""
    objects, warned = [], warned or {}
    for track, orientation, prediction in pedestrians:
        # Autoware takes an object whose forward speed is not positive to be standing.
        moving = np.hypot(*track.velocity) >= MOVING
        stature, yaw, placed = _placed(scene, track, None if moving else orientation, from_odom)
        axes = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
        covariance = np.diag([0, 0, *[UNKNOWN] * 4])
        covariance[:2, :2] = axes.T @ track.covariance[2:, 2:] @ axes
        paths = [
            _predicted_path(*path, yaw, stature, from_odom) for path in _paths(track, prediction, warned.get(track.id))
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
