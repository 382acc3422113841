"""The net that completes the boxes of people who are cut off below, and its training."""

import cv2
import numpy as np
import pytest
from support import DATA, ROOT, config, needs_data, small_frames

from ped_intent.compute.onnx_model import MODELS
from ped_intent.core.errors import InputError
from ped_intent.core.types import NOBODY, RawDetections, StereoView
from ped_intent.detection.compact import CompactDetector
from ped_intent.detection.hidden_legs import HiddenLegs
from ped_intent.detection.legs_net import BEYOND, SHIPPED, SIDE, LegsNet, window
from ped_intent.detection.stage import DetectionStage
from ped_intent.evaluation.cut_off import people_in_plain_sight, score_cut_off
from ped_intent.evaluation.photographs import scene_of
from ped_intent.recordings.jaad import read_clips
from ped_intent.training.detector.street_folder import Kind, Street, write_street_folder
from ped_intent.training.legs.samples import Examples
from ped_intent.training.legs.subjects import people_of, things_of

WALKER = np.array([368.0, 74, 389, 144])
WAIST = 113
UPPER_BODY = np.array([368.0, 74, 389, WAIST + 3])
CAR = [40.0, 60, 160, 140]
OWN = {"detection__model": str(ROOT / "test/fixtures/version_2/detector.onnx")}


def completed(image, box, **settings):
    found = RawDetections(np.array([box]), np.array([0.35]), np.array([0.0]))
    boxes, scores, _ = HiddenLegs(config(**settings)).completed(scene_of(image), image, found)
    assert (found.boxes == box).all() and (boxes[0, :3] == box[:3]).all()
    return boxes[0, 3], scores[0]


def street(boxes=(WALKER, CAR), kinds=(Kind.PEDESTRIAN, Kind.CAR)):
    return Street(small_frames()[0].left, np.array(boxes), np.array(kinds))


@pytest.mark.parametrize("grey", [False, True])
def test_a_rendered_walker_cut_off_at_the_waist_gets_their_legs_back(grey):
    image = small_frames()[0].left[:WAIST]
    bottom, _ = completed(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if grey else image, UPPER_BODY)
    assert bottom == pytest.approx(WALKER[3], abs=15)


def test_the_stage_completes_the_detectors_boxes_and_not_given_ones():
    image, boxes, scores = small_frames()[0].left[:WAIST], UPPER_BODY[None], np.array([0.9])
    stage, view = DetectionStage(config(detection__stereo_gate=False)), StereoView(scene_of(image), image, None, None)
    assert stage.step(view, RawDetections(boxes, scores, scores)).boxes[0, 3] > 125
    assert (stage.step(view, (boxes, scores)).boxes == boxes).all()


def test_a_whole_walker_at_the_edge_keeps_their_box():
    assert completed(small_frames()[0].left[:160], WALKER) == pytest.approx((WALKER[3], 0.35))


def test_a_box_high_in_the_picture_is_not_read():
    assert completed(small_frames()[0].left, UPPER_BODY) == (UPPER_BODY[3], 0.35)


@pytest.mark.parametrize(
    ("settings", "read"),
    [
        ({"detection__legs_model": "none"}, False),
        ({"detection__detector": "hog"}, False),
        (OWN, False),
        (OWN | {"detection__legs_model": str(SHIPPED)}, True),
    ],
    ids=["switched off", "HOG", "a user's detector", "a user's two nets"],
)
def test_which_detectors_the_net_serves(settings, read):
    assert (completed(small_frames()[0].left[:WAIST], UPPER_BODY, **settings)[0] > 125) == read


def test_another_kind_of_net_is_refused():
    with pytest.raises(InputError, match="legs"):
        HiddenLegs(config(detection__legs_model=str(MODELS / "verifier.onnx")))


def test_an_empty_picture_stays_empty():
    image = small_frames()[0].left
    assert not len(HiddenLegs(config()).completed(scene_of(image), image, NOBODY).boxes)


def test_the_rows_below_the_picture_are_grey():
    patch = window(np.zeros((100, 100, 3), np.uint8), np.array([30.0, 70, 60, 130]))
    assert not patch[: SIDE // 2].any() and (patch[SIDE // 2 :] == BEYOND).all()


@needs_data
def test_real_people_half_hidden_by_a_bonnet_are_found_more_often_and_boxed_more_fully():
    """Without the reviewer, which finds the same few people as the legs net does."""
    cases = list(people_in_plain_sight(read_clips(DATA / "jaad", [12, 44, 46, 55])))
    alone = config(detection__reviewer="none")
    net, rule = (score_cut_off(cases, 0.5, True, alone.updated({"detection.legs_model": e})) for e in ("", "none"))
    assert net[0] > rule[0] and rule[1] < net[1] and 0.78 < net[1] < 1.1
    shipped = score_cut_off(cases, 0.5, True, config())
    assert shipped[0] > rule[0] and 0.78 < shipped[1] < 1.1


@needs_data
def test_the_legs_net_helps_beside_the_reviewer_too():
    cases = list(people_in_plain_sight(read_clips(DATA / "jaad", [9, 12, 44, 46, 52, 55, 63, 69, 148, 198, 263])))
    net, rule = (score_cut_off(cases, 0.55, True, config(detection__legs_model=each)) for each in ("", "none"))
    assert net[0] > rule[0] > 0.7 and rule[1] < net[1] and 0.78 < net[1] < 1.1


@needs_data
def test_the_more_of_real_people_the_edge_cuts_off_the_shorter_their_boxes():
    cases = list(people_in_plain_sight(read_clips(DATA / "jaad", [12, 44])))
    (found, nearly_whole), (_, half) = (score_cut_off(cases, shown, False, config()) for shown in (0.85, 0.55))
    assert found > 0.8 and 0.55 < half < nearly_whole < 1.1


def test_only_whole_people_who_stand_alone_are_taught():
    beside, at_the_edge = WALKER + [5, 0, 5, 0], [10.0, 120, 40, 216]
    assert len(list(people_of(street()))) == 1
    assert not list(people_of(street([WALKER, beside, at_the_edge], [Kind.PEDESTRIAN] * 3)))


def test_a_car_with_someone_before_it_is_not_taught_as_nobody():
    rng = np.random.default_rng(0)
    assert [each.kind for each in things_of(street(), [], rng)] == [Kind.CAR]
    assert not list(things_of(street([WALKER, [320, 70, 440, 150]]), [], rng))


def test_the_examples_ask_for_growth_where_someone_is_cut_off():
    examples = Examples([[street()]], [], [], [CompactDetector(rescores=False)], 0)
    drawn = [examples.draw() for _ in range(150)]
    cut, whole = ([each.growth for each in drawn if each.someone and each.cut_off == off] for off in (True, False))
    assert np.mean(cut) > 0.15 and abs(np.median(whole)) < 0.08
    assert 0.25 < np.mean([not each.someone for each in drawn]) < 0.55


@pytest.mark.parametrize("usable", [True, False])
def test_a_legs_net_is_trained_or_the_lack_is_named(cli, tmp_path, usable):
    write_street_folder([("a", street() if usable else street([WALKER], [Kind.IGNORE]))], tmp_path / "streets")
    nets = "--start-from", MODELS / "detector.onnx", "--night-detector", MODELS / "detector_night.onnx"
    out = tmp_path / "legs.onnx"
    result = cli("train", "legs", *nets, "--streets", tmp_path / "streets", "--steps", 1, "--out", out)
    if usable:
        assert result[0] == 0 and np.isfinite(LegsNet(out).read(street().image, WALKER[None])).all()
    else:
        assert result[0] and "add closer photographs" in "".join(result[1:])
