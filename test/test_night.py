"""In a dark picture, a net of its own takes the search over."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import DATA, ROOT, config, needs_data, scene_at, small_frames

from ped_intent.cli.evaluate_collisions import watch
from ped_intent.compute.low_light import is_dark
from ped_intent.compute.onnx_model import MODELS
from ped_intent.core.boxes import iou
from ped_intent.core.geometry import Ground
from ped_intent.core.types import BELIEVED_SCORE, RawDetections, StereoView
from ped_intent.detection.pairs import without_groups
from ped_intent.detection.search import glance, revisit, search
from ped_intent.detection.stage import DetectionStage, make_detector
from ped_intent.evaluation.photographs import scene_of
from ped_intent.health.sight import AFTER_DARK, sight_of
from ped_intent.health.thumbnail import thumbnail

WALKER = np.array([[360.0, 75, 395, 150]])
RELEASED = str(ROOT / "test/fixtures/version_2/detector.onnx")


def by_day():
    return small_frames()[0].left


def by_night():
    """Simulated: a seventh of the light, and a lamp."""
    return cv2.circle(by_day() // 7, (120, 40), 12, (255, 255, 255), -1)


def view_of(image, bonnet=0.0):
    return StereoView(replace(scene_of(image), bonnet=bonnet), image, None, None)


@pytest.mark.parametrize(
    ("image", "dark"),
    [
        (by_day, False),
        (by_night, True),
        (lambda: by_night()[..., 1], True),
        (lambda: np.pad(by_day(), [(0, 0), (400, 400), (0, 0)]), False),
        (lambda: np.full_like(by_day(), 100), False),
        (lambda: np.zeros((2, 3), np.uint8), True),
    ],
    ids=["day", "night", "a grey camera at night", "day between black bars", "fog", "tiny and black"],
)
def test_what_counts_as_dark(image, dark):
    assert is_dark(image()) == dark


@pytest.mark.parametrize(
    ("settings", "night"),
    [
        ({}, True),
        ({"detection__night_model": "none"}, False),
        ({"detection__model": RELEASED}, False),
        ({"detection__model": RELEASED, "detection__night_model": str(MODELS / "detector_night.onnx")}, True),
    ],
    ids=["shipped", "switched off", "a user's net serves alone", "a user's two nets"],
)
def test_which_net_searches_the_dark(settings, night):
    detector = make_detector(config(**settings))
    assert detector.for_view(view_of(by_night())).night == night and detector.for_view(view_of(by_day())) is detector


@pytest.mark.parametrize(("bonnet", "night"), [(0.0, True), (0.5, False)], ids=["unknown", "known"])
def test_a_black_bonnet_does_not_turn_a_dull_day_into_night(bonnet, night):
    image = by_day() // 4 + 55
    image[round(0.45 * len(image)) :] = 10
    assert make_detector(config()).for_view(view_of(image, bonnet)).night == night


def test_a_sunlit_bonnet_tells_deep_shadow_from_night():
    image = by_night()
    image[round(0.8 * len(image)) :] = 200
    assert not make_detector(config()).for_view(view_of(image, 0.2)).night


@pytest.mark.parametrize(
    "look", [search, glance, lambda *given: revisit(*given, WALKER)], ids=["sweep", "glance", "near"]
)
def test_each_kind_of_look_finds_the_walker_without_the_days_net(look):
    detector = make_detector(config())
    detector.detect_at = None
    boxes, scores, _ = look(detector, StereoView(scene_at(0), by_night(), None, None), config().detection)
    assert iou(boxes[scores >= BELIEVED_SCORE], WALKER).max() > 0.4


def test_a_wide_box_round_two_who_are_found_already_is_dropped():
    boxes, riding = np.array([[100.0, 60, 220, 220], [110, 90, 155, 215], [160, 90, 205, 215]]), np.zeros(3)
    assert len(without_groups(RawDetections(boxes, np.array([0.6, 0.8, 0.8]), riding)).boxes) == 2
    assert len(without_groups(RawDetections(boxes, np.array([0.8, 0.6, 0.6]), riding)).boxes) == 3
    rider_and_body = RawDetections(boxes, np.array([0.6, 0.8, 0.8]), riding + 0.9).only(np.arange(2))
    assert len(without_groups(rider_and_body).boxes) == 2


def test_a_road_that_the_headlights_make_bright_does_not_get_the_days_range():
    street = thumbnail(by_day()).clip(0, 120)
    beam = street // 5
    beam[50:120, 90:230] = street[50:120, 90:230]
    assert sight_of(street).clarity > AFTER_DARK + 0.2 and sight_of(beam) == (None, AFTER_DARK)


@pytest.mark.parametrize(("image", "kept"), [(by_day, 2), (by_night, 1)], ids=["day", "night"])
def test_in_the_dark_a_large_box_mostly_above_the_horizon_is_a_tree(image, kept):
    boxes, scores = np.array([[300.0, 80, 340, 190], [60, 20, 170, 140]]), np.full(2, 0.9)
    view = StereoView(scene_at(0, ground=Ground(1.35, source="images")), image(), None, None)
    stage = DetectionStage(config(detection__legs_model="none"))  # which would adjust these invented boxes
    assert (stage.step(view, RawDetections(boxes, scores, scores)).boxes == boxes[:kept]).all()


@needs_data
def test_an_oncoming_rider_behind_a_headlamp_is_warned_of_half_a_second_ahead():
    assert watch(DATA / "collisions/6_004.avi", config()).leads_by(0.5)
