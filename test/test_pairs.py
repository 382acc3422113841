"""Two people abreast get two boxes."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL, config

from ped_intent.core.types import BELIEVED_SCORE, RawDetections
from ped_intent.detection.pairs import parted, worth_examining
from ped_intent.detection.stage import DetectionStage
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage
from ped_intent.training.detector.street_folder import Kind, Street
from ped_intent.training.verifier.proposals import truth_of

BOTH = np.array([[40.0, 20, 80, 120], [58, 18, 98, 118]])
MERGED = np.array([40.0, 20, 92, 120])
SURE = 9.0  # log odds


def found(*rows):
    boxes, scores = zip(*rows, strict=True)
    return RawDetections(np.array(boxes), np.array(scores), np.zeros(len(rows)))


@pytest.mark.parametrize("order", [1, -1])
def test_the_box_goes_to_whoever_fits_it_and_the_other_gets_a_new_one(order):
    boxes, scores, _ = parted(found((MERGED, 0.9)), 0, SURE, BOTH[::order])
    assert boxes == pytest.approx(BOTH) and scores[0] == 0.9 > scores[1] > 0.7


def test_a_single_persons_box_stays_as_it_is():
    assert parted(found((MERGED, 0.9)), 0, -SURE, BOTH).boxes.tolist() == [MERGED.tolist()]


def test_someone_who_has_a_box_already_gets_no_second_one():
    assert len(parted(found((MERGED, 0.9), (BOTH[1] + 3, 0.8)), 0, SURE, BOTH).boxes) == 2


def test_a_weak_box_on_the_second_person_gives_way():
    scores = parted(found((MERGED, 0.9), (BOTH[1] + 3, 0.4)), 0, SURE, BOTH).scores
    assert len(scores) == 3 and scores[1] == 0


def test_a_scooter_with_a_passenger_is_not_parted():
    wide = found((np.array([40.0, 20, 140, 150]), 0.9))
    assert len(worth_examining(wide)) and not len(worth_examining(wide._replace(riding=np.ones(1))))


@pytest.mark.parametrize(
    ("second", "kind", "pair"),
    [
        (BOTH[1], Kind.PEDESTRIAN, 1),
        (BOTH[1] + [60, 0, 60, 0], Kind.PEDESTRIAN, 0),
        (BOTH[0] + 1, Kind.PEDESTRIAN, 0),
        ([50, 20, 95, 70], Kind.PEDESTRIAN, 0),
        (BOTH[1], Kind.IGNORE, np.nan),
    ],
    ids=["abreast", "apart", "labelled twice", "far behind", "perhaps someone"],
)
def test_what_the_labels_say_of_a_second_person(second, kind, pair):
    street = Street(np.zeros((140, 200, 3), np.uint8), np.array([BOTH[0], second]), np.array([Kind.PEDESTRIAN, kind]))
    assert truth_of(street, MERGED).pair == pytest.approx(pair, nan_ok=True)


@pytest.mark.parametrize("places", [[(9.0, -1.0)], [(9.0, -1.0), (9.5, -1.35)]], ids=["alone", "abreast"])
def test_each_rendered_walker_gets_one_box(places):
    frame = replace(SMALL, walkers=tuple(Walker(place, np.pi / 2) for place in places)).frame(2)
    scores = DetectionStage(config()).find(StereoStage(config()).step(frame)).scores
    assert (scores > BELIEVED_SCORE).sum() == len(places)
