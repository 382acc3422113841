"""From rendered pixels to the warning, on a small camera."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL, config, scene_at, small_frames, track_at

from ped_intent.core.geometry import Camera
from ped_intent.core.types import StereoView
from ped_intent.detection.stage import DetectionStage
from ped_intent.evaluation.warnings import watch
from ped_intent.messages import style
from ped_intent.orientation.stage import OrientationStage
from ped_intent.output.frame_record import frame_record
from ped_intent.output.moments import Moments
from ped_intent.pipeline import Pipeline
from ped_intent.simulation.drive import Drive
from ped_intent.simulation.scenarios import DRIVES
from ped_intent.simulation.street import Street
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage

NARROW = Camera(700.0, 700.0, 319.5, 143.5, 640, 288, 0.4)


def quick(name):
    return replace(DRIVES[name](0), camera=NARROW, rate=10.0)


@pytest.mark.parametrize("name", ["bend-crossing", "turn", "behind-van", "dropouts"])
def test_the_warning_stands_until_the_impact(name):
    drive = quick(name)
    assert watch(drive, config()).lead["ours"] >= 0.7 + drive.speed / 14


def test_a_bystander_on_a_bend_is_left_alone():
    outcome = watch(quick("bend-bystander"), config())
    assert outcome.impact is None and outcome.duration["ours"] == 0


@pytest.mark.parametrize("grade", [0.08, -0.08])
def test_people_beyond_a_change_of_grade_are_found(grade):
    drive = Drive((Walker((25.0, 0.5), 1.5, stature=1.75),), 0.0, 1, street=Street(grade=grade, grade_start=10.0))
    view = StereoStage(config()).step(drive.frame(0))
    found = DetectionStage(config()).step(view)
    assert 900 * 0.3 / found.disparities[found.scores.argmax()] == pytest.approx(25, abs=1.5)
    anywhere = replace(view, scene=replace(view.scene, ground=replace(view.scene.ground, source="mount")))
    assert found.scores.max() == pytest.approx(DetectionStage(config()).find(anywhere)[1].max(), abs=0.1)


@pytest.mark.parametrize("height", [60, 120])
def test_noise_in_a_box_is_no_look(height):
    stage, rng = OrientationStage(config()), np.random.default_rng(0)
    track = replace(track_at((10, 0)), box=np.array([200, 40, 200 + 0.4 * height, 40 + height]))
    for step in range(20):
        view = StereoView(scene_at(step / 10), rng.integers(0, 255, (216, 480), np.uint8), None, None)
        assert not stage.step(view, [track])[0].head_responses.any()


def run(frames):
    pipeline, moments = Pipeline(), Moments()
    for number, frame in enumerate(frames):
        result = pipeline.step(frame)
        moments.note(frame_record(number, result), number / 16)
    return result, [moment["kind"] for moment in moments.found]


def test_someone_in_the_corridor_but_in_no_danger_is_no_critical_moment():
    result, moments = run(small_frames(24))
    assert result.predictions[0].p_enter_corridor > 0.5 and moments == []
    assert style.risk_colour(result.risks[0], True) != style.ALARM


def test_a_warning_is_a_critical_moment_and_red():
    drive = replace(SMALL, walkers=(Walker((8.5, -2.2), np.pi / 2),))
    result, moments = run(map(drive.frame, range(20)))
    assert moments == ["warning"] and style.risk_colour(result.risks[0], True) == style.ALARM
    assert "WARNING" in style.label(result.tracks[0], result.predictions[0], result.risks[0])


def test_without_the_cars_motion_nothing_is_valid_or_green():
    result, moments = run(replace(frame, ego=replace(frame.ego, measured=False)) for frame in small_frames())
    record = frame_record(0, result)
    assert (record["valid"], record["ego"]["source"], moments) == (False, "none", ["motion_unknown"])
    assert style.risk_colour(result.risks[0], result.view.scene.valid) == style.UNKNOWN


@pytest.mark.parametrize(("look_ahead", "found"), [(True, True), (False, False)])
def test_a_fast_car_finds_people_beyond_the_usual_range_on_its_path(look_ahead, found):
    kitti = Camera(721.0, 721.0, 620.5, 187.0, 1242, 375, 0.54)
    drive = Drive((Walker((70.0, -6.5), np.pi / 2),), 14.0, 2, camera=kitti, rate=10)
    pipeline = Pipeline(config(detection__look_ahead=look_ahead))
    results = [pipeline.step(drive.frame(index)) for index in range(8, 14)]  # from 59 to 52 m
    assert [round(track.position[0], -1) for track in results[-1].tracks] == ([70] if found else [])
