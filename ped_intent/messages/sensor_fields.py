"""Images, calibration, odometry and points, shaped like their standard ROS messages."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from ..compute.patches import as_colour
from ..core.angles import rotation
from ..core.geometry import Camera, Ego, Ground, Placement, Scene
from ..core.types import StereoView
from .message_fields import Fields, header, pose, xyz

FLOAT32 = 7
CLOUD_RANGE = 45.0
CLOUD_COLUMNS = 320
DARKEST_POINT = 85  # of 255, so that what lies in shade still shows against the view's dark ground
_LIFTED = np.linspace(DARKEST_POINT, 255, 256).astype(np.uint8)


def image_fields(image: np.ndarray, head: Fields) -> Fields:
    encoding = "32FC1" if image.dtype == np.float32 else "bgr8" if image.ndim == 3 else "mono8"
    data = np.ascontiguousarray(image).view(np.uint8).ravel()
    return {
        "header": head,
        "height": image.shape[0],
        "width": image.shape[1],
        "encoding": encoding,
        "step": data.size // len(image),
        "data": data,
    }


def jpeg_fields(image: np.ndarray, head: Fields) -> Fields:
    return {
        "header": head,
        "format": "bgr8; jpeg compressed bgr8",
        "data": cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].ravel(),
    }


def disparity_fields(disparity: np.ndarray, camera: Camera, head: Fields) -> Fields:
    window = {"width": camera.width, "height": camera.height}
    return {
        "header": head,
        "image": image_fields(disparity, head),
        "f": camera.fx,
        "t": camera.baseline,
        "valid_window": window,
        "min_disparity": 0.0,
        "max_disparity": max(float(disparity.max()), 1.0),
        "delta_d": 1 / 16,
    }


def camera_info_fields(camera: Camera, head: Fields, offset: float = 0.0) -> Fields:
    projection = np.array([[camera.fx, 0, camera.cx, -camera.fx * offset], [0, camera.fy, camera.cy, 0], [0, 0, 1, 0]])
    return {
        "header": head,
        "width": camera.width,
        "height": camera.height,
        "distortion_model": "equidistant" if camera.wide else "plumb_bob",
        "d": np.zeros(4 if camera.wide else 5),
        "k": projection[:, :3],
        "r": np.eye(3),
        "p": projection,
    }


def odometry_fields(ego: Ego, stamp_ns: int, child: str = "base_link") -> Fields:
    """Of the car's base frame, in which `ego.mount` places the camera."""
    mount = ego.mount or Placement()
    axes, lever = rotation(ego.yaw - mount.yaw), np.array([mount.x, mount.y])
    velocity = ego.velocity @ axes - ego.yaw_rate * np.array([-mount.y, mount.x])
    return {
        "header": header(stamp_ns, "odom"),
        "child_frame_id": child,
        "pose": {"pose": pose(ego.position - axes @ lever, ego.yaw - mount.yaw)},
        "twist": {"twist": {"linear": xyz(velocity), "angular": {"z": ego.yaw_rate}}},
    }


def _link(stamp_ns: int, parent: str, child: str, place: Sequence[float], yaw: float, axes: np.ndarray) -> Fields:
    """`axes` are the child's in a level frame that is turned by `yaw`."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("z", yaw) * Rotation.from_matrix(axes)
    transform = {"translation": xyz(place), "rotation": dict(zip("xyzw", turn.as_quat().tolist(), strict=True))}
    return {"header": header(stamp_ns, parent), "child_frame_id": child, "transform": transform}


def mount_fields(ground: Ground, stamp_ns: int, camera_frame: str, mount: Placement | None = None) -> Fields:
    """A height that is not known is written as 0, and so read as not known."""
    mount = mount or Placement()
    place = mount.x, mount.y, ground.height * ground.known
    return {"transforms": [_link(stamp_ns, "base_link", camera_frame, place, mount.yaw, ground.axes)]}


def scene_transforms(scene: Scene, odom_frame: str, level_frame: str, camera_frame: str) -> Fields:
    """The frames of one image's results, joined as the results were worked out."""
    ego, ground = scene.ego, scene.ground
    return {
        "transforms": [
            _link(scene.stamp_ns, odom_frame, level_frame, (ego.x, ego.y, 0.0), ego.yaw, np.eye(3)),
            _link(scene.stamp_ns, level_frame, camera_frame, (0.0, 0.0, ground.height), 0.0, ground.axes),
        ]
    }


def cloud_points(view: StereoView, disparity: np.ndarray, in_odom: bool) -> np.ndarray:
    """Rows of x, y, z and packed colour, as float32."""
    scene, camera = view.scene, view.scene.camera
    step = max(camera.width // CLOUD_COLUMNS, 1)
    rows, columns = (
        step * each for each in np.nonzero(disparity[::step, ::step] > camera.fx * camera.baseline / CLOUD_RANGE)
    )
    level = scene.ground.to_level(
        camera.rays(np.column_stack([columns, rows])) * (camera.fx * camera.baseline / disparity[rows, columns, None])
    )
    cloud = np.zeros((len(level), 4), np.float32)
    cloud[:, :2], cloud[:, 2] = scene.ego.to_odom(level) if in_odom else level[:, :2], level[:, 2]
    cloud.view(np.uint8)[:, 12:15] = _LIFTED[as_colour(view.left)[rows, columns]]
    return cloud


def cloud_fields(cloud: np.ndarray, head: Fields) -> Fields:
    layout = [
        {"name": name, "offset": 4 * index, "datatype": FLOAT32, "count": 1}
        for index, name in enumerate(("x", "y", "z", "rgb"))
    ]
    return {
        "header": head,
        "height": 1,
        "width": len(cloud),
        "fields": layout,
        "point_step": 16,
        "row_step": 16 * len(cloud),
        "data": cloud.view(np.uint8),
        "is_dense": True,
    }
