"""Results as nested dictionaries shaped like their ROS messages, and back from messages.

The nodes fill rclpy messages from these, and the MCAP writer rosbags ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.config import VehicleConfig
from ..core.geometry import Camera, Ego, Ground, Placement, Scene
from ..core.shedding import Shed
from ..core.types import Curb, HeadPose, Orientation, Prediction, Risk, Track
from ..health.faults import BY_LABEL, in_order
from ..health.state import State
from ..sensors.pairing import stamp_ns

Fields = dict[str, Any]
_POSE_AND_TWIST = ("x", "y", "yaw", "vx", "vy", "yaw_rate")
_BODY = ("width", "length", "front", "margin")
_MAYBE = ("p_stop_before_curb", "time_to_corridor")


def time_fields(nanoseconds: int) -> Fields:
    return {"sec": nanoseconds // 10**9, "nanosec": nanoseconds % 10**9}


def header(nanoseconds: int, frame: str) -> Fields:
    return {"stamp": time_fields(nanoseconds), "frame_id": frame}


def xyz(values: Any) -> Fields:
    return dict(zip("xyz", [*map(float, values), 0.0], strict=False))


def yaw_quaternion(yaw: float) -> Fields:
    return {"z": float(np.sin(yaw / 2)), "w": float(np.cos(yaw / 2))}


def pose(position: Any, yaw: float = 0.0) -> Fields:
    return {"position": xyz(position), "orientation": yaw_quaternion(yaw)}


def _plain(result: Any, *without: str) -> Fields:
    return {name: getattr(result, name) for name in result.__dataclass_fields__ if name not in without}


def _read(kind: Any, message: Any, shapes: dict[str, tuple[int, ...]], /, **given: Any) -> Any:
    values = {name: getattr(message, name) for name in kind.__dataclass_fields__ if name not in given}
    numbers = [value for value in values.values() if isinstance(value, float)]
    arrays = {name: np.array(value, float) for name, value in values.items() if not isinstance(value, int | float)}
    if not np.isfinite(np.concatenate([numbers, *arrays.values()])).all():
        raise ValueError(f"a {kind.__name__} holds numbers that are not finite")
    return kind(**(values | arrays | {name: arrays[name].reshape(shape) for name, shape in shapes.items()} | given))


def scene_fields(
    scene: Scene, frame: str, camera_frame: str = "", has_right: bool = False, has_disparity: bool = False
) -> Fields:
    ground, ego = scene.ground, scene.ego
    return {
        "header": header(scene.stamp_ns, frame),
        "camera_frame": camera_frame,
        "epoch": scene.epoch,
        "blind": scene.blind,
        "survey_road": scene.survey_road,
        "has_right": has_right,
        "has_disparity": has_disparity,
        "camera_height": ground.height,
        "camera_pitch": ground.pitch,
        "camera_roll": ground.roll,
        "ground_source": ground.source,
        "has_odometry": ego.measured,
        **_plain(scene.camera, "wide"),
        **{name: getattr(ego, name) for name in _POSE_AND_TWIST},
    }


def ego_motion_fields(scene: Scene, frame: str) -> Fields:
    """What a Scene message has no field for."""
    ego, mount = scene.ego, scene.ego.mount
    placed = {"has_mount": True, "mount_x": mount.x, "mount_y": mount.y, "mount_yaw": mount.yaw} if mount else {}
    seen = {"wide_lens": scene.camera.wide, "bonnet": scene.bonnet}
    sigmas = {"speed_sigma": ego.speed_sigma, "yaw_rate_sigma": ego.yaw_rate_sigma}
    return {"header": header(scene.stamp_ns, frame), "source": ego.source, **placed, **sigmas, **seen}


def health_fields(state: State, frame: str) -> Fields:
    return {
        "header": header(state.stamp_ns, frame),
        "valid": state.valid,
        "faults": [fault.label for fault in state.faults],
        "range": state.range,
        "arrived_ns": state.arrived_ns,
    }


def scene_health(scene: Scene, frame: str, arrived_ns: int = 0) -> Fields:
    return health_fields(State(scene.stamp_ns, scene.faults, scene.range, arrived_ns), frame)


def read_health(message: Any) -> State:
    """A later release's limiting faults are passed over; a disabling one must not be."""
    faults = in_order(BY_LABEL[label] for label in message.faults if label in BY_LABEL)
    state = State(stamp_ns(message), faults, message.range, message.arrived_ns)
    if state.valid and not message.valid:
        raise ValueError("a Health is invalid for a reason that this release does not know")
    if not 0 <= state.range < np.inf:
        raise ValueError("a Health holds a range that is no distance")
    return state


def schedule_fields(stamp: int, frame: str, shed: Shed, due_ns: int) -> Fields:
    return {"header": header(stamp, frame), "shed": [each.label for each in shed.work], "due_ns": due_ns}


def read_shed(schedule: Any) -> Shed:
    return max((each for each in Shed if each.label in schedule.shed), default=Shed.NOTHING)


def _read_ego(scene: Any, motion: Any) -> Ego:
    values = {name: getattr(scene, name) for name in _POSE_AND_TWIST}
    if motion is not None:
        values |= {"speed_sigma": motion.speed_sigma, "yaw_rate_sigma": motion.yaw_rate_sigma}
    mount = (motion.mount_x, motion.mount_y, motion.mount_yaw) if motion is not None and motion.has_mount else ()
    if not np.isfinite([*values.values(), *mount]).all():
        raise ValueError("the car's motion holds numbers that are not finite")
    source = "none" if motion is None else motion.source
    return Ego(**values, measured=scene.has_odometry, source=source, mount=Placement(*mount) if mount else None)


