"""What moves toward the car's path is searched between two sweeps too; on rendered drives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import SMALL, config

from ped_intent.attention.motion import MotionWatch
from ped_intent.core.geometry import Camera
from ped_intent.core.types import BELIEVED_SCORE
from ped_intent.detection.stage import DetectionStage
from ped_intent.detection.windows import strips_round
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage

PLACE = (9.0, -6.5)  # farther from the path than a glance reaches
DASHCAM = Camera(400.0, 400.0, 399.5, 107.5, 800, 240, 0.3)


@cache
def watched(pace):
    drive = replace(SMALL, walkers=(Walker(PLACE, np.pi / 2, pace),), rate=30.0, camera=DASHCAM)
    stereo, watch = StereoStage(config()), MotionWatch()
    return [watch.step(stereo.step(drive.frame(index))) for index in range(6)]


def column_of(view, pace):
    place = np.add(PLACE, [0, pace * view.scene.seconds_since(watched(pace)[0].scene.stamp_ns)])
    return view.scene.camera.project(view.scene.to_optical(place))[0]


def test_a_runner_is_a_mover_until_the_next_sweep():
    sweep, first, second = watched(4.0)[3:]
    assert not sweep.movers and first.movers == second.movers
    assert any(left < column_of(first, 4.0) < right for left, right in first.movers)


def test_a_street_that_only_streams_past_has_no_movers():
    assert not any(view.movers for view in watched(0.01))


def test_a_glance_finds_the_runner_only_because_they_move():
    view, stage = watched(4.0)[4], DetectionStage(config())
    believed = [(stage.glance(each).scores >= BELIEVED_SCORE).sum() for each in (view, replace(view, movers=()))]
    assert believed[0] > 0 == believed[1]


@pytest.mark.parametrize(
    ("movers", "path", "strips"),
    [
        ([(420, 460)], slice(400, 600), [(400, 600)]),
        ([(590, 640), (100, 120)], slice(400, 600), [(70, 150), (400, 670)]),
        ([(10, 20), (960, 990)], None, [(0, 50), (930, 1000)]),
    ],
    ids=["on the path", "beside it and apart", "at the edges, with no path in view"],
)
def test_no_column_is_searched_twice(movers, path, strips):
    assert strips_round(movers, path, 1000, 30) == [slice(*each) for each in strips]
