"""The detector's and the look net's training data."""

import cv2
import numpy as np
import pytest
from support import small_frames

from ped_intent.core.errors import InputError
from ped_intent.training.detector import sources as street_sources
from ped_intent.training.detector.backgrounds import Backgrounds
from ped_intent.training.detector.cutouts import Cutout
from ped_intent.training.detector.night import at_night
from ped_intent.training.detector.seating import seated
from ped_intent.training.detector.street_folder import Kind, Street, read_street_folder, write_street_folder
from ped_intent.training.detector.teacher import NOTHING_SEEN, complete, two_views
from ped_intent.training.detector.whole_body import whole_body
from ped_intent.training.look.keypoints import marked_head_view
from ped_intent.training.look.teacher import head_view
from ped_intent.training.people.crop_folder import read_crops

IMAGE = np.zeros((200, 400, 3), np.uint8)


class Sees:
    """A teacher that finds the given boxes of each class, in a picture and in its mirror image."""

    def __init__(self, *by_class):
        self._by_class, self._mirrored = by_class, False

    def detect_classes(self, image, scale, min_score, classes):
        self._mirrored = not self._mirrored
        rows = [np.reshape(each, (-1, 5)).astype(float) for each in (*self._by_class, [], [], [])[: len(classes)]]
        flip = (lambda b: b[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [400, 0, 400, 0]) if self._mirrored else np.array
        return [(flip(each[:, :4]), each[:, 4]) for each in rows]


def kinds_after(teacher, boxes=(), kinds=(), **options):
    street = Street(IMAGE, np.reshape(boxes, (-1, 4)).astype(float), np.array(kinds, int))
    return complete(two_views(teacher, IMAGE), street, **options).kinds.tolist()


def test_the_teacher_sets_aside_whom_it_is_unsure_of():
    teacher = Sees([[10, 50, 40, 130, 0.8], [200, 50, 230, 130, 0.2]])
    assert kinds_after(teacher) == [Kind.PEDESTRIAN, Kind.IGNORE]


def test_where_everyone_is_labelled_the_teachers_own_tall_box_is_background():
    teacher = Sees([[10, 50, 40, 130, 0.8], [200, 50, 212, 80, 0.8]])
    assert kinds_after(teacher, all_labelled=True) == [Kind.IGNORE]


def test_a_published_box_is_not_labelled_twice():
    assert kinds_after(Sees([[10, 50, 40, 130, 0.8]]), [8, 48, 44, 134], [Kind.PERSON]) == [Kind.PEDESTRIAN]


def test_someone_on_a_bicycle_is_a_cyclist():
    assert kinds_after(Sees([[100, 20, 140, 120, 0.8]], [[70, 75, 170, 140, 0.8]])) == [Kind.CYCLIST]


def labelled(*labels):
    boxes, kinds = zip(*labels, strict=True)
    street = complete(NOTHING_SEEN, Street(IMAGE, np.array(boxes, float), np.array(kinds)), tight=True)
    return list(zip(street.boxes.tolist(), street.kinds.tolist(), strict=True))


def test_all_on_a_scooter_get_one_box_that_covers_it():
    rider, passenger, scooter = [100, 20, 140, 120], [85, 25, 120, 115], [60, 70, 170, 140]
    labels = labelled((rider, Kind.PERSON), (passenger, Kind.PERSON), (scooter, Kind.WHEELS))
    assert labels == [([60, 20, 170, 140], Kind.CYCLIST)]


def test_someone_beside_a_parked_scooter_does_not_ride_it():
    labels = labelled(([175, 20, 215, 140], Kind.PERSON), ([60, 70, 170, 140], Kind.WHEELS))
    assert [kind for _, kind in labels] == [Kind.PEDESTRIAN, Kind.WHEELS]


def test_a_wheelchair_and_its_user_are_one_pedestrian():
    labels = labelled(([100, 20, 150, 110], Kind.PERSON), ([90, 50, 160, 130], Kind.WHEELCHAIR))
    assert labels == [([90, 20, 160, 130], Kind.PEDESTRIAN)]


@pytest.mark.parametrize(("lowest", "row", "bottom"), [(15, 58, 60), (11, 55, 100)])
def test_a_box_reaches_down_to_hidden_feet(lowest, row, bottom):
    points = np.zeros((17, 3))
    points[[5, lowest]] = [20, 20, 2], [20, row, 2]
    assert whole_body(np.array([0.0, 0, 40, 60]), points)[0][3] == pytest.approx(bottom)


def test_a_head_and_shoulders_count_only_where_the_picture_ends_below_them():
    points, box = np.zeros((17, 3)), np.array([0.0, 0, 40, 50])
    points[5] = 20, 44, 2
    assert whole_body(box, points, 400)[1] == Kind.IGNORE
    whole, kind = whole_body(box, points, 50)
    assert kind == Kind.PERSON and whole[3] == pytest.approx(200)


def test_a_seated_walker_fills_the_riders_box():
    def block(height, width):
        mask = np.pad(np.full((height, width), 255, np.uint8), 5)
        return Cutout(np.dstack([mask] * 3), mask, np.array([5.0, 5, 5 + width, 5 + height]))

    _, mask, box = seated(block(120, 30), block(60, 100), np.random.default_rng(0))
    rows, columns = np.nonzero(mask > 127)
    assert [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1] == pytest.approx(box, abs=2)
    assert box[3] - box[1] > 70


def test_at_night_the_road_is_lit_and_the_sky_is_not():
    rng, day = np.random.default_rng(0), np.full((96, 96, 3), 150, np.uint8)
    rows = np.mean([at_night(day, rng) for _ in range(30)], (0, 2, 3))
    assert rows[:10].mean() < 75 and rows[-10:].mean() > 1.3 * rows[:10].mean()


def test_a_photograph_and_its_mirror_image_are_set_aside_together():
    rng, streets = np.random.default_rng(0), []
    for number in range(60):
        image = rng.integers(0, 255, (24, 64, 3), np.uint8)
        streets += [(f"{number}{copy}", Street(each, [], [])) for copy, each in (("a", image), ("b", image[:, ::-1]))]
    aside = street_sources.to_set_aside(streets)
    assert 4 <= len(aside) <= 30 and [name[:-1] for name in aside[::2]] == [name[:-1] for name in aside[1::2]]


@pytest.mark.parametrize(("line", "cure"), [("3 0.5 0.5 0.1 0.4", "name every class"), ("0 0.5 x", "YOLO's with")])
def test_bad_yolo_labels_are_named(tmp_path, line, cure):
    cv2.imwrite(str(tmp_path / "a.png"), IMAGE)
    (tmp_path / "a.txt").write_text(line)
    with pytest.raises(InputError, match=cure):
        list(street_sources.photographs(tmp_path, tmp_path, ["person"]))


def test_a_street_folder_reads_back(tmp_path):
    street = Street(IMAGE, np.array([[1.0, 2, 30, 90], [50, 60, 150, 110]]), np.array([Kind.CYCLIST, Kind.CAR]))
    write_street_folder([("a", street)], tmp_path)
    (again,) = read_street_folder(tmp_path)
    assert again.kinds.tolist() == street.kinds.tolist() and again.people.tolist() == [[1, 2, 30, 90]]


def test_an_unknown_kind_is_named(tmp_path):
    (tmp_path / "boxes.csv").write_text("file,x1,y1,x2,y2,kind\na.jpg,1,2,3,4,walker\n")
    with pytest.raises(InputError, match=r"line 2.*'walker'.*pedestrian"):
        read_street_folder(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.txt", "Cyclist 10 20 30 80\n", Kind.CYCLIST),
        ("a.txt", "Pedestrian 0.0 2 0.1 10 20 30 80 1.7 0.5 0.5 1 1 9 0\nVan 0 0 0 1 1 5 5 2 2 4 0 0 9 0", Kind.IGNORE),
        (
            "a.xml",
            "<a><object><name>person</name><bndbox><xmin>10</xmin><ymin>20</ymin><xmax>30</xmax><ymax>80</ymax>"
            "</bndbox></object></a>",
            Kind.PERSON,
        ),
    ],
)
def test_published_labels_are_read(tmp_path, name, text, kind):
    cv2.imwrite(str(tmp_path / "a.png"), IMAGE)
    (tmp_path / name).write_text(text)
    ((_, street),) = street_sources.photographs(tmp_path, tmp_path)
    assert street.boxes.tolist() == [[10, 20, 30, 80]] and street.kinds.tolist() == [kind]


