"""Signs, axes and units in risk, geometry and ego-motion that no scenario would show to be wrong."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ndtr
from street_scenes import FRONT, driving
from support import config, scene_at, track_at

from ped_intent.core.angles import rotation
from ped_intent.core.geometry import Camera, Ego, Ground
from ped_intent.core.mixture import Mixture, PathHypotheses
from ped_intent.ego_motion.holding import held
from ped_intent.ego_motion.mount import OPTICAL, Mount, quaternion_matrix
from ped_intent.ego_motion.odometry.history import Pose, interpolated
from ped_intent.risk.conflict import Conflicts, conflicts
from ped_intent.risk.stage import RiskStage
from ped_intent.vehicle.car_path import CarPath
from ped_intent.vehicle.urgency import urgency

TIMES = np.arange(21) / 10
CONFIG = config()
REAR = FRONT - CONFIG.vehicle.length
MARGIN = CONFIG.vehicle.margin
REACH = CONFIG.vehicle.width / 2 + MARGIN  # m from the centre line within which someone is touched
POINT = np.eye(2) * 1e-6


def predicted(place, covariance=POINT, velocity=(0, 0)):
    means = np.add(place, TIMES[:, None] * velocity)
    return Mixture(np.ones((1, 21, 1)), means[None, :, None], np.tile(covariance, (1, 21, 1, 1, 1)))


def conflict(future, ego, sigmas=(0, 0)):
    return conflicts(future, TIMES, CarPath.of(ego(0), CONFIG), sigmas, CONFIG)


def test_the_cars_outline_turns_with_it():
    outline = CarPath.of(Ego(yaw=np.pi / 2), CONFIG).outline(CONFIG.vehicle)
    assert outline[:4] == pytest.approx(np.array([[-0.9, FRONT], [0.9, FRONT], [0.9, REAR], [-0.9, REAR]]))


def test_a_yaw_rate_error_moves_the_car_aside_with_the_square_of_time():
    """The car draws level with this person only at the horizon, 2 s on."""
    found = conflict(predicted([FRONT + MARGIN + 15.99, REACH + 0.8]), driving(8), (0, 0.05))
    assert found.chance[0] == pytest.approx(ndtr(-0.8 / (0.05 * 8 * 2**2 / 2)), abs=0.01)


def test_a_spread_along_a_slanting_road_does_not_reach_across_it():
    road = rotation(np.pi / 4)
    beside = predicted(road @ [10, REACH + 0.4], road @ np.diag([2.0, 0.05]) ** 2 @ road.T)
    assert conflict(beside, driving(8, heading=np.pi / 4)).chance[0] == 0


@pytest.mark.parametrize(("slant", "chance"), [(1, 0.5), (-1, 0.0)])
def test_a_slanting_spread_meets_the_cars_corner_only_if_it_points_at_it(slant, chance):
    line = np.array([[1, slant], [slant, 1]]) * 0.5**2 + POINT
    standing_car = driving(0)
    found = conflict(predicted([FRONT + MARGIN, REACH], line), standing_car)
    assert found.chance[0] == pytest.approx(chance, abs=0.01)


def crossing_from_the_right(speed, aside):
    """Most likely walks on, and is `aside` of the centre line when the car's leading end comes 1.5 s later."""
    start = [(FRONT + MARGIN if speed > 0 else REAR - MARGIN) + 1.5 * speed, aside - 1.5 * 1.4]
    either = predicted(start, velocity=(0, 1.4)).joined(predicted(start), 2)
    return conflict(replace(either, weights=either.weights * [0.7, 0.3]), driving(speed))


@pytest.mark.parametrize("speed", [8, -3])
@pytest.mark.parametrize("aside", [-0.8, 0.8], ids=["near", "far"])
def test_braking_helps_someone_who_is_caught_by_either_corner(speed, aside):
    found = crossing_from_the_right(speed, aside)
    assert (found.chance[0], found.avertable[0]) == pytest.approx((0.7, 0.7), abs=0.01)


def test_the_worse_of_two_conflicts_is_the_sooner():
    late, soon = (Conflicts(np.ones(1), np.ones(1), *np.full((2, 1), time)) for time in (1.8, 0.9))
    assert late.worse_of(soon).time == soon.worse_of(late).time == [0.9]


@pytest.mark.parametrize(("sigma", "endangered"), [("yaw_rate_sigma", True), ("speed_sigma", False)])
def test_an_unsure_turn_endangers_someone_beside_the_path_and_an_unsure_speed_does_not(sigma, endangered):
    place, scene = [16.0, REACH + 0.8], scene_at(0, speed=8)
    prediction = SimpleNamespace(outlook=PathHypotheses(TIMES, (predicted(place)[0],), predicted(place)[0]))
    (risk,) = RiskStage(CONFIG).step(
        replace(scene, ego=replace(scene.ego, **{sigma: 0.1})), [track_at(place)], [prediction]
    )
    assert (risk.p_conflict > 0.1) == endangered


def test_someone_who_walks_toward_the_path_is_read_before_someone_who_walks_away():
    toward, away = urgency(driving(8)(0), CONFIG, np.array([[15.0, -3], [15, -3]]), np.array([[0, 1.4], [0, -1.4]]))
    assert toward < away


