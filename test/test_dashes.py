"""Someone near and fast, whose pixels tell nothing: one camera must follow them by their boxes alone."""

import numpy as np
import pytest
from support import config
from test_looming import STREET, box_of, scene

from ped_intent.core.types import Detections, StereoView
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.stage import RiskStage
from ped_intent.tracking.stage import TrackingStage

BLANK = np.zeros_like(STREET)


def followed(looks, score=0.8, speed=0.0, riding=0.0, image=BLANK):
    """Each look's tracks and whether it warned, at 10 Hz. A look is a list of places ahead and to the left."""
    settings = config(upper_body__enabled=False)
    tracking, prediction, risk = TrackingStage(settings), PredictionStage(settings), RiskStage(settings)
    reported, warned = [], []
    for step, places in enumerate(looks):
        now, boxes = scene(step / 10, speed), np.reshape([box_of(*place) for place in places], (-1, 4))
        found = Detections(boxes, *(np.full(len(boxes), value) for value in (score, np.nan, riding)))
        reported.append(tracking.step(StereoView(now, image, None, None), found))
        warned.append(any(r.warning for r in risk.step(now, reported[-1], prediction.step(now, reported[-1], (), ()))))
    return reported, warned


@pytest.mark.parametrize("pace", [7.0, -10.0])
@pytest.mark.parametrize("missed", [None, 1])
@pytest.mark.parametrize("image", [BLANK, STREET], ids=["in the dark", "with the street showing through the smear"])
def test_a_fast_rider_becomes_one_track_with_their_speed(pace, missed, image):
    looks = [[] if step == missed else [(8.0, pace * (step - 3) / 10)] for step in range(7)]
    reported, _ = followed(looks, riding=0.9, image=image)
    (track,) = reported[-1]
    assert track.id == reported[0][0].id
    assert track.velocity == pytest.approx([0, pace], abs=1.5)


def test_a_faint_runner_before_a_car_that_moves_off_is_warned_of():
    looks = [[(2.7 - 0.09 * step, -1.8 + 0.35 * step)] for step in range(6)]
    assert any(followed(looks, score=0.4, speed=0.9)[1])
    assert not any(followed([[(2.7 - 0.09 * step, -0.5)] for step in range(3)], score=0.4, speed=0.9)[0])


@pytest.mark.parametrize(
    "looks",
    [
        [[(8, 1.0)], [(8, 0.0)], [(8, 1.9)]],
        [[(8, 1.0)], [(5, 0.0)], [(8, -1.0)]],
        [[(8, 1.0)], [(8, 1.0), (8, 0.0)], [(8, 1.0), (8, 0.0), (8, -1.0)]],
        [[(20, 1.0)], [(20, 0.0)], [(20, -1.0)]],
    ],
    ids=["out of line", "of another size", "who all stay", "far away"],
)
def test_three_people_who_are_found_in_turn_are_no_dash(looks):
    reported, _ = followed(looks)
    assert len({track.id for tracks in reported for track in tracks}) == 3
    assert all(np.hypot(*track.velocity) < 1 for track in reported[-1])


def test_faint_boxes_that_hardly_move_in_the_picture_are_no_dash():
    """Beside a car that drives they should stream outward, but the picture's edge or a mirror holds boxes back."""
    reported, warned = followed([[(6.0, -3.5 + 0.1 * step)] for step in range(4)], score=0.4, speed=6.0)
    assert not any(reported) and not any(warned)
