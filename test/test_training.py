"""Each trainer, briefly, on rendered people: it must learn, and its output must load where the shipped one does."""

import csv
import shutil

import cv2
import numpy as np
import onnx
import pytest
import torch
from support import ROOT, config, small_frames
from teachers import tiny_yolox

from ped_intent.compute.look_net import LookNet
from ped_intent.compute.onnx_model import MODELS, OnnxModel
from ped_intent.compute.patches import as_batch
from ped_intent.core.angles import CLASS_ANGLES
from ped_intent.core.boxes import iou
from ped_intent.core.errors import InputError
from ped_intent.detection import compact
from ped_intent.detection.compact import CompactDetector
from ped_intent.detection.yolox import PERSON
from ped_intent.evaluation.crops import score_crops
from ped_intent.evaluation.paths import score_dbn
from ped_intent.orientation.parts import PartNet
from ped_intent.orientation.still_images import StillReader
from ped_intent.prediction.parameters import load_parameters
from ped_intent.recordings.tracks.tracks_csv import read_tracks
from ped_intent.training.detector import own_data
from ped_intent.training.detector.fit import read_collages
from ped_intent.training.detector.hints import FeatureTeacher, HintedNet, hint_loss
from ped_intent.training.detector.mistakes import mistakes_of
from ped_intent.training.detector.net import PersonNet
from ped_intent.training.detector.street_folder import Kind, Street, write_street_folder
from ped_intent.training.detector.teacher import NOTHING_SEEN
from ped_intent.training.detector.warm_start import start_from
from ped_intent.training.export import export, quantise, take_packed_bytes
from ped_intent.training.orientation.fit import fit_concentrations
from ped_intent.training.people.crop_folder import read_crops
from ped_intent.training.people.pose_teacher import TeacherPose, fuse_view
from ped_intent.training.people.rendered_people import render_crop, write_rendered_folder
from ped_intent.training.predictor.track_labels import label_tracks

RELEASED = ROOT / "test/fixtures/version_2/detector.onnx"


