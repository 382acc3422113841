"""Things that only depth shows: set into rendered and real stereo pairs, and matched as any frame is."""

from functools import cache

import cv2
import numpy as np
import pytest
from support import DATA, config, needs_data

from ped_intent.core.boxes import iou
from ped_intent.core.geometry import Camera
from ped_intent.core.types import Detections
from ped_intent.detection.merging import with_unknown
from ped_intent.detection.stage import DetectionStage
from ped_intent.detection.unknown import Thing
from ped_intent.evaluation.unknown_things import place_on_the_path, score_unknown, with_a_thing
from ped_intent.recordings.formats import open_recording
from ped_intent.simulation.drive import Drive
from ped_intent.stereo.stage import StereoStage

NO_BOXES = np.zeros((0, 4)), np.zeros(0)


@cache
def empty_road():
    frame = Drive((), 5.0, 1.0, camera=Camera(600.0, 600.0, 319.5, 119.5, 640, 288, 0.5)).frame(0)
    return frame, StereoStage(config()).step(frame).scene


def report(size, aside=0.0, above=0.0, **settings):
    """The detections with something of this width and height 9 m ahead, and its true box and disparity."""
    frame, scene = empty_road()
    box, disparity = place_on_the_path(scene, 9.0, size)
    box -= np.array([aside, above] * 2) * disparity / scene.camera.baseline
    view = StereoStage(config()).step(with_a_thing(frame, box, disparity, np.random.default_rng(0)))
    return DetectionStage(config(**settings)).step(view, NO_BOXES), box, disparity


@pytest.mark.parametrize("size", [(1.7, 0.3), (0.6, 0.6), (0.8, 1.0), (0.5, 1.8)])
def test_a_thing_of_a_persons_size_is_found_where_it_is(size):
    found, box, disparity = report(size)
    assert found.unknown.tolist() == [True] and found.scores[0] >= 0.7
    assert iou(found.boxes, box[None])[0, 0] > 0.5 and found.disparities[0] == pytest.approx(disparity, rel=0.05)


@pytest.mark.parametrize(
    ("size", "place"),
    [((1.7, 1.45), {}), ((1.7, 0.12), {}), ((3.5, 0.6), {}), ((0.6, 1.0), {"aside": 1.8}), ((0.6, 0.6), {"above": 1})],
    ids=["a car", "a curb", "a barrier", "beside the path", "in the air"],
)
def test_other_things_are_not_reported(size, place):
    assert not len(report(size, **place)[0].boxes)


def test_it_can_be_switched_off():
    assert not len(report((0.8, 1.0), detection__unknown=False)[0].boxes)


@pytest.mark.parametrize(
    ("score", "disparity", "unknown"),
    [(0.8, 30.0, [False]), (0.8, np.nan, [False]), (0.3, 30.0, [True]), (0.8, 15.0, [False, True])],
    ids=["a person", "a person without depth", "a faint box", "someone behind it"],
)
def test_only_a_believed_box_at_its_depth_explains_a_thing(score, disparity, unknown):
    box = np.array([100.0, 50, 140, 150])
    found = with_unknown(Detections(box[None], np.array([score]), np.array([disparity])), [Thing(box, 30.0)])
    assert [found.is_unknown(index) for index in range(len(found.scores))] == unknown


def test_one_camera_is_refused(cli, tmp_path):
    cv2.imwrite(str(tmp_path / "0.png"), empty_road()[0].left)
    assert "give a stereo recording" in cli("evaluate", "unknown", tmp_path)[2]


@needs_data
def test_on_real_roads_things_are_found_and_nothing_else():
    pairs = ((frame for _, frame in open_recording(path).frames()) for path in sorted((DATA / "kitti_road").iterdir()))
    counts = {name: np.array(text.split(" of "), int) for name, text in score_unknown(pairs, config(), 10).items()}
    found, cases = sum(count for name, count in counts.items() if name.endswith((" 7 m", " 10 m")))
    false, frames = counts["frames with a report, as recorded"]
    assert cases >= 18 and found >= 0.8 * cases and frames == 40 and false <= 1
