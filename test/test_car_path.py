"""The one model of where the car goes, and everything that rests on it."""

import numpy as np
import pytest
from scipy.special import ndtr
from street_scenes import FRONT, driving, last, on_circle
from support import config

from ped_intent.core.geometry import Ego, Placement
from ped_intent.core.mixture import Mixture
from ped_intent.risk.conflict import conflicts
from ped_intent.vehicle.car_path import CarPath, front_of, yaw_from_travel
from ped_intent.vehicle.corridor import Corridor
from ped_intent.vehicle.urgency import urgency

TIMES = np.arange(21) / 10


def standing_at(place, sigma):
    return Mixture(np.ones((1, 21, 1)), np.tile(place, (1, 21, 1, 1)), np.tile(np.eye(2) * sigma**2, (1, 21, 1, 1, 1)))


@pytest.mark.parametrize(("speed", "radius"), [(8, np.inf), (8, 20), (8, -20), (-2, 8), (-2, -8)])
def test_the_path_is_where_the_car_then_is(speed, radius):
    ego = driving(speed, radius, Placement(1.2, 0.4, 0.3), heading=2.0)
    front, yaw = CarPath.of(ego(0), config()).at(np.array([1.7]))
    then = CarPath.of(ego(1.7), config())
    assert front[0] == pytest.approx(then.front) and yaw[0] == pytest.approx(then.yaw)


def test_the_body_is_placed_by_the_mount():
    ego = driving(0, mount=Placement(1.5, 0.6, 0.4))(0)
    settings = config(vehicle__front=3.7, vehicle__length=5.0, vehicle__width=2.0)
    corners = CarPath.of(ego, settings).outline(settings.vehicle)[:4]
    assert corners == pytest.approx(np.array([[3.7, 1], [3.7, -1], [-1.3, -1], [-1.3, 1]]))


def test_a_frame_without_a_mount_takes_the_parameters():
    path = CarPath.of(Ego(0, 0.6, 0.5, measured=True), config(mount__y=0.6, mount__yaw=0.5))
    assert path.front[0] == pytest.approx([FRONT, 0]) and path.yaw == pytest.approx([0])


@pytest.mark.parametrize(
    ("mount", "front"), [((0, 0, 0), 2.0), ((1.6, 0, 0), 3.6), ((3.7, 0, 0), 3.8), ((6, 0, 0), 6), ((-1, 0, 3.1), 3.5)]
)
def test_the_front_is_guessed_from_the_camera(mount, front):
    assert front_of(Placement(*mount), config().vehicle) == pytest.approx(front)


def test_the_axis_is_recovered_from_the_fronts_travel():
    path = CarPath.of(driving(5, 12, heading=1.0)(0), config(vehicle__front=3.8))
    assert yaw_from_travel(path.velocity, path.yaw_rate) == pytest.approx([1.0])


@pytest.mark.parametrize("radius", [20, -20, 60, -60])
def test_someone_on_the_cars_own_circle_is_in_its_way(radius):
    _, prediction, risk = last(driving(8, radius), on_circle(radius, 8 + 16), 1.0)
    assert min(prediction.p_enter_corridor, prediction.p_critical, risk.p_conflict) > 0.9
    assert risk.time_to_conflict == pytest.approx((16 - FRONT) / 8, abs=0.07)


@pytest.mark.parametrize("radius", [20, -20])
def test_someone_dead_ahead_of_a_turning_car_is_not(radius):
    ego = driving(8, radius)
    _, prediction, risk = last(ego, ego(1.0).to_odom(np.array([16.0, 0])), 1.0)
    assert max(prediction.p_enter_corridor, prediction.p_critical, risk.p_conflict) < 0.1


@pytest.mark.parametrize("radius", [20, -20])
def test_the_drawn_corridor_follows_the_arc(radius):
    edges = Corridor.of(driving(8, radius)(0), config()).edges()
    from_centre = np.linalg.norm(edges - [0, radius], axis=2) - np.hypot(radius, FRONT)
    assert from_centre == pytest.approx(np.sign(radius) * np.outer([-1.3, 1.3], np.ones(20)))


@pytest.mark.parametrize("radius", [20, -20])
def test_people_on_the_arc_are_read_before_those_dead_ahead(radius):
    places = np.array([[15.0, 0], on_circle(radius, 18), on_circle(-radius, 18)])
    assert urgency(driving(8, radius)(0), config(), places, 0 * places).argsort().tolist() == [1, 0, 2]


