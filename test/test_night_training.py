"""The pictures from which the nets learn the night, and people who are cut off."""

import numpy as np
import pytest
from support import small_frames

from ped_intent.compute.low_light import is_dark
from ped_intent.compute.onnx_model import MODELS, NIGHT_VERSION, OnnxModel
from ped_intent.core.boxes import iou
from ped_intent.detection.compact import CompactDetector
from ped_intent.training.detector.backgrounds import HEIGHT, Backgrounds
from ped_intent.training.detector.bonnets import bonnet
from ped_intent.training.detector.cutouts import Cutout, shows_a_head
from ped_intent.training.detector.darkness import after_dark
from ped_intent.training.detector.street_folder import Kind, Street, write_street_folder
from ped_intent.training.detector.whole_body import without_cut_boxes
from ped_intent.training.people.rendered_people import write_rendered_folder

WALKER = np.array([[360.0, 75, 395, 150]])
ON_FOOT = np.array([Kind.PEDESTRIAN])


def nights(image, cover, count=60):
    street, rng = Street(image, np.array([[80.0, 40, 110, 140]]), ON_FOOT), np.random.default_rng(0)
    return [after_dark(street, cover, rng) for _ in range(count)]


def test_a_pasted_person_is_lit_from_below_and_apart_from_the_street():
    cover = np.zeros((192, 192), np.int16)
    cover[40:140, 80:110] = 1
    images = np.array([each.image for each in nights(np.full((192, 192, 3), 110, np.uint8), cover)], float)
    head, legs, beside = (
        images[:, row : row + 10, column : column + 10].mean((1, 2, 3))
        for row, column in ((42, 90), (128, 90), (128, 150))
    )
    assert np.mean([is_dark(image.astype(np.uint8)) for image in images]) > 0.5
    assert (legs > head + 60).mean() > 0.15 and (head > legs + 60).mean() < 0.05
    assert (legs > beside + 60).any() and (legs < beside - 20).any()


def test_someone_whom_the_night_has_swallowed_is_not_taught():
    black = nights(np.zeros((192, 192, 3), np.uint8), np.zeros((192, 192), np.int16), 10)
    assert all(each.kinds[0] == Kind.IGNORE for each in black)


def test_some_views_cut_a_person_off_and_keep_their_whole_box():
    streets = [[Street(small_frames()[0].left, WALKER, ON_FOOT)]]
    backgrounds = Backgrounds(streets, [small_frames()[0].left[:64, :64]], np.random.default_rng(0))
    boxes = np.vstack([backgrounds.sample().people for _ in range(150)])
    hidden = (boxes[:, 3] - HEIGHT) / (boxes[:, 3] - boxes[:, 1])
    assert (hidden > 0.4).sum() >= 3 and hidden.max() < 0.7


@pytest.mark.parametrize("seed", range(5))
def test_a_bonnet_begins_where_it_is_asked_to(seed):
    image = np.zeros((192, 192, 3), np.uint8)
    paint, opacity, top = bonnet(image, np.array([60, 120]), [image], np.random.default_rng(seed))
    assert top + len(paint) == len(image) and opacity[124 - top :, 60].all() and not opacity[: 118 - top, 60].any()


@pytest.mark.parametrize(
    ("box", "kind"),
    [([10, 40, 60, 100], Kind.IGNORE), ([10, 40, 60, 160], Kind.PERSON), ([10, 10, 40, 100], Kind.PERSON)],
    ids=["an upper body", "completed beyond the edge", "whole and upright"],
)
def test_a_box_that_only_the_edge_ends_is_not_taught(box, kind):
    street = Street(np.zeros((100, 100, 3), np.uint8), np.array([box], float), np.array([Kind.PERSON]))
    assert without_cut_boxes(street).kinds[0] == kind


def test_an_outline_without_a_head_is_not_pasted():
    box, body = np.array([0.0, 0, 40, 100]), np.zeros((100, 40), np.uint8)
    body[15:, 5:35] = 255
    whole = body.copy()
    whole[:15, 13:27] = 255
    outlines = whole, body, np.full_like(body, 255), None
    assert [shows_a_head(Cutout(body, each, box)) for each in outlines] == [True, False, False, False]


def test_a_night_net_is_trained_and_marked_as_such(cli, tmp_path):
    image = small_frames()[0].left
    write_street_folder([("a", Street(image, WALKER, ON_FOOT))], tmp_path / "streets")
    write_rendered_folder(tmp_path / "crops", 20)
    data = "--streets", tmp_path / "streets", "--crops", tmp_path / "crops", "--steps", 1, "--start-from"
    detector = tmp_path / "d.onnx"
    assert cli("train", "detector", "--night", *data, MODELS / "detector_night.onnx", "--out", detector)[0] == 0
    about = OnnxModel(detector).about
    assert about["night"] and about["version"] == NIGHT_VERSION
    assert iou(CompactDetector(detector).detect(image // 4, 1.0, 0.4).boxes, WALKER).max() > 0.4