def test_a_frame_of_a_scored_drive_is_left_out(tmp_path):
    first, second = (frame.left for frame in small_frames()[:2])
    cv2.imwrite(str(tmp_path / "scored.png"), first)
    streets = [
        (name, Street(image, np.zeros((0, 4)), np.zeros(0)))
        for name, image in (("same", second), ("other", second[::-1]))
    ]
    assert [name for name, _ in street_sources.unlike(streets, [tmp_path])] == ["other"]


def test_a_box_stays_on_its_person_in_every_view():
    image = np.zeros((1200, 1600, 3), np.uint8)
    image[550:670, 700:740] = 255
    street = Street(image, np.array([[700.0, 550, 740, 670]]), np.array([Kind.PEDESTRIAN]))
    backgrounds, checked = Backgrounds([[street]], [IMAGE], np.random.default_rng(0)), 0
    for view in (backgrounds.sample() for _ in range(150)):
        if len(view.boxes) == 1 and view.kinds[0] == Kind.PEDESTRIAN and 0 < view.boxes.min() < view.boxes.max() < 192:
            rows, columns = np.nonzero(view.image[..., 0] > 127)
            centre = (view.boxes[0, :2] + view.boxes[0, 2:]) / 2
            assert [columns.mean() + 0.5, rows.mean() + 0.5] == pytest.approx(centre, abs=1.0)
            checked += 1
    assert checked > 10


