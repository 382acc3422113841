"""Who is a cyclist, and how one is expected to move."""

from dataclasses import replace

import numpy as np
import pytest
from support import config, scene_at, track_at

from ped_intent.core.types import Detections, RawDetections, StereoView
from ped_intent.detection.merging import merged
from ped_intent.detection.yolox import rides
from ped_intent.prediction.stage import PredictionStage
from ped_intent.tracking.stage import TrackingStage

BLANK = np.zeros((216, 480), np.uint8)


def tracked(ridings, step=0.0):
    stage, found = TrackingStage(config(upper_body__enabled=False)), []
    for number, riding in enumerate(ridings):
        box = np.array([[20.0, 95, 55, 165]]) + [number * step, 0] * 2
        seen = Detections(box, np.array([0.9]), np.array([np.nan]), np.array([riding]))
        found.append(stage.step(StereoView(scene_at(number / 10), BLANK, None, None), seen))
    return found


def kinds(ridings):
    return [track.kind for (track,) in tracked(ridings)]


def test_a_rider_who_stands_is_a_cyclist_on_one_camera():
    assert kinds([0.9] * 4)[1:] == ["cyclist"] * 3


def test_a_parked_bicycle_behind_a_walker_does_not_make_a_cyclist():
    assert set(kinds([0.05] * 6 + [0.95] * 2 + [0.05] * 4)) == {"pedestrian"}


def test_whoever_dismounts_becomes_a_pedestrian():
    assert kinds([0.9] * 10 + [0.02] * 25)[-1] == "pedestrian"


def test_a_detector_that_cannot_tell_makes_no_cyclists():
    assert set(kinds([np.nan] * 5)) == {"pedestrian"}


def test_a_fast_crossing_cyclist_keeps_one_track_and_soon_has_its_speed():
    frames = tracked([0.9] * 6, step=25)
    assert {track.id for tracks in frames for track in tracks} == {1}
    assert frames[-1][0].velocity[1] == pytest.approx(-25 * 1.7 / 70 * 10, rel=0.15)


def miss_a_second_ahead(kinds):
    stage = PredictionStage(config())
    for number, kind in enumerate(kinds):
        track = replace(track_at((20, -8 + 0.6 * number)), kind=kind)
        (prediction,) = stage.step(scene_at(number / 10), [track])
    return np.linalg.norm(prediction.mean[9] - track.position - [0, 6])


@pytest.mark.parametrize("kinds", [["cyclist"] * 4, ["pedestrian"] * 3 + ["cyclist"] * 2])
def test_a_cyclist_is_expected_to_ride_on_within_half_a_second(kinds):
    assert miss_a_second_ahead(kinds) < 0.6


def cyclist_and_walker():
    """At first sight, when nothing has told their velocity yet."""
    tracks = [replace(track_at((9, 1), number=4), kind="cyclist"), track_at((15, -2), number=7)]
    tracks = [replace(track, covariance=np.diag([0.01, 0.01, 1.5, 1.5])) for track in tracks]
    return PredictionStage(config()).step(scene_at(0), tracks)


def test_cyclists_and_walkers_are_predicted_in_the_tracks_order():
    first, second = cyclist_and_walker()
    assert (first.track_id, second.track_id) == (4, 7) and second.mean[0] == pytest.approx([15, -2], abs=0.1)


def test_a_cyclists_prediction_is_wider_than_a_walkers():
    first, second = cyclist_and_walker()
    assert first.covariance[9].trace() > 4 * second.covariance[9].trace()


def test_overlapping_boxes_vote_on_riding():
    boxes = np.array([[0.0, 0, 40, 100], [2, 0, 42, 100], [200, 0, 240, 100]])
    assert merged(
        RawDetections(boxes, np.array([0.8, 0.8, 0.5]), np.array([1.0, 0.6, 0.1])), 0.5
    ).riding == pytest.approx([0.8, 0.1])


def test_pushing_a_bicycle_is_not_riding_it():
    under, beside = [-30.0, 55, 70, 120], [10.0, 40, 110, 100]
    assert rides(np.array([0.0, 0, 40, 100]), np.array([under, beside])).tolist() == [True, False]


@pytest.mark.parametrize(("frame", "error"), [(0, 6.5), (1, -1.4), (3, 4.0), (5, 10.0)])
def test_one_false_range_does_not_make_a_far_walker_fast(frame, error):
    stage, noise = PredictionStage(config()), np.diag([0.5, 0.1]) ** 2
    for number in range(7):
        place = np.array([30.0, 7.5 - 0.09 * number])
        track = replace(track_at(place + [1.4 * (number == 0), 0]), measurement=place + [error * (number == frame), 0])
        (prediction,) = stage.step(scene_at(number / 16), [replace(track, measurement_covariance=noise)])
        assert np.linalg.norm(prediction.outlook.velocity) < 3


def test_a_young_belief_takes_up_the_speed_that_the_tracker_finds():
    stage, new = PredictionStage(config()), {"born_ns": scene_at(0.0).stamp_ns, "covariance": 0.3 * np.eye(4)}
    stage.step(scene_at(0.0), [replace(track_at((12, 0)), **new)])
    fast = replace(track_at((13.2, 0)), velocity=np.array([12.0, 0.0]), measurement_covariance=0.3 * np.eye(2), **new)
    (prediction,) = stage.step(scene_at(0.1), [fast])
    assert prediction.outlook.velocity[0] > 9
