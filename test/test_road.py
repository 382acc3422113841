"""Curbs from the picture, and what the predictor and the car's path make of them."""

from dataclasses import replace

import numpy as np
import pytest
from support import CAMERA, DATA, config, needs_data, scene_at, track_at

from ped_intent.core.geometry import Ego, Ground
from ped_intent.core.types import Curb
from ped_intent.curb.fusion import fused
from ped_intent.curb.lines import CurbLine
from ped_intent.curb.road_edges import find_road_edge, plane_sigma, road_grid
from ped_intent.curb.road_net import CURB, ROAD
from ped_intent.evaluation.curbs import score_curbs
from ped_intent.prediction.evidence import curb_distance
from ped_intent.prediction.nearest_curb import curbs_of
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.stage import RiskStage
from ped_intent.vehicle.road_following import following_the_road

ONE_CAMERA = {"camera": replace(CAMERA, baseline=0.0), "ground": Ground(1.35, source="images")}
SCENE = scene_at(0, **ONE_CAMERA)


def chances(edge, verge=0.9):
    """A net's answer for a road that ends where y is `edge(x)`, on the right."""
    rays = SCENE.camera.rays(4 * np.dstack(np.meshgrid(np.arange(120), np.arange(54))) + 1.5) @ SCENE.ground.axes.T
    x, y = np.moveaxis(rays[..., :2] * 1.35 / (-rays[..., 2:]).clip(1e-3), -1, 0)
    answer = np.zeros((54, 120, 3), np.float32)
    answer[..., ROAD] = (0.5 + (y - edge(x)) / (0.04 * x)).clip(0, 1)
    answer[..., CURB] = verge * (1 - answer[..., ROAD])
    return answer


def curb_at(y, sigma=0.3, side=-1):
    x = np.arange(2.0, 30, 0.5)
    return Curb(np.column_stack([x, y + 0 * x]), 0 * x, sigma + 0 * x, side, 0.1)


@pytest.mark.parametrize("edge", [lambda x: -2.5 + 0 * x, lambda x: -2 - 0.008 * x**2], ids=["straight", "bending"])
def test_the_roads_edge_is_placed_within_its_sigma(edge):
    grid = road_grid(SCENE, chances(edge), 24.0)
    line = find_road_edge(grid, -1)
    assert line.sure and np.ptp(line.x) > 6 and (abs(line.y - edge(line.x)) < 2 * line.sigma).all()
    assert find_road_edge(grid, 1) is None


def test_there_is_no_curb_in_a_car_park_or_along_a_vehicle():
    for answer in chances(lambda x: -99 + 0 * x), chances(lambda x: -2.5 + 0 * x, verge=0.02):
        assert find_road_edge(road_grid(SCENE, answer, 24.0), -1) is None


def test_a_guessed_plane_makes_a_curb_far_less_sure_than_a_given_one():
    given, guessed = (plane_sigma(scene_at(0, ground=Ground(source=each)), 12.0, 3.0) for each in ("mount", "assumed"))
    assert given < 0.3 and guessed > 1.0


def line_of(x, y):
    return CurbLine(x, y + 0 * x, 0 * x, 0.1 + 0 * x, 0.1, True)


def test_the_picture_fills_in_a_dropped_curb_but_does_not_overrule_a_step():
    x = np.arange(4.25, 14, 0.5)
    steps = line_of(x[abs(x - 9) > 2], -2.0)
    whole = fused(steps, line_of(x, -2.2))
    assert whole.x.tolist() == x.tolist() and whole.y == pytest.approx(-2.0)
    assert fused(steps, line_of(x, -3.5)) is steps and fused(None, line_of(x, -2.2)).y == pytest.approx(-2.2)


def standing_at(feet, taken_to_be):
    column, row = SCENE.camera.project(SCENE.to_optical(np.array(feet)))
    return replace(track_at(taken_to_be), box=np.array([column - 10, row - 60, column + 10, row]))


def test_a_child_on_the_road_is_not_put_on_the_pavement_by_their_height():
    child = standing_at((10.0, -1.7), (13.5, -2.3))
    assert curb_distance(child.position, curbs_of(SCENE, [child], [curb_at(-2.0)])[0]) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(("feet", "sigma"), [((10.0, -2.6), 1.5), ((30.0, -7.8), 0.3)], ids=["curb", "feet"])
def test_an_unsure_road_is_no_evidence(feet, sigma):
    assert np.isnan(curbs_of(SCENE, [standing_at(feet, (10.0, -2.6))], [curb_at(-2.0, sigma)])).all()


def crossing(start, curbs):
    prediction, risk = PredictionStage(config()), RiskStage(config())
    for time in np.arange(12) / 16:
        scene, tracks = scene_at(time, 8.0), [track_at((17.5, start + 1.4 * time), (0, 1.4))]
        predictions = prediction.step(scene, tracks, (), curbs)
        risks = risk.step(scene, tracks, predictions, curbs=curbs)
    return predictions[0], risks[0]


def test_someone_in_the_roadway_is_not_expected_to_stop_at_the_curb():
    (prediction, risk), (_, without) = crossing(-2.9, [curb_at(-3.2)]), crossing(-2.9, [])
    assert prediction.used_curb and prediction.p_stop_before_curb is None and prediction.p_at_curb < 0.2
    assert risk.warning and risk.p_conflict >= without.p_conflict - 0.02


TURNING_RIGHT = Ego(vx=6.0, yaw_rate=-0.25, measured=True)


def test_a_car_that_comes_out_of_a_corner_is_kept_on_the_road():
    assert -0.05 < following_the_road(TURNING_RIGHT, -0.4, [curb_at(-2.0)], config()).yaw_rate <= 0


@pytest.mark.parametrize(
    ("usual", "curb"),
    [(-0.25, curb_at(-2.0)), (-0.1, curb_at(-2.0)), (-0.4, curb_at(-2.0, 1.2)), (-0.4, curb_at(2.0, side=1))],
    ids=["a held turn", "steering in", "an unsure curb", "the outer curb"],
)
def test_a_driver_who_may_really_be_turning_keeps_their_turn(usual, curb):
    assert following_the_road(TURNING_RIGHT, usual, [curb], config()) == TURNING_RIGHT


@needs_data
def test_curbs_from_the_left_picture_of_the_pairs_that_were_set_aside():
    scores = score_curbs(sorted((DATA / "kitti_road").iterdir())[20:], config(), one_camera=True)
    assert scores["points within 0.5 m"] >= 0.75 and scores["pairs right"] >= 0.7