def test_nobody_is_enlarged_beyond_what_the_light_net_learns():
    street = Street(np.zeros((900, 900, 3), np.uint8), np.array([[400.0, 400, 422, 466]]), np.array([Kind.PEDESTRIAN]))

    def tallest_shown(**options):
        backgrounds = Backgrounds([[street]], [IMAGE], np.random.default_rng(0), **options)
        boxes = np.vstack([backgrounds.sample().people for _ in range(150)])
        return (boxes[:, 3] - boxes[:, 1]).max()

    assert tallest_shown(tallest=100) < 105 < tallest_shown()


def test_in_an_image_of_four_views_each_box_is_on_its_own_person(monkeypatch):
    monkeypatch.setattr("ped_intent.training.detector.backgrounds.NEAR_SHARE", 0)  # whose middle may be cut off
    image = np.zeros((1200, 1600, 3), np.uint8)
    image[550:670, 700:740] = 255
    street = Street(image, np.array([[700.0, 550, 740, 670]]), np.array([Kind.PEDESTRIAN]))
    backgrounds = Backgrounds([[street]], [IMAGE], np.random.default_rng(0))
    quartered = [view for view in (backgrounds.sample() for _ in range(40)) if len(view.people) == 4]
    middles = [(view, (view.people[:, :2] + view.people[:, 2:]).astype(int) // 2) for view in quartered]
    assert len(quartered) > 5 and all(view.image[y, x].all() for view, points in middles for x, y in points)


@pytest.mark.parametrize(
    ("nose", "left_ear", "right_ear", "degrees"), [(0.5, 0.6, 0.4, 0), (0.64, 0.5, 0.5, 90), (0.36, 0.5, 0.5, -90)]
)
def test_a_heads_turn_comes_from_nose_and_ears(nose, left_ear, right_ear, degrees):
    points = np.zeros((17, 3))
    points[[0, 3, 4], 1] = nose, left_ear, right_ear
    assert np.degrees(head_view(points)) == pytest.approx(degrees)


def marked(*columns):
    """Nose, left and right eye, left and right ear; None for one that is not marked."""
    return np.array([[x or 0, 30, x is not None] for x in columns], float)


@pytest.mark.parametrize(
    ("points", "least", "most"),
    [
        (marked(50, 53, 47, 57, 43), -1, 1),
        (marked(56, 56, 52, None, 44), 25, 50),
        (marked(44, 46, None, 55, None), -100, -60),
        (marked(None, None, None, None, 52), 100, 150),
        (marked(None, None, None, 43, 57), 179, 181),
    ],
    ids=["from the front", "half to our right", "in profile to our left", "averted", "from behind"],
)
def test_a_heads_turn_comes_from_what_is_marked_of_it(points, least, most):
    assert least < np.degrees(marked_head_view(points)) < most


def test_a_head_of_which_nothing_is_marked_has_no_turn():
    assert marked_head_view(marked(*[None] * 5)) is None


def test_keypoints_make_a_head_folder(cli, tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.full((100, 100, 3), 90, np.uint8))
    points = np.vstack([marked(50, 53, 47, 57, 43), [[65, 50, 1], [35, 50, 1]], np.zeros((10, 3))]) / [100, 100, 1]
    (tmp_path / "a.txt").write_text("0 0.5 0.5 0.4 0.9 " + " ".join(map(str, points.ravel())))
    assert cli("train", "heads", tmp_path, "--keypoints", tmp_path, "--out", tmp_path / "heads")[0] == 0
    (head,) = read_crops([tmp_path / "heads"])
    assert head.head_view == 0 and head.image.shape == (96, 96, 3)
    (tmp_path / "a.txt").write_text("0 0.5 0.5 0.4 0.9 1 2 3")
    assert "17 keypoints" in cli("train", "heads", tmp_path, "--keypoints", tmp_path, "--out", tmp_path / "again")[2]
