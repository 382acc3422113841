"""Autoware's objects, as its planner reads them."""

from dataclasses import replace

import numpy as np
import pytest
from support import config, scene_at, track_at
from test_view import calm

from ped_intent.core.geometry import Ego, Placement
from ped_intent.messages.foreign_fields import autoware_objects, odom_in_base
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.warned_path import warned_path
from ped_intent.vehicle.car_path import CarPath


def test_odom_is_placed_by_the_mount_and_by_where_the_car_was():
    ego = Ego(10, 20, np.pi / 2, vy=5)  # a camera that looks to the car's left, 2 m ahead of its base
    into_base = odom_in_base(ego, Placement(2, 0, np.pi / 2), road_height=-0.3, seconds_ago=0.2)
    assert into_base @ [10, 27, 0, 1] == pytest.approx([2, 8, -0.3, 1])


def test_autowares_objects_turn_and_rise_with_their_frame():
    scene, people = calm().view.scene, calm().pedestrians()
    turned = np.array([[0, -1, 0, 100], [1, 0, 0, 200], [0, 0, 1, 40], [0, 0, 0, 1.0]])
    plain, moved = (
        autoware_objects(scene, "", people, each)["objects"][0]["kinematics"] for each in (np.eye(4), turned)
    )
    ends = [each["predicted_paths"][0]["path"][-1] for each in (plain, moved)]
    x, y, z = ends[0]["position"].values()
    assert list(ends[1]["position"].values()) == pytest.approx([100 - y, 200 + x, 40 + z])
    yaws = [complex(end["orientation"]["w"], end["orientation"]["z"]) ** 2 for end in ends]
    assert yaws[1] == pytest.approx(yaws[0] * 1j)
    spreads = [np.diag(each["initial_pose_with_covariance"]["covariance"]) for each in (plain, moved)]
    assert spreads[1][:2] == pytest.approx(spreads[0][1::-1])


def kinematics(scene, person, **options):
    return autoware_objects(scene, "odom", [person], **options)["objects"][0]["kinematics"]


@pytest.mark.parametrize(("velocity", "yaw"), [((0, 1.4), np.pi / 2), ((0, 0.1), -1.0)], ids=["moving", "standing"])
def test_whoever_moves_faces_their_travel_and_whoever_stands_their_own_way(velocity, yaw):
    track, orientation, prediction = calm().pedestrians()[0]
    person = replace(track, velocity=np.array(velocity)), replace(orientation, body_yaw=-1.0), prediction
    found = kinematics(calm().view.scene, person)
    turn = found["initial_pose_with_covariance"]["pose"]["orientation"]
    assert 2 * np.arctan2(turn["z"], turn["w"]) == pytest.approx(yaw)
    forward = found["initial_twist_with_covariance"]["twist"]["linear"]["x"]
    assert forward == pytest.approx(velocity[1] * np.sin(yaw))


def test_the_likeliest_path_of_someone_who_is_warned_of_leads_into_the_car():
    stage = PredictionStage(config())
    for time in np.arange(15) / 10:
        scene, track = scene_at(time, 8.0), track_at((25, -4.2 + 1.4 * time), (0, 1.4))
        (prediction,) = stage.step(scene, [track])
    stopping = np.where(np.array(prediction.modes) == "stand", 0.7, 0.3 / (len(prediction.modes) - 1))
    person = track, None, replace(prediction, weights=np.tile(stopping, (len(prediction.times), 1)))
    path = warned_path(prediction.outlook, 0.3, CarPath.of(scene.ego, config()), config().vehicle)

    def likeliest_end(**options):
        paths = kinematics(scene, person, **options)["predicted_paths"]
        assert sum(each["confidence"] for each in paths) <= 1 + 1e-9
        return max(paths, key=lambda each: each["confidence"])["path"][-1]["position"]["y"]

    assert likeliest_end() < -0.9 < likeliest_end(warned={track.id: path})