def read_scene(message: Any, ego_motion: Any = None) -> Scene:
    ground = Ground(message.camera_height, message.camera_pitch, message.camera_roll, message.ground_source)
    return Scene(
        stamp_ns(message),
        _read(Camera, message, {}, wide=bool(ego_motion and ego_motion.wide_lens)),
        ground,
        _read_ego(message, ego_motion),
        message.epoch,
        message.blind,
        message.survey_road,
        ego_motion.bonnet if ego_motion and 0 < ego_motion.bonnet < 1 else 0.0,
    )


def track_array(scene: Scene, frame: str, tracks: Sequence[Track], *images: Any) -> Fields:
    """`images` are the last arguments of `scene_fields`."""
    return {
        "header": header(scene.stamp_ns, frame),
        "scene": scene_fields(scene, frame, *images),
        "tracks": [_plain(track, "hidden", "kind") for track in tracks],
    }


def track_status_array(scene: Scene, frame: str, tracks: Sequence[Track]) -> Fields:
    return {
        "header": header(scene.stamp_ns, frame),
        "ego_motion": ego_motion_fields(scene, frame),
        "tracks": [{"track_id": track.id, "hidden": track.hidden, "kind": track.kind} for track in tracks],
    }


def read_tracks(message: Any, status: Any = None) -> tuple[Track, ...]:
    """Without their TrackStatusArray, all are taken to be pedestrians in sight."""
    known = {each.track_id: {"hidden": each.hidden, "kind": each.kind} for each in status.tracks} if status else {}
    shapes: dict[str, tuple[int, ...]] = {"covariance": (4, 4), "measurement_covariance": (2, 2)}
    usual = {"hidden": False, "kind": "pedestrian"}
    return tuple(_read(Track, each, shapes, **known.get(each.id, usual)) for each in message.tracks)


def orientation_array(scene: Scene, frame: str, orientations: Sequence[Orientation]) -> Fields:
    def one(orientation: Orientation) -> Fields:
        values = _plain(orientation)
        head = values.pop("head_pose")
        return values | (
            {"has_head_pose": True, "head_pan": head.pan, "head_tilt": head.tilt, "head_roll": head.roll}
            if head
            else {}
        )

    return {"header": header(scene.stamp_ns, frame), "orientations": [one(each) for each in orientations]}


def read_orientations(message: Any) -> tuple[Orientation, ...]:
    return tuple(
        _read(
            Orientation,
            each,
            {},
            head_pose=HeadPose(each.head_pan, each.head_tilt, each.head_roll) if each.has_head_pose else None,
        )
        for each in message.orientations
    )


def curb_array(scene: Scene, frame: str, curbs: Sequence[Curb]) -> Fields:
    items = [
        {
            "side": curb.side,
            "height": curb.height,
            "x": curb.points[:, 0],
            "y": curb.points[:, 1],
            "elevation": curb.elevation,
            "sigma": curb.sigma,
        }
        for curb in curbs
    ]
    return {"header": header(scene.stamp_ns, frame), "curbs": items}


def read_curbs(message: Any) -> tuple[Curb, ...]:
    return tuple(_read(Curb, each, {}, points=np.column_stack([each.x, each.y])) for each in message.curbs)


def prediction_array(
    scene: Scene, frame: str, predictions: Sequence[Prediction], missing: Sequence[str] = ()
) -> Fields:
    items = [
        _plain(each, "outlook") | {name: -1.0 for name in _MAYBE if getattr(each, name) is None} for each in predictions
    ]
    return {
        "header": header(scene.stamp_ns, frame),
        "valid": scene.valid,
        "missing_cues": [*missing] if scene.ego.measured else [*missing, "odometry"],
        "predictions": items,
    }


def read_predictions(message: Any) -> tuple[Prediction, ...]:
    def one(each: Any) -> Prediction:
        modes = len(each.modes)
        shapes = {
            "weights": (-1, modes),
            "means": (-1, modes, 2),
            "covariances": (-1, modes, 2, 2),
            "mean": (-1, 2),
            "covariance": (-1, 2, 2),
        }
        return _read(
            Prediction,
            each,
            shapes,
            modes=tuple(each.modes),
            outlook=None,
            **{name: None for name in _MAYBE if getattr(each, name) < 0},
        )

    return tuple(map(one, message.predictions))


def risk_array(scene: Scene, frame: str, tracks: Sequence[Track], risks: Sequence[Risk]) -> Fields:
    items = [
        _plain(risk)
        | {"hidden": track.hidden, "kind": track.kind, "position": track.position}
        | ({"time_to_conflict": -1.0} if risk.time_to_conflict is None else {})
        for track, risk in zip(tracks, risks, strict=True)
    ]
    return {
        "header": header(scene.stamp_ns, frame),
        "valid": scene.valid,
        "ego_source": scene.ego.source,
        "risks": items,
    }


def vehicle_body(vehicle: VehicleConfig) -> Fields:
    return {name: getattr(vehicle, name) for name in _BODY}


def read_vehicle_body(message: Any) -> VehicleConfig:
    return VehicleConfig(**{name: getattr(message, name) for name in _BODY})


def read_risks(message: Any) -> tuple[Risk, ...]:
    return tuple(
        _read(Risk, each, {}, **({"time_to_conflict": None} if each.time_to_conflict < 0 else {}))
        for each in message.risks
    )
