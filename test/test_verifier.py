"""The verifier, what it is taught, and its place in the search."""

import numpy as np
import pytest
from support import ROOT, config, small_frames

from ped_intent.compute.onnx_model import MODELS
from ped_intent.core.boxes import iou
from ped_intent.core.errors import InputError
from ped_intent.core.types import BELIEVED_SCORE, RawDetections
from ped_intent.detection.compact import REVIEWER, VERIFIER
from ped_intent.detection.second_look import by_the_verifier
from ped_intent.detection.stage import make_detector
from ped_intent.detection.verifier import PATCH, Verifier, window
from ped_intent.training.detector.street_folder import Kind, Street
from ped_intent.training.verifier.proposals import round_parked, truth_of

WALKER = np.array([360.0, 75, 395, 150])
ROAD = np.array([200.0, 130, 235, 205])
BOX = np.array([40.0, 20, 80, 120])


def street(box, kind):
    return Street(np.zeros((140, 200, 3), np.uint8), np.array([box], float), np.array([kind]))


@pytest.mark.parametrize(
    ("label", "kind", "someone"),
    [
        (BOX, Kind.PEDESTRIAN, 1),
        (BOX + [100, 0, 100, 0], Kind.PEDESTRIAN, 0),
        (BOX, Kind.WHEELS, 0),
        (BOX, Kind.IGNORE, np.nan),
        ([0, 0, 200, 140], Kind.IGNORE, np.nan),
    ],
    ids=["on someone", "beside someone", "on a parked bicycle", "on what may be someone", "in a crowd"],
)
def test_what_the_labels_say_of_a_box(label, kind, someone):
    assert truth_of(street(label, kind), BOX).someone == pytest.approx(someone, nan_ok=True)


def test_what_lies_beyond_the_picture_does_not_count_against_a_box():
    assert truth_of(street([40, 100, 80, 300], Kind.PERSON), np.array([40.0, 100, 80, 140])).someone == 1


def test_a_parked_bicycle_gets_the_boxes_of_its_missing_rider():
    boxes = np.array(
        [each.box for each in round_parked(street([40, 80, 100, 120], Kind.WHEELS), np.random.default_rng(0))]
    )
    assert len(boxes) > 1 and (boxes[:, 3] == 120).all() and (boxes[:, 1] < 80).all()


def test_a_wide_box_is_squeezed_into_the_window():
    image = np.zeros((300, 400), np.uint8)
    image[100:180, 100:260] = 255
    patch = window(image, np.array([100.0, 100, 260, 180]))
    assert patch.shape == PATCH[::-1] and not patch[:, [0, -1]].any() and (patch > 127).mean() > 0.55


def rescored(boxes, score, **values):
    found = RawDetections(np.array(boxes), np.full(len(boxes), score), np.zeros(len(boxes)))
    return make_detector(config(**values)).rescored(small_frames()[0].left, found)


def test_it_parts_a_walker_from_bare_road_that_the_detector_scores_alike():
    walker, road = rescored([WALKER, ROAD], 0.65).scores
    assert walker > BELIEVED_SCORE > road + 0.08


def test_it_moves_a_loose_box_onto_the_walker():
    loose = WALKER + [8, 0, 8, 0]
    before, after = iou(np.vstack([loose, rescored([loose], 0.65).boxes]), WALKER[None])[:, 0]
    assert after > before + 0.03


def test_a_loose_second_box_on_someone_who_has_a_better_one_is_not_believed():
    loose = WALKER + [12, 0, 12, 0]
    (alone,), (_, second) = rescored([loose], 0.72).scores, rescored([WALKER, loose], [0.9, 0.72]).scores
    assert alone > BELIEVED_SCORE > second


def test_a_weak_box_that_is_rejected_does_not_gain_by_it():
    found = RawDetections(ROAD[None] - [100, 0, 100, 0], np.array([0.45]), np.zeros(1))
    judged = by_the_verifier(Verifier(VERIFIER), None, 0.5, small_frames()[0].left, found, np.array([0]))
    assert judged.scores == pytest.approx([0.45])


def test_a_weak_second_box_on_someone_does_not_gain_by_being_marked_down():
    found = RawDetections(np.array([WALKER, WALKER + [12, 0, 12, 0]]), np.array([0.9, 0.45]), np.zeros(2))
    judged = by_the_verifier(Verifier(VERIFIER), None, 0.5, small_frames()[0].left, found, np.array([1]))
    assert judged.scores == pytest.approx([0.9, 0.45])


def test_the_reviewer_parts_undecided_boxes_further_and_leaves_sure_ones():
    found = RawDetections(np.array([WALKER, ROAD, ROAD - [100, 0, 100, 0]]), np.array([0.5, 0.9, 0.999]), np.zeros(3))
    before, after = (
        by_the_verifier(Verifier(VERIFIER), reviewer, 0.5, small_frames()[0].left, found, np.arange(3)).scores
        for reviewer in (None, Verifier(REVIEWER))
    )
    assert after[0] > before[0] and after[1] < before[1] and after[2] == before[2]


def test_a_grey_picture_is_judged_too():
    grey = np.ascontiguousarray(small_frames()[0].left[..., 1])
    walker, road = Verifier(VERIFIER).judge(grey, np.array([WALKER, ROAD])).someone
    assert walker > 0 > road


def test_a_users_detector_is_verified_only_on_request():
    own = {"detection__model": str(ROOT / "test/fixtures/version_2/detector.onnx")}
    assert (rescored([WALKER], 0.65, **own).boxes == WALKER).all()
    assert (rescored([WALKER], 0.65, **own, detection__verifier=str(VERIFIER)).boxes != WALKER).any()


def test_a_reviewer_can_be_named_or_left_out():
    shipped, named, other, without = (
        rescored([WALKER], 0.5, detection__reviewer=str(each)).scores[0] for each in ("", REVIEWER, VERIFIER, "none")
    )
    assert shipped == named and len({shipped, other, without}) == 3


def test_a_reviewer_needs_a_verifier():
    with pytest.raises(InputError, match=r"give detection\.verifier too"):
        make_detector(config(detection__model=str(MODELS / "detector.onnx"), detection__reviewer=str(REVIEWER)))


def test_another_kind_of_net_is_no_verifier():
    with pytest.raises(InputError, match="not a ped_intent verifier"):
        make_detector(config(detection__verifier=str(MODELS / "look.onnx")))
