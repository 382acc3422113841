"""A fast camera's frames between two sweeps of the whole picture, on rendered drives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import SMALL, config, small_frames

from ped_intent.core.boxes import iou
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
