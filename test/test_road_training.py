import cv2
import numpy as np
import pytest
from support import small_frames

from ped_intent.curb.road_net import CURB, PAVEMENT, ROAD, RoadNet
from ped_intent.training.road.road_folder import CERTAIN, UNKNOWN, write_road_folder
from ped_intent.training.road.teacher import CAMVID_PAVEMENT, CAMVID_ROAD, labelled_roads


def lower_half(image):
    """Stands in for the teacher: road below the middle, and a faint curb everywhere."""
    rows = np.linspace(0, 1, len(image))[:, None] + np.zeros(image.shape[1])
    return np.dstack([rows > 0.5, 0 * rows + 0.25])


@pytest.fixture
def photographs(tmp_path):
    (tmp_path / "photographs").mkdir()
    for index, frame in enumerate(small_frames(2)):
        cv2.imwrite(str(tmp_path / f"photographs/{index}.png"), frame.left)
    return tmp_path / "photographs"


def test_a_published_mask_overrules_the_teacher(photographs, tmp_path):
    mask = np.full((216, 480), CAMVID_ROAD, np.uint8)
    mask[:, 400:] = CAMVID_PAVEMENT
    for index in range(2):
        cv2.imwrite(str(tmp_path / f"{index}.png"), mask)
    (_, alone), (_, masked) = (next(labelled_roads(lower_half, photographs, each)) for each in (None, tmp_path))
    assert alone.labels[10, 10, [ROAD, PAVEMENT]].tolist() == [0, UNKNOWN]
    assert masked.labels[10, 10, [ROAD, CURB]].tolist() == [CERTAIN, 0] and masked.labels[200, 450, PAVEMENT] == CERTAIN


def test_a_picture_in_which_the_teacher_has_lost_the_road_is_left_out(photographs):
    assert not list(labelled_roads(lambda image: 0 * lower_half(image), photographs))


def test_a_road_net_learns_and_gets_a_card(cli, photographs, tmp_path):
    write_road_folder(labelled_roads(lower_half, photographs), tmp_path / "roads")
    assert cli("train", "road", tmp_path / "roads", "--steps", 40, "--out", tmp_path / "road.onnx")[0] == 0
    road = RoadNet(tmp_path / "road.onnx").chances(small_frames()[0].left)[..., ROAD]
    assert road[35:45].mean() > road[:15].mean() + 0.1 and "steps: 40" in (tmp_path / "road.md").read_text()


def test_a_folder_without_labels_is_refused(cli, photographs, tmp_path):
    code, _, error = cli("train", "road", photographs, "--out", tmp_path / "road.onnx")
    assert code == 2 and "train roads" in error
