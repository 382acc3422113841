"""A rider gets one box, with their vehicle."""

import numpy as np
import pytest
from support import config

from ped_intent.core.types import RawDetections
from ped_intent.detection.compact import TUNING
from ped_intent.detection.hidden_legs import HiddenLegs
from ped_intent.detection.riders import plain_riders, without_parts
from ped_intent.detection.search import Detector
from ped_intent.evaluation.photographs import believed_boxes

RIDER = [100.0, 100, 300, 300]


@pytest.mark.parametrize(
    ("box", "riding", "plain"),
    [(RIDER, 0.9, 1), (RIDER, 0.1, 0), ([100, 100, 180, 300], 0.9, 0), ([100, 100, 150, 150], 0.9, 0)],
    ids=["a rider", "a group on foot", "as narrow as a walker", "small"],
)
def test_only_a_large_wide_box_is_plainly_a_rider(box, riding, plain):
    assert plain_riders(RawDetections(np.array([box], float), np.array([0.5]), np.array([riding]))) == [plain]


@pytest.mark.parametrize(
    ("box", "score", "kept"),
    [
        ([160, 100, 230, 260], 0.5, 1),
        ([160, 100, 230, 260], 0.9, 2),
        ([110, 110, 140, 190], 0.5, 2),
        ([270, 100, 350, 300], 0.5, 2),
    ],
    ids=["their body", "a far surer box", "someone behind", "someone beside"],
)
def test_a_weaker_box_on_a_rider_is_dropped(box, score, kept):
    found = without_parts(RawDetections(np.array([RIDER, box]), np.array([0.7, score]), np.array([0.9, 0.3])))
    assert len(found.boxes) == kept and found.boxes[0].tolist() == RIDER


class OnlyWhenSmall(Detector):
    """Finds its box only where that is shown at most 60 px high."""

    levels = TUNING.levels

    def __init__(self, box):
        self.found = RawDetections(np.array([box]), np.array([0.9]), np.array([0.9]))

    def detect(self, image, scale, min_score):
        return RawDetections(*(each[: int(200 * scale <= 60)] for each in self.found))


@pytest.mark.parametrize(("box", "found"), [(RIDER, 1), ([100.0, 100, 180, 300], 0)], ids=["a rider", "a walker"])
def test_a_coarser_pass_also_takes_a_rider(box, found):
    legs = HiddenLegs(config())
    assert len(believed_boxes(OnlyWhenSmall(box), legs, np.zeros((720, 1280), np.uint8), config()).boxes) == found