@pytest.fixture(scope="module")
def crops(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crops")
    write_rendered_folder(folder, 200, seed=5)
    (folder / "TERMS.txt").write_text("Rendered, free to use.")
    return folder


def with_badges(crops, folder):
    """A badge's place tells each one's angle. From a bare body it takes thousands of steps to learn beyond luck."""
    shutil.copytree(crops, folder)
    for row in csv.DictReader((folder / "labels.csv").read_text().splitlines()):
        image, view = (
            cv2.imread(str(folder / row["file"]), cv2.IMREAD_UNCHANGED),
            np.radians(float(row["body_view_deg"])),
        )
        place = round(image.shape[1] / 2 + 17 * np.sin(view)), round(len(image) / 2 + 35 * np.cos(view))
        for radius, grey in ((15, 0), (10, 255)):
            cv2.circle(image, place, radius, (grey, grey, grey, 255), -1)
        cv2.imwrite(str(folder / row["file"]), image)
    return folder


def test_a_body_net_learns_and_gets_a_card(cli, crops, tmp_path):
    crops = with_badges(crops, tmp_path / "crops")
    assert cli("train", "body", crops, "--steps", 50, "--out", tmp_path / "body.onnx")[0] == 0
    held_out = [crop for crop in read_crops([crops]) if crop.held_out]
    # Chance is 90.
    assert score_crops(held_out, config(orientation__body_model=str(tmp_path / "body.onnx")))["body (deg)"] < 45
    card = (tmp_path / "body.md").read_text()
    assert "Rendered, free to use." in card and "held-out mean error" in card
    assert "exists already" in cli("train", "body", crops, "--out", tmp_path / "body.onnx")[2]


def test_the_lrf_net_has_the_papers_shape(cli, crops, tmp_path):
    assert cli("train", "head", crops, "--nets", "lrf", "--steps", 3, "--out", tmp_path / "head.onnx")[0] == 0
    assert PartNet("head", "lrf", str(tmp_path / "head.onnx")).size == (16, 16)
    assert [9 * 48, 1, 5, 5] in [list(each.dims) for each in onnx.load(tmp_path / "head.onnx").graph.initializer]


def test_concentrations_are_recovered():
    rng, classes = np.random.default_rng(0), np.arange(8000) % 8
    kappa = np.array([3, 10] * 4)
    assert fit_concentrations(np.eye(9)[classes], rng.vonmises(CLASS_ANGLES[classes], kappa[classes])) == pytest.approx(
        kappa, rel=0.25
    )


def pose(view):
    return TeacherPose(view, 5, np.zeros(2), 0, np.zeros(1))


def test_the_teacher_gives_a_published_class_its_sign():
    assert fuse_view(pose(-70), 90) == pytest.approx(-82)


def test_a_conflict_between_teacher_and_class_is_dropped():
    assert fuse_view(pose(170), 0) is None


def test_the_detector_trains_and_exports(cli, crops, tmp_path):
    street = Street(small_frames()[0].left, np.array([[360.0, 75, 395, 150]]), np.array([Kind.PEDESTRIAN]))
    write_street_folder([("a", street)], tmp_path / "streets")
    data = "--streets", tmp_path / "streets", "--crops", crops, "--clutter", tmp_path / "streets"
    assert cli("train", "detector", *data, "--steps", 3, "--out", tmp_path / "d.onnx")[0] == 0
    boxes, scores, riding = CompactDetector(tmp_path / "d.onnx").detect(small_frames()[0].left, 1.0, 0.0)
    assert len(boxes) == len(scores) > 0 and np.isfinite(boxes).all()
    assert ((riding > 0) & (riding < 1)).all()


def test_the_second_releases_detector_still_finds_the_walker():
    image, released = small_frames()[0].left, CompactDetector(RELEASED)
    boxes, scores, riding = released.rescored(image, released.detect(image, 1.0, 0.5))
    assert iou(boxes[:1], np.array([[360.0, 75, 395, 150]]))[0, 0] > 0.5 and scores[0] > 0.7 and riding[0] < 0.5


@pytest.mark.parametrize("path", [MODELS / "detector.onnx", RELEASED], ids=["shipped", "released"])
def test_training_starts_with_the_stored_detectors_answers(path):
    image = small_frames()[0].left[:192]
    batch = torch.from_numpy(as_batch([image]))
    with torch.no_grad():
        restored = start_from(path, batch)(batch)[0].numpy()
    stored = CompactDetector(path)._cells(image)
    assert abs(restored - stored).mean() < 0.1 * stored.std((1, 2)).mean()  # the rest is the 8-bit rounding


def test_the_light_detector_is_trained_on_with_no_more_layers(cli, crops, tmp_path):
    street = Street(small_frames()[0].left, np.array([[360.0, 75, 395, 150]]), np.array([Kind.PEDESTRIAN]))
    write_street_folder([("a", street)], tmp_path / "streets")
    data = "--streets", tmp_path / "streets", "--crops", crops, "--steps", 1, "--out", tmp_path / "d.onnx"
    assert "other layers" in cli("train", "detector", "--light", "--start-from", MODELS / "detector.onnx", *data)[2]
    assert cli("train", "detector", "--light", "--start-from", compact.UPRIGHT, *data)[0] == 0
    before, after = (
        sum(node.op_type == "Conv" for node in onnx.load(path).graph.node)
        for path in (compact.UPRIGHT, tmp_path / "d.onnx")
    )
    found = CompactDetector(tmp_path / "d.onnx").detect(street.image, 1.0, 0.5)
    assert after == before and iou(found.boxes, street.boxes).max() > 0.5


def test_a_street_folder_that_is_named_twice_counts_twice(crops, tmp_path):
    street = Street(small_frames()[0].left, np.array([[360.0, 75, 395, 150]]), np.array([Kind.PEDESTRIAN]))
    write_street_folder([("a", street)], tmp_path / "twice"), write_street_folder([("a", street)], tmp_path / "once")
    collages = read_collages([tmp_path / name for name in ("twice", "once", "twice")], [crops], None, None)
    assert [group is collages.streets[0] for group in collages.streets] == [True, False, True]


def test_another_kind_of_net_is_no_start():
    with pytest.raises(InputError, match="not a ped_intent detector"):
        start_from(MODELS / "look.onnx", torch.zeros(1, 3, 32, 32))


def test_a_detector_is_trained_on_videos_and_permissive_photographs_alone(cli, monkeypatch, tmp_path):
    image, videos, coco = small_frames()[0].left, tmp_path / "videos", tmp_path / "coco"
    videos.mkdir(), coco.mkdir()
    writer = cv2.VideoWriter(str(videos / "drive.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 2, image.shape[1::-1])
    for frame in small_frames()[:4]:
        writer.write(frame.left)
    writer.release()
    for name in ("free", "non_commercial"):
        cv2.imwrite(str(coco / f"{name}.png"), image)
        (coco / f"{name}.txt").write_text("0 0.79 0.52 0.07 0.35")
    (coco / "licences.csv").write_text("file,licence\nfree.png,4\nnon_commercial.png,2\n")
    walker = NOTHING_SEEN | {PERSON: (np.array([[360.0, 75, 395, 150]]), np.array([0.9]))}
    monkeypatch.setattr(own_data, "DetrTeacher", lambda _: lambda _: walker)
    monkeypatch.setattr(own_data, "RENDERED", 5)
    options = "--coco", coco, coco, videos, coco / "licences.csv", "--steps", 2, "--out", tmp_path / "own.onnx"
    assert cli("train", "own-detector", videos, *options)[0] == 0
    pictures = sorted(path.stem for path in (tmp_path / "own_data").glob("*/*.jpg"))
    assert pictures == ["drive.avi_000000", "drive.avi_000002", "free"]
    card = (tmp_path / "own.md").read_text()
    assert "Your own videos" in card and "CC BY" in card and "not stated" not in card
    monkeypatch.setattr(compact, "LookNet", None)  # whose terms would carry over
    assert len(CompactDetector(tmp_path / "own.onnx").detect(image, 1.0, 0.0).boxes)


def test_a_folder_without_videos_is_named(cli, tmp_path):
    assert "no folder with videos" in cli("train", "own-detector", tmp_path, "--out", tmp_path / "own.onnx")[2]


def test_plain_photographs_need_a_teacher(cli, crops, tmp_path):
    arguments = "--streets", crops, "--crops", crops, "--clutter", crops, "--out", tmp_path / "d.onnx"
    assert "give --teacher" in cli("train", "detector", *arguments)[2]


def test_a_look_net_learns_and_loads(cli, crops, tmp_path):
    assert cli("train", "look", crops, "--steps", 120, "--out", tmp_path / "look.onnx")[0] == 0
    net, rng = LookNet(str(tmp_path / "look.onnx")), np.random.default_rng(9)
    looks = [
        np.mean(
            [
                net.read(render_crop(rng, view, view)[0][..., :3].copy(), np.array([[12.0, 5, 60, 123]]))[0, 0]
                for _ in range(8)
            ]
        )
        for view in (0.0, np.pi)
    ]
    assert looks[0] > looks[1] + 0.15


def test_a_checkpoint_of_another_net_is_named(cli, crops, tmp_path):
    (tmp_path / "look.checkpoint").write_text("not a checkpoint")
    assert "is damaged, or of another net" in cli("train", "look", crops, "--out", tmp_path / "look.onnx")[2]


@pytest.fixture(scope="module")
def portraits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("portraits")
    with (folder / "labels.csv").open("w") as file:
        table = csv.writer(file)
        table.writerow(["file", "person", "head_view_deg", "tilt_deg", "face_cx", "face_cy", "face_w", "face_h"])
        for person, pan in np.ndindex(12, 3):
            image, head = render_crop(np.random.default_rng(person), 0.0, np.radians(60 * pan - 60))
            cv2.imwrite(str(folder / f"{person}_{pan}.png"), image[..., :3])
            table.writerow([f"{person}_{pan}.png", person, 60 * pan - 60, 0, *head, 13, 13])
    return folder


@pytest.fixture
def unseen(portraits):
    return cv2.imread(str(portraits / "4_2.png"))[4:24, 26:46]


def test_exemplars_train_from_portraits(cli, portraits, unseen, tmp_path):
    common = ("--portraits", portraits, "--hold-out", 4)
    assert cli("train", "exemplars", *common, "--out", tmp_path / "e.npz")[0] == 0
    assert (
        StillReader(config(head_pose__method="texture", head_pose__model=str(tmp_path / "e.npz")))
        .head(unseen)
        .head_pose.pan
        > 0.5
    )


def test_the_head_pose_net_trains_from_portraits(cli, portraits, unseen, tmp_path):
    common = ("--portraits", portraits, "--hold-out", 4)
    assert cli("train", "head-pose", *common, "--steps", 3, "--out", tmp_path / "p.onnx")[0] == 0
    assert np.isfinite(StillReader(config(head_pose__model=str(tmp_path / "p.onnx"))).head(unseen).head_pose.tilt)


def test_the_correction_helps_on_other_simulated_people(cli, tmp_path):
    for seed in (1, 2):
        assert cli("simulate", "--tracks", 4, "--anomalous", 0, "--seed", seed, "--out", tmp_path / str(seed))[0] == 0
    assert cli("fit", tmp_path / "1/tracks.csv", "--correction", 200, "--out", tmp_path / "p.json")[0] == 0
    parameters, others = load_parameters(tmp_path / "p.json"), label_tracks(read_tracks(tmp_path / "2/tracks.csv"))
    assert score_dbn(parameters, others).error.mean() < score_dbn(parameters, others, corrected=False).error.mean()


@pytest.mark.parametrize(("brightest", "packed"), [(255, True), (120, False)])
def test_a_detector_that_takes_packed_bytes_says_exactly_the_same(tmp_path, brightest, packed):
    torch.manual_seed(0)
    image = np.random.default_rng(0).integers(0, brightest + 1, (64, 96, 3), np.uint8)
    path, about = tmp_path / "detector.onnx", {"kind": "detector", "stride": 8}
    export(PersonNet(), torch.zeros(1, 3, 64, 96), path, {2: "height", 3: "width"}, about)
    quantise(path, [as_batch([image])], about)
    plain = CompactDetector(path).detect(image, 1.0, 1e-3)
    take_packed_bytes(path, about)
    found = CompactDetector(path).detect(image, 1.0, 1e-3)
    assert ("packed" in OnnxModel(path).about) == packed
    assert len(found.boxes) and all(map(np.array_equal, found, plain))


def test_hints_reach_the_detectors_inner_layers(tmp_path):
    teacher, image = FeatureTeacher(tiny_yolox(tmp_path / "yolox.onnx")), small_frames()[0].left[:64, :96]
    net = HintedNet(PersonNet(), teacher)
    hint_loss(net(torch.from_numpy(as_batch([image])))[1], teacher.features([image])).backward()
    assert teacher.channels == [5, 5] and net.net.middle[0][0].weight.grad.any() and net.net.head[1].weight.grad is None


def test_a_box_where_nobody_is_labelled_is_a_mistake_to_learn_from():
    image, walker = small_frames()[0].left, np.array([[360.0, 75, 395, 150]])
    streets = Street(image, walker, np.array([Kind.PEDESTRIAN])), Street(image, walker[:0], np.zeros(0, int))
    mistakes = mistakes_of(CompactDetector(RELEASED), streets)
    on_the_walker = [each.street for each in mistakes if iou(each.box[None], walker)[0, 0] > 0.5]
    assert len(on_the_walker) == 1 and on_the_walker[0] is streets[1]
