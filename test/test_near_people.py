"""Someone so near that the bonnet hides their legs, and their head is as large as a far walker."""

import numpy as np
import pytest
from support import config, scene_at
from test_looming import MONO

from ped_intent.core.types import Detections, RawDetections, StereoView
from ped_intent.detection.hidden_legs import with_hidden_legs
from ped_intent.detection.stage import DetectionStage
from ped_intent.tracking.stage import TrackingStage

BLANK = np.zeros((216, 480), np.uint8)
RIDER = [200.0, 80, 290, 190]  # the bonnet of a quarter of the picture begins at row 162


@pytest.mark.parametrize(
    ("box", "bonnet", "bottom"),
    [(RIDER, 0.25, 223), (RIDER, 0.0, 190), ([200, 80, 245, 190], 0.25, 190), ([200, 140, 290, 240], 0.0, 270)],
    ids=["behind the bonnet", "whole", "a walker", "at the picture's edge"],
)
def test_a_wide_box_that_is_cut_off_below_grows_downward(box, bonnet, bottom):
    whole = with_hidden_legs(scene_at(0, bonnet=bonnet), np.array([box], float))
    assert whole[0] == pytest.approx([*box[:3], bottom])


def test_only_the_nets_own_boxes_are_lengthened():
    stage = DetectionStage(config(detection__stereo_gate=False, detection__legs_model="none"))
    boxes, scores = np.array([RIDER]), np.array([0.9])
    view = StereoView(scene_at(0, bonnet=0.25), BLANK, None, None)
    assert stage.step(view, RawDetections(boxes, scores, scores)).boxes[0, 3] > 220
    assert stage.step(view, (boxes, scores)).boxes[0, 3] == 190


@pytest.mark.parametrize(
    ("second", "tracks"), [([232.0, 44, 248, 84], 1), ([288.0, 70, 304, 110], 2)], ids=["their head", "someone beyond"]
)
def test_a_sure_box_on_a_near_persons_head_is_nobody_even_while_they_are_missed(second, tracks):
    stage, near = TrackingStage(config()), [200.0, 40, 280, 210]
    for step, box in enumerate([near] * 6 + [second]):
        found = Detections(np.array([box]), np.array([0.9]), np.array([np.nan]))
        reported = stage.step(StereoView(scene_at(step / 30), BLANK, None, None), found)
    assert len(reported) == tracks


def after_a_shorter_box(bonnet):
    """The tracks of someone who stands, and whose last three boxes end higher."""
    stage = TrackingStage(config(upper_body__enabled=False))
    for step, bottom in enumerate([250.0] * 9 + [190.0] * 3):
        found = Detections(np.array([[280, 40, 360, bottom]]), np.array([0.9]), np.array([np.nan]))
        view = StereoView(scene_at(step / 30, camera=MONO, bonnet=bonnet), np.zeros((280, 640), np.uint8), None, None)
        reported = stage.step(view, found)
    return reported


def test_a_shorter_guess_at_hidden_legs_is_no_second_person_and_no_retreat():
    (track,) = after_a_shorter_box(bonnet=0.35)
    assert track.box[3] > 225 and abs(track.velocity[0]) < 0.2
    assert min(each.box[3] for each in after_a_shorter_box(bonnet=0.0)) < 215