@pytest.mark.parametrize("mount", [(0, 0.6, 0), (0, -0.6, 0), (1, 0, 0.5), (1, 0.6, -0.5)])
@pytest.mark.parametrize("aside", [-0.8, 0.8])
def test_the_corridor_stays_with_the_car_wherever_the_camera_sits(mount, aside):
    ego = driving(0, mount=Placement(*mount))
    assert last(ego, np.array([5.0, aside]), 1.0)[1].p_enter_corridor > 0.95
    assert last(ego, np.array([5.0, 3 * aside]), 1.0)[1].p_enter_corridor < 0.1


def test_reversing_endangers_those_behind():
    rear_camera = Placement(-1.0, 0, np.pi)
    _, prediction, risk = last(driving(-2, mount=rear_camera), np.array([-5.0, 0.3]), 1.2)
    assert prediction.p_enter_corridor > 0.95 and risk.warning
    assert risk.time_to_conflict == pytest.approx((5 - 1 - 2.4 - 0.25) / 2, abs=0.08)


def test_reversing_does_not_endanger_those_in_front():
    _, prediction, risk = last(driving(-2), np.array([3.0, 0]), 1.2)
    assert prediction.p_enter_corridor < 0.05 and risk.p_conflict == 0 and not risk.warning


@pytest.mark.parametrize("radius", [6, -6])
def test_reversing_on_an_arc_bends_the_right_way(radius):
    ego, settings = driving(-2, radius, Placement(-1.0, 0, np.pi))(0), config()
    for place, expected in ((on_circle(radius, -4.5), 1), (on_circle(-radius, -4.5), 0)):
        future = standing_at(place, 0.05)
        assert conflicts(future, TIMES, CarPath.of(ego, settings), (0, 0), settings).avertable == [expected]
        assert Corridor.of(ego, settings).entered(future, TIMES)[0] == pytest.approx([expected], abs=0.01)


@pytest.mark.parametrize("aside", [0.0, 0.8, -1.2, 1.6, -2.2])
def test_the_chance_of_conflict_matches_the_normal_integral(aside):
    settings = config()
    found = conflicts(standing_at([10.0, aside], 0.5), TIMES, CarPath.of(driving(8)(0), settings), (0, 0), settings)
    assert found.chance[0] == pytest.approx(ndtr((1.15 - aside) / 0.5) - ndtr((-1.15 - aside) / 0.5), abs=0.01)


def test_the_flank_of_a_turning_car_endangers_someone_who_stands_inside_the_turn():
    settings = config(vehicle__front=3.8)
    found = conflicts(
        standing_at(on_circle(5, 4.5) * 0.8 + [0, 1], 0.03),
        TIMES,
        CarPath.of(driving(2.5, 5)(0), settings),
        (0, 0),
        settings,
    )
    assert found.avertable == found.chance == [1]


@pytest.mark.parametrize(
    ("place", "avertable"), [((4.0, -2.0), 0), ((12.5, -3.6), 1)], ids=["at once", "after the car could have stopped"]
)
def test_someone_who_walks_into_the_rear_flank_counts_only_if_braking_spares_them(place, avertable):
    future, settings = standing_at(place, 0.03), config()
    future.means[..., 1] += 1.4 * TIMES[:, None]
    found = conflicts(future, TIMES, CarPath.of(driving(8)(0), settings), (0, 0), settings)
    assert (found.chance[0], found.avertable[0]) == pytest.approx((1, avertable), abs=0.01)


def test_a_wider_car_hits_more():
    place = np.array([16.0, 1.6])
    assert (
        last(driving(8), place, 1.0)[2].p_conflict
        < 0.2
        < 0.8
        < last(driving(8), place, 1.0, vehicle__width=3.2)[2].p_conflict
    )


def test_an_uncertain_turn_widens_the_conflict():
    settings = config()
    path, future = CarPath.of(driving(8)(0), settings), standing_at([16.0, 1.8], 0.1)
    sure, uncertain = (conflicts(future, TIMES, path, (0, sigma), settings).chance[0] for sigma in (0, 0.1))
    assert sure == 0 and uncertain > 0.2
