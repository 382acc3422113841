"""What a car itself reports: wheel speed and steering angle."""

import math
from dataclasses import replace

import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import SMALL, config, messages, read

from ped_intent.core.geometry import Ego
from ped_intent.ego_motion.odometry.steering import Steering
from ped_intent.messages.cdr import build, serialise, typestore

# Written out here as upstream has them, so that the reader's own definitions are checked.
UPSTREAM = {
    "autoware_vehicle_msgs/msg/VelocityReport": "std_msgs/Header header\nfloat32 longitudinal_velocity\n"
    "float32 lateral_velocity\nfloat32 heading_rate",
    "autoware_vehicle_msgs/msg/SteeringReport": "builtin_interfaces/Time stamp\nfloat32 steering_tire_angle",
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed\n"
    "float32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}
STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in UPSTREAM.items():
    STORE.register(get_types_from_msg(text, name))
Velocity, Wheels, Drive, StampedDrive = (STORE.types[name] for name in UPSTREAM)
ANGLE, WHEELBASE = 0.02, 3.0
TURN = SMALL.speed * math.tan(ANGLE) / WHEELBASE


def autoware(head, angle=ANGLE, heading_rate=0.0):
    yield "/vehicle/status/steering_status", Wheels(head.stamp, angle)
    yield "/vehicle/status/velocity_status", Velocity(head, SMALL.speed, 0.0, heading_rate)


def ackermann(head):
    yield "/drive", StampedDrive(head, Drive(ANGLE, 0.0, SMALL.speed, 0.0, 0.0))


def frames_with(path, reports):
    """The small drive, with `reports(header)` in place of each odometry message."""
    with Writer(path, version=8) as writer:
        connections = {}

        def write(topic, kind, stamp, data, store):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], stamp, data)

        for topic, kind, stamp, values in messages():
            if topic != "/odom":
                write(topic, kind, stamp, serialise(kind, values), typestore())
                continue
            for name, report in reports(build("std_msgs/msg/Header", values["header"] | {"frame_id": "base_link"})):
                write(name, report.__msgtype__, stamp, STORE.serialize_cdr(report, report.__msgtype__), STORE)
    return read(path, vehicle__wheelbase=WHEELBASE)


@pytest.mark.parametrize("reports", [autoware, ackermann])
def test_speed_and_steering_angle_give_the_cars_motion(tmp_path, reports):
    ego = frames_with(tmp_path / "bag", reports)[0][-1].ego
    assert ego.source == "odometry" and ego.yaw > 0
    assert (math.hypot(ego.vx, ego.vy), ego.yaw_rate) == pytest.approx((SMALL.speed, TURN), rel=0.01)


def test_a_measured_heading_rate_corrects_the_steerings_offset(tmp_path):
    frames, _ = frames_with(tmp_path / "bag", lambda head: autoware(head, heading_rate=0.001))
    assert frames[-1].ego.yaw_rate == pytest.approx(0.001, abs=1e-4)


def test_the_steering_wheels_angle_in_degrees_is_named(tmp_path):
    frames, notices = frames_with(tmp_path / "bag", lambda head: autoware(head, angle=15.0))
    assert "in radians" in notices and frames[-1].ego.source == "odometry" and frames[-1].ego.yaw_rate == 0


def test_steering_tells_of_a_turn_before_the_yaw_rate_does():
    steering, straight = Steering(config().vehicle), Ego(vx=10.0, measured=True)
    for tenth, angle in enumerate([0.0] * 5 + [0.1]):
        steering.add(tenth * 10**8, angle)
        ego = steering.anticipated(straight, tenth * 10**8)
    assert ego.yaw_rate == pytest.approx(10 * math.tan(0.1) / 2.7, rel=0.06)
    assert steering.anticipated(replace(straight, vx=-10.0), 6 * 10**8).yaw_rate < 0
    assert steering.anticipated(straight, 2 * 10**9) == straight  # the reports have stopped
