"""A fast camera's frames between two sweeps of the whole picture, on rendered drives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL, config, small_frames

from ped_intent.core.boxes import area, intersection, iou
from ped_intent.core.types import BELIEVED_SCORE
from ped_intent.detection.compact import CompactDetector
from ped_intent.detection.stage import DetectionStage
from ped_intent.detection.windows import is_whole_in, windows_round
from ped_intent.pipeline import Pipeline
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage

BYSTANDER = Walker((12.0, -3.6), 0.0)
CROSSER = Walker((7.2, -1.8), np.pi / 2)


@cache
def filmed(*walkers, count=27):
    drive = replace(SMALL, walkers=walkers, rate=30.0)
    return [drive.frame(index) for index in range(count)]


def run(frames, **settings):
    """The results, and for each whether the tracker ran."""
    pipeline, ran = Pipeline(config(**settings)), set()
    step = pipeline.tracking.step
    pipeline.tracking.step = lambda view, *rest: (ran.add(view.scene.stamp_ns), step(view, *rest))[1]
    return [pipeline.step(frame) for frame in frames], np.array([frame.stamp_ns in ran for frame in frames])


@pytest.mark.parametrize(("rate", "every"), [(10, 1), (16, 1), (25, 2), (29.97, 3), (60, 6)])
def test_the_whole_picture_is_searched_at_least_ten_times_a_second(rate, every):
    stage, frame = StereoStage(config()), replace(small_frames()[0], right=None)
    sweeps = [stage.step(replace(frame, stamp_ns=round(1e9 * index / rate))).scene.sweep for index in range(13)]
    assert sweeps == [index % every == 0 for index in range(13)]


def test_someone_on_the_pavement_is_answered_in_every_frame_for_a_third_of_the_work():
    (results, ran), (wholly, all_ran) = run(filmed(BYSTANDER)), run(filmed(BYSTANDER), detection__sweep_interval=0)
    assert all_ran.all() and ran[-9:].sum() == 3
    for result, whole in zip(results[-9:], wholly[-9:], strict=True):
        ((track, _, prediction),), ((true_track, _, true_prediction),) = result.pedestrians(), whole.pedestrians()
        assert result.view.scene == replace(whole.view.scene, sweep=result.view.scene.sweep) and track.measured
        assert iou(track.box[None], true_track.box[None])[0, 0] > 0.75
        assert track.position == pytest.approx(true_track.position, abs=0.4)
        assert prediction.mean[4] == pytest.approx(true_prediction.mean[4], abs=0.6)
    assert (np.diff([result.tracks[0].position[0] for result in results[-3:]]) > 0.02).all()


def test_someone_on_a_collision_course_gets_every_frame():
    results, ran = run(filmed(CROSSER))
    assert ran[-15:].all() and results[-1].risks[0].warning


def test_someone_who_steps_onto_the_path_between_two_sweeps_is_found_at_once():
    frames = [*filmed(count=22), *filmed(Walker((13.0, -1.0), np.pi / 2, 0.1), count=23)[22:]]
    results, ran = run(frames)
    assert not results[22].view.scene.sweep and ran[22] and not ran[20]


def test_a_failing_camera_is_never_answered_from_the_frame_before():
    frames = filmed(BYSTANDER)[:23]
    results, ran = run([*frames[:22], replace(frames[22], left=frames[22].left * 0, right=frames[22].right * 0)])
    assert ran[22] and not results[22].view.scene.valid and not any(track.measured for track in results[22].tracks)


def searched_pixels(monkeypatch):
    """A list that grows by the size of each picture that a detector's net is shown."""
    sizes, cells = [], CompactDetector._cells
    monkeypatch.setattr(CompactDetector, "_cells", lambda net, image: (sizes.append(image.size), cells(net, image))[1])
    return sizes


def test_between_sweeps_a_followed_person_is_found_in_a_fraction_of_the_pixels(monkeypatch):
    view, stage = StereoStage(config()).step(filmed(BYSTANDER)[20]), DetectionStage(config())
    between, sizes = replace(view, scene=replace(view.scene, sweep=False)), searched_pixels(monkeypatch)
    swept = stage.find(view)
    box, whole = swept.boxes[swept.scores.argmax(), None], sum(sizes)
    found = stage.find(between, box + [6, 0, 6, 0])
    assert sum(sizes) - whole < whole / 2
    assert iou(box, found.boxes[found.scores > BELIEVED_SCORE]).max() > 0.8


@given(st.integers(0, 2**16), st.floats(0.15, 1.5))
def test_every_box_lies_in_a_window_within_the_region(seed, scale):
    rng, region = np.random.default_rng(seed), np.array([40, 100, 1200, 420])
    corners = rng.uniform([40, 100], [1100, 300], (8, 2))
    boxes = np.hstack([corners, corners + rng.uniform([10, 20], [100, 120], (8, 2))])
    windows = np.array(windows_round(boxes, region, scale))
    assert (windows[:, :2] >= region[:2]).all() and (windows[:, 2:] <= region[2:]).all()
    assert (intersection(boxes, windows).max(1) > 0.99 * area(boxes)).all()


def test_a_box_that_a_window_cuts_is_dropped_unless_the_picture_ends_there():
    boxes = np.array([[-5.0, 50, 20, 130], [60, 50, 90, 130], [180, 50, 201, 130]])
    assert is_whole_in(boxes, np.array([0, 0, 200, 200]), SMALL.camera).tolist() == [True, True, False]


def test_a_black_picture_is_not_searched_but_a_dark_one_is(monkeypatch):
    frame, stage = replace(filmed(BYSTANDER)[20], right=None), DetectionStage(config())
    black, dark = (StereoStage(config()).step(replace(frame, left=frame.left // n)) for n in (255, 30))
    sizes = searched_pixels(monkeypatch)
    assert not len(stage.find(black).boxes) and not sizes and not black.scene.valid
    stage.find(replace(dark, scene=replace(dark.scene, blind=True)))
    assert sizes