def test_positive_roll_lowers_the_cameras_right_side():
    _, _, height = Ground(1.5, roll=0.1).to_level(np.array([1.0, 0, 0]))
    assert height == pytest.approx(1.5 - np.sin(0.1))


def test_each_image_axis_has_its_own_focal_length():
    camera = Camera(fx=400, fy=800, cx=320, cy=240, width=640, height=480)
    assert camera.rays([420, 340]) == pytest.approx([0.25, 0.125, 1])


def test_a_bearing_is_taken_from_where_the_camera_is():
    assert scene_at(0, ego=Ego(10, 20, yaw=1)).bearing(np.array([13.0, 23.0])) == pytest.approx(np.pi / 4)


def test_yaw_is_interpolated_the_short_way_round():
    poses = [Pose(0, 0j, np.pi - 0.01, 0j, 0.0), Pose(10**8, 0j, -np.pi + 0.01, 0j, 0.0)]
    assert np.cos(interpolated(poses, 10**8 // 2).yaw) == pytest.approx(-1)


def test_a_mirrored_pose_moves_along_the_mirrored_path():
    slipping = Pose(0, 3 + 4j, 0.5, 8 + 1j, 0.2)
    assert slipping.mirrored().advanced(10**9).place == pytest.approx(slipping.advanced(10**9).place.conjugate())


def test_a_held_turn_grows_unsure_by_hundredths_of_a_radian_a_second():
    ego = Ego(measured=True)
    assert held(ego, 1.0).yaw_rate_sigma - ego.yaw_rate_sigma == pytest.approx(0.05)


def test_the_mount_has_the_yaw_pitch_and_roll_of_rep_103():
    camera_in_base = np.eye(4)
    camera_in_base[:3, :3] = Rotation.from_euler("ZYX", [0.3, 0.2, 0.1]).as_matrix() @ OPTICAL
    mount = Mount.of(CONFIG.mount, camera_in_base)
    assert (mount.yaw, mount.ground.pitch, mount.ground.roll) == pytest.approx((0.3, 0.2, 0.1))


def test_the_right_camera_of_a_forward_pair_is_to_the_cars_right():
    right = Mount(1.0, 0.2, 0.0, Ground()).shifted(0.5)
    assert (right.x, right.y) == pytest.approx((1.0, -0.3))


@pytest.mark.parametrize("w", [0.0, np.nan, np.inf, 1e300, 1e-300])
def test_a_garbage_quaternion_is_no_rotation(w):
    assert np.isnan(quaternion_matrix(SimpleNamespace(x=0.0, y=0.0, z=0.0, w=w))).all()


@pytest.mark.parametrize(
    ("baseline", "column", "companion"),
    [(0.0, 200, 400), (0.0, -90, 400), (0.0, 200, 205), (0.3, -90, -85)],
    ids=["behind something", "left by the side", "within a group", "with depth"],
)
def test_someone_lost_long_ago_still_starts_a_warning(baseline, column, companion):
    stage, camera = RiskStage(CONFIG), replace(scene_at(0).camera, baseline=baseline)
    places = [FRONT + 24.0, 0.0], [40.0, 9.0]
    predictions = [
        SimpleNamespace(outlook=PathHypotheses(TIMES, (predicted(each)[0],), predicted(each)[0])) for each in places
    ]
    for time in np.arange(21) / 10:
        lost, seen = (
            replace(track_at(place, number=number), box=np.array([left, 60.0, left + 30, 150]))
            for number, (place, left) in enumerate(zip(places, (column, companion), strict=True))
        )
        lost = replace(lost, measured=time < 0.15, born_ns=10**9)
        risks = stage.step(scene_at(time, speed=8, camera=camera), [lost, seen], predictions)
    assert risks[0].p_conflict > 0.9 and risks[0].warning


@pytest.mark.parametrize(
    ("baseline", "sigma", "pace", "warns"),
    [
        (0.0, 0.05, 0.0, False),
        (0.0, 0.05, 1.0, True),
        (0.3, 0.05, 0.0, True),
        (0.3, 0.4, 0.0, False),
        (0.3, 0.4, 0.5, True),
    ],
    ids=["one camera, standing", "one camera, on their way", "with depth", "far, standing", "far, on their way"],
)
def test_a_start_that_only_the_prediction_expects_needs_more_than_one_camera(baseline, sigma, pace, warns):
    stage, camera = RiskStage(CONFIG), replace(scene_at(0).camera, baseline=baseline)
    for time in np.arange(3) / 10:
        beside, in_the_way = [FRONT + 10.0, -6.0], predicted([FRONT + 10.0, 0.0])[0]
        at_pace = predicted(beside)[0]
        at_pace = replace(at_pace, means=at_pace.means + np.outer(TIMES, [0, pace])[:, None])
        prediction = SimpleNamespace(outlook=PathHypotheses(TIMES, (in_the_way,), at_pace))
        track = replace(track_at(beside), born_ns=10**9, measurement_covariance=sigma**2 * np.eye(2))
        (risk,) = stage.step(scene_at(time, speed=8, camera=camera), [track], [prediction])
    assert risk.p_conflict > 0.9 and risk.warning == warns
