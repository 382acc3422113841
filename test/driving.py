"""A drive that turns, through a round yard with a mottled floor and wall, and bags of it with odometry to order."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from scipy.spatial.transform import Rotation
from support import CAMERA, bag_of, read

from ped_intent.core.geometry import Ground
from ped_intent.core.types import Frame
from ped_intent.ego_motion.mount import Mount
from ped_intent.ego_motion.odometry.history import Pose
from ped_intent.messages.message_fields import header
from ped_intent.output.sensor_bag import sensor_messages

START_NS, PERIOD_NS = 1_700_000_000 * 10**9, 10**8
SPEED, TURN, HEADING = 5.0, 0.2, 0.9
MOUNT = Mount(1.5, 0.2, 0.0, Ground(1.4, 0.02, source="mount"))
PLACE = np.array([MOUNT.x, MOUNT.y, MOUNT.ground.height])
OPTICAL = Rotation.from_matrix(MOUNT.axes)
RADIUS = 32.0


@cache
def mottle():
    rng = np.random.default_rng(0)
    layers = [
        cv2.resize(rng.standard_normal((n, n), np.float32), (1024, 1024), interpolation=2) for n in (40, 128, 340)
    ]
    return cv2.convertScaleAbs(128 + 24 * sum(layers))


def view(pose, offset=0.0):
    """The grey image and the depth from a camera `offset` metres to the right of the left one."""
    turn = Rotation.from_euler("z", pose.yaw)
    rays = CAMERA.rays(np.mgrid[: CAMERA.width, : CAMERA.height].T) @ (turn * OPTICAL).as_matrix().T
    origin = [pose.place.real, pose.place.imag, 0] + turn.apply(PLACE + OPTICAL.apply([offset, 0, 0]))
    square, along = (rays[..., :2] ** 2).sum(-1), rays[..., :2] @ origin[:2]
    to_wall = (np.sqrt(along**2 - square * (origin[:2] @ origin[:2] - RADIUS**2)) - along) / square
    depth = np.minimum(to_wall, origin[2] / np.maximum(-rays[..., 2], 1e-6))
    x, y, z = np.moveaxis(origin + rays * depth[..., None], -1, 0)
    where = np.where(depth < to_wall, [25 * x, 25 * y], [12 * RADIUS * np.arctan2(y, x), 12 * z]).astype(np.float32)
    image = cv2.remap(mottle(), *where, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return cv2.GaussianBlur(image, (3, 3), 0.7), depth.astype(np.float32)


def pose_at(seconds, speed=SPEED, turn=TURN):
    return Pose(START_NS, -2 - 3j, HEADING, complex(speed), turn).advanced(START_NS + round(seconds * 1e9))


@cache
def _frame(stamp_ns, speed, turn):
    pose, rng = pose_at((stamp_ns - START_NS) * 1e-9, speed, turn), np.random.default_rng(stamp_ns)
    views = (view(pose, offset)[0] for offset in (0.0, CAMERA.baseline))
    left, right = (cv2.convertScaleAbs(each + rng.standard_normal(each.shape)) for each in views)
    return Frame(stamp_ns, CAMERA, left, right, ego=pose.carrying(MOUNT, True), ground=MOUNT.ground)


def drive(count=8, speed=SPEED, turn=TURN, period_ns=PERIOD_NS):
    return [_frame(START_NS + index * period_ns, speed, turn) for index in range(count)]


def one_camera(frames):
    return [replace(frame, right=None, camera=replace(frame.camera, baseline=0.0)) for frame in frames]


def twist_of(ego):
    """Forward, leftward and yaw rate, at the camera."""
    return (*(ego.velocity @ ego.axes), ego.yaw_rate)


@dataclass(frozen=True)
class Odom:
    stamp_ns: int
    place: np.ndarray
    turn: Rotation
    linear: np.ndarray
    angular: np.ndarray
    frame: str = "odom"
    child: str = "base_link"

    @staticmethod
    def of(frame):
        """The true motion of the base frame."""
        ego, lever = frame.ego, np.array([frame.ego.mount.x, frame.ego.mount.y, 0])
        turn, angular = Rotation.from_euler("z", ego.yaw - ego.mount.yaw), np.array([0, 0, ego.yaw_rate])
        linear = turn.inv().apply([ego.vx, ego.vy, 0]) - np.cross(angular, lever)
        return Odom(frame.stamp_ns, np.array([ego.x, ego.y, 0]) - turn.apply(lever), turn, linear, angular)

    def but(self, **changes):
        return replace(self, **changes)

    def without_twist(self):
        return self.but(linear=np.zeros(3), angular=np.zeros(3))

    def of_child(self, child, axes, place=(0, 0, 0)):
        linear, angular = axes.inv().apply([self.linear + np.cross(self.angular, place), self.angular])
        moved = self.place + self.turn.apply(place)
        return Odom(self.stamp_ns, moved, self.turn * axes, linear, angular, self.frame, child)

    def in_world(self, frame, axes):
        return self.but(frame=frame, place=axes.inv().apply(self.place), turn=axes.inv() * self.turn)

    def message(self, kind):
        """Topic, type and fields."""
        head, pose = (
            header(self.stamp_ns, self.frame),
            {"position": xyz(self.place), "orientation": xyz(self.turn.as_quat())},
        )
        twist = {"linear": xyz(self.linear), "angular": xyz(self.angular)}
        whole = {"header": head, "child_frame_id": self.child, "pose": {"pose": pose}, "twist": {"twist": twist}}
        moving = link(self.frame, self.child, self.place, self.turn, self.stamp_ns)
        return {
            "odometry": ("/odom", "nav_msgs/msg/Odometry", whole),
            "pose": ("/slam/pose", "geometry_msgs/msg/PoseStamped", {"header": head, "pose": pose}),
            "twist": (
                "/vel",
                "geometry_msgs/msg/TwistStamped",
                {"header": header(self.stamp_ns, self.child), "twist": twist},
            ),
            "tf": ("/tf", "tf2_msgs/msg/TFMessage", {"transforms": [moving]}),
        }[kind]


def xyz(values):
    return dict(zip("xyzw", map(float, values), strict=False))


def link(parent, child, place=(0, 0, 0), turn=None, stamp_ns=0):
    transform = {"translation": xyz(place), "rotation": xyz((0, 0, 0, 1) if turn is None else turn.as_quat())}
    return {"header": header(stamp_ns, parent), "child_frame_id": child, "transform": transform}


def rows_of(frames, change=lambda odom: odom, kind="odometry", links=None):
    """`change` spoils each odometry sample, or drops it by giving None. `links` replace the true /tf_static."""
    rows, truth = [], {frame.stamp_ns: frame for frame in frames}
    for topic, message_type, time, values in sensor_messages(frames):
        if topic == "/odom":
            if odom := change(Odom.of(truth[time])):
                topic, message_type, values = odom.message(kind)
                rows.append([topic, message_type, time, values])
        elif topic != "/tf_static" or links is None:
            rows.append([topic, message_type, time, values])
    return [["/tf_static", "tf2_msgs/msg/TFMessage", rows[0][2], {"transforms": links}]] * bool(links) + rows


def through(rows, **settings):
    """The frames and notices of a bag of these rows."""
    with TemporaryDirectory() as folder:
        return read(bag_of(Path(folder) / "bag", rows), **settings)


def sources(frames):
    """A letter a frame."""
    return "".join(frame.ego.source[0] for frame in frames)
