"""Chooses the topics that tell how the car moves."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum

TWISTS = ("TwistStamped", "TwistWithCovarianceStamped")
POSES = ("PoseStamped", "PoseWithCovarianceStamped")
SPEED_REPORTS = ("VelocityReport", "AckermannDriveStamped")
STEERING_REPORTS = ("SteeringReport", "AckermannDriveStamped")
MOTIONS = ("Odometry", *SPEED_REPORTS, *TWISTS)

_COMMAND = re.compile(r"cmd|command")
_NOT_THE_CAR = re.compile(r"goal|initial|target|setpoint|waypoint|desired|clicked|marker|tag|object|dock|person")
_OF_A_CAMERA = re.compile(r"zed|cam(era)?(?![a-z])|oak|realsense|t265|stereo|visual|vio(?![a-z])", re.IGNORECASE)
_OF_THE_VEHICLE = re.compile(r"vehicle|wheel|chassis")
_USUAL_NAMES = (r"^/odom$", r"kinematic_state", r"filtered", _OF_THE_VEHICLE.pattern, r"^(?!.*(gps|gnss))", "")


class _Source(IntEnum):
    """The best first."""

    VEHICLE_ODOMETRY = 0
    VEHICLE_REPORT = 1
    CAMERA_ODOMETRY = 2
    OTHER_TWIST = 3


def _source(topic: str, kind: str, images: Sequence[str]) -> _Source:
    if kind == "Odometry":
        beside = [image.startswith(topic.rpartition("/")[0] + "/") for image in images]
        of_a_camera = _OF_A_CAMERA.search(topic) or (any(beside) and not all(beside))
        return _Source.CAMERA_ODOMETRY if of_a_camera else _Source.VEHICLE_ODOMETRY
    return _Source.VEHICLE_REPORT if kind in SPEED_REPORTS or _OF_THE_VEHICLE.search(topic) else _Source.OTHER_TWIST


def find_odometry(kinds: Mapping[str, str], left: str, images: Sequence[str]) -> tuple[str, list[str]]:
    """The vehicle's own, or else that of the camera `left`; with remarks. Several are never a reason to give none."""

    def rank(topic: str) -> tuple[int, int, int, int, int, str]:
        source = _source(topic, kinds[topic], images)
        shared = len(set(topic.split("/")) & set(left.split("/"))) * (source is _Source.CAMERA_ODOMETRY)
        usual = next(index for index, name in enumerate(_USUAL_NAMES) if re.search(name, topic))
        return source, -shared, MOTIONS.index(kinds[topic]), usual, len(topic), topic

    found = sorted((topic for topic, kind in kinds.items() if kind in MOTIONS and not _COMMAND.search(topic)), key=rank)
    if not found:
        return _likeliest_pose(kinds), []
    rivals = [topic for topic in found[1:] if kinds[topic] == kinds[found[0]] and found[0] != "/odom"]
    remark = f"the car's motion is taken from {found[0]}, not {' or '.join(rivals)}: choose with input.odometry_topic"
    return found[0], [remark] if rivals else []


def _likeliest_pose(kinds: Mapping[str, str]) -> str:
    """Poses are of many things. The images will tell if this one is not the car's."""
    poses = [topic for topic, kind in kinds.items() if kind in POSES]
    poses = [topic for topic in poses if not (_COMMAND.search(topic) or _NOT_THE_CAR.search(topic))]
    return min(poses, key=lambda topic: (POSES.index(kinds[topic]), len(topic), topic), default="")


def find_steering(kinds: Mapping[str, str]) -> str:
    found = (topic for topic, kind in kinds.items() if kind == "SteeringReport" and not _COMMAND.search(topic))
    return min(found, key=lambda topic: (len(topic), topic), default="")
