from collections import Counter
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import onnx
import pytest
from support import CAMERA, SMALL, config, scene_at, small_frames

from ped_intent.core.boxes import iou
from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Ego, Ground
from ped_intent.core.types import Detections, StereoView
from ped_intent.detection.stage import DetectionStage
from ped_intent.detection.yolox import YoloxDetector
from ped_intent.evaluation.mot import score_tracks
from ped_intent.pipeline import Pipeline
from ped_intent.simulation.street import Car
from ped_intent.simulation.walker import Walker
from ped_intent.stereo.stage import StereoStage
from ped_intent.tracking.association import assign
from ped_intent.tracking.klinger.online_forest import OnlineForest
from ped_intent.tracking.klinger.places import Places
from ped_intent.tracking.ranging import locate
from ped_intent.tracking.stage import TrackingStage
from ped_intent.tracking.upper_body.colour_model import ColourModel
from ped_intent.tracking.upper_body.gallery import MATURE
from ped_intent.tracking.upper_body.model import UpperBodyModel, gamma_fusion
from ped_intent.tracking.upper_body.shape import RINGS, edge_points, surface_points

BLANK = np.zeros((216, 480), np.uint8)


def box_at(scene, place, stature=1.75):
    (u, bottom), (_, top) = scene.camera.project(
        scene.to_optical(np.array([place, place], float), np.array([0, stature]))
    )
    return np.array([u - 0.18 * (bottom - top), top, u + 0.18 * (bottom - top), bottom])


def observe(stage, scene, places, image=BLANK):
    boxes = np.reshape([box_at(scene, place) for place in places], (-1, 4))
    disparities = np.array([135 / (place[0] - scene.ego.x - 0.12) for place in places])
    return stage.step(StereoView(scene, image, None, None), Detections(boxes, np.full(len(places), 0.9), disparities))


@pytest.mark.parametrize("rate", [5, 16, 60])
def test_ego_motion_is_taken_out(rate):
    stage = TrackingStage(config())
    for time in np.arange(0, 1.5, 1 / rate):
        tracks = observe(stage, scene_at(time, 8.0), [(25, 2), (22, -3 + 1.4 * time)])
    assert sorted(track.id for track in tracks) == [1, 2]
    standing, walking = sorted(tracks, key=lambda track: -track.position[0])
    assert standing.position == pytest.approx([25, 2], abs=0.05) and standing.velocity == pytest.approx([0, 0], abs=0.1)
    assert walking.velocity == pytest.approx([0, 1.4], abs=0.1)


@pytest.fixture(scope="module")
def seen():
    """The tracks on each frame, of a walker who is occluded on frames 10 to 29."""
    stage, tracks = TrackingStage(config(upper_body__enabled=False)), {}
    for step in range(40):
        tracks[step] = observe(stage, scene_at(step / 10, 2.0), [] if 10 <= step < 30 else [(18, -3 + 0.14 * step)])
    return tracks


def test_two_seconds_of_occlusion_are_bridged(seen):
    assert [track.id for track in seen[9] + seen[30] + seen[39]] == [1, 1, 1]


def test_an_occluded_person_is_not_reported_as_seen(seen):
    assert not seen[10][0].measured and [track.hidden for track in seen[9] + seen[20] + seen[30]] == [
        False,
        True,
        False,
    ]


def test_someone_glimpsed_with_a_middling_score_is_carried_on_as_hidden():
    stage = TrackingStage(config(upper_body__enabled=False))
    for step in range(4):
        scene = scene_at(step / 10)
        found = Detections(box_at(scene, (12, 0))[None], np.array([0.66]), np.array([135 / 11.88]))
        stage.step(StereoView(scene, BLANK, None, None), found)
    later = [observe(stage, scene_at(step / 10), []) for step in range(4, 10)]
    assert [track.hidden for track in later[-1]] == [True]


def test_a_box_that_changes_size_does_not_become_a_second_person():
    stage, whole = TrackingStage(config()), np.array([[200.0, 50, 250, 190]])
    for step, boxes in enumerate([whole + [0, 45, 0, 0]] * 30 + [whole] * 5):
        tracks = stage.step(
            StereoView(scene_at(step / 30), BLANK, None, None), Detections(boxes, np.array([0.9]), np.array([np.nan]))
        )
        assert [track.id for track in tracks] == [1]


def test_someone_who_reappears_where_expected_keeps_their_id_and_leaves_no_ghost():
    stage = TrackingStage(config(upper_body__enabled=False))
    for step in range(10):
        observe(stage, scene_at(step / 10), [(12, 0)])
    for step in range(10, 14):  # a box of another shape, in the same place
        found = Detections(box_at(scene_at(0), (12, 0.6), 1.1)[None], np.array([0.9]), np.array([135 / 11.88]))
        tracks = stage.step(StereoView(scene_at(step / 10), BLANK, None, None), found)
    assert [(track.id, track.hidden) for track in tracks] == [(1, False)]


@pytest.mark.parametrize("time", [0.1, 5.0], ids=["back", "ahead"])
def test_a_jump_in_time_leaves_no_ghosts(time):
    stage = TrackingStage(config())
    for step in range(8):
        observe(stage, scene_at(step / 10), [(12, 0)])
    assert observe(stage, scene_at(time, epoch=1), []) == ()
    assert [track.id for track in observe(stage, scene_at(time + 0.1, epoch=1), [(12, 0)])] == [2]


def test_a_jump_in_odom_takes_everyone_along():
    stage = TrackingStage(config())
    for step in range(8):
        observe(stage, scene_at(step / 10), [(12, 0)])
    jumped = scene_at(0.8, epoch=1, ego=Ego(100, 50, yaw=np.pi / 2, measured=True))
    (track,) = observe(stage, jumped, [])
    assert track.id == 1 and track.position == pytest.approx([100, 62], abs=0.2)


def test_the_nearest_are_kept_at_the_limit():
    tracks = observe(TrackingStage(config(tracking__max_pedestrians=2)), scene_at(0), [(20, 4), (8, -2), (12, 0)])
    assert sorted(round(track.position[0]) for track in tracks) == [8, 12]


def test_assignment_is_global():
    assert assign(np.array([[1.0, 2.0], [2.0, 7.0], [99, 99]])) == {0: 1, 1: 0}


def test_range_noise_grows_with_distance():
    scene = scene_at(0)
    near, far = (locate(scene, box_at(scene, (x, 0)), 135 / x, 1.7).noise[0, 0] for x in (10, 30))
    assert far > 30 * near


def test_one_camera_ranges_a_child_by_the_road():
    scene = scene_at(0)
    child = box_at(scene, (6, 0), 1.15)
    assert locate(scene, child, np.nan, 1.7).position[0] == pytest.approx(6, abs=0.6)


def test_one_camera_ranges_by_stature_where_the_road_is_unknown():
    scene = scene_at(0)
    assert locate(replace(scene, ground=Ground()), box_at(scene, (6, 0), 1.7), np.nan, 1.7).position[
        0
    ] == pytest.approx(6, abs=0.01)


def test_the_gate_drops_boxes_that_no_person_fits():
    view = StereoStage(config()).step(small_frames()[0])
    person = box_at(view.scene, (11, -3.4)) - [0, 5, 0, 5]
    boxes = np.array([person, [225, 20, 265, 130], [230, 175, 245, 210]])  # a giant far away, a doll on the road
    kept = DetectionStage(config()).step(view, (boxes, np.full(3, 0.9)))
    assert kept.boxes.tolist() == [person.tolist()] and 135 / kept.disparities[0] == pytest.approx(10.85, abs=0.3)


@pytest.mark.parametrize(
    ("walker", "cars"),
    [
        (Walker((19.5, 0.5), 1.0, stature=1.75), ()),
        (Walker((9, -1), 2.0, stature=1.15), ()),
        (Walker((12, 2.0), 0.0), (replace(Car(8.0, 1.4), height=1.0),)),
    ],
    ids=["40 px", "child", "half hidden"],
)
def test_the_detector_reaches(walker, cars):
    view = StereoStage(config()).step(replace(SMALL, walkers=(walker,), cars=cars, speed=0.0).frame(2))
    found = DetectionStage(config()).step(view)
    best = found.scores.argmax()
    fix = locate(view.scene, found.boxes[best], found.disparities[best], 1.7)
    assert found.scores[best] > 0.35 and fix.position == pytest.approx(walker.position(np.array(0.125)), abs=0.7)


def test_hog_is_selectable_where_opencv_has_it():
    if not hasattr(cv2, "HOGDescriptor"):
        with pytest.raises(InputError, match="no HOG"):
            DetectionStage(config(detection__detector="hog"))
        return
    frame = replace(SMALL, walkers=(Walker((6.0, 0.3), 0.0),)).frame(3)
    view = StereoStage(config()).step(frame)
    found = DetectionStage(config(detection__detector="hog")).step(view)
    assert iou(found.boxes, box_at(view.scene, (6.25, 0.3))[None]).max() > 0.5


def test_a_yolox_export_is_freed_and_decoded(tmp_path):
    """A stand-in with YOLOX's interface, which scores each cell by its brightness."""
    helper, nodes = onnx.helper, []
    weights = np.zeros((85, 3, 1, 1), np.float32)
    weights[4:6] = 1 / 765
    for stride in (8, 16, 32):
        nodes += [
            helper.make_node(
                "AveragePool", ["images"], [f"p{stride}"], kernel_shape=[stride] * 2, strides=[stride] * 2
            ),
            helper.make_node("Conv", [f"p{stride}", "w"], [f"c{stride}"]),
            helper.make_node("Reshape", [f"c{stride}", "shape"], [f"r{stride}"]),
        ]
    nodes += [
        helper.make_node("Concat", ["r8", "r16", "r32"], ["all"], axis=2),
        helper.make_node("Transpose", ["all"], ["output"], perm=[0, 2, 1]),
    ]
    ends = [
        [helper.make_tensor_value_info(name, 1, shape)]
        for name, shape in (("images", [1, 3, 416, 416]), ("output", [1, 3549, 85]))
    ]
    constants = [
        onnx.numpy_helper.from_array(weights, "w"),
        onnx.numpy_helper.from_array(np.array([1, 85, -1]), "shape"),
    ]
    onnx.save(
        helper.make_model(
            helper.make_graph(nodes, "g", *ends, constants), opset_imports=[helper.make_opsetid("", 13)], ir_version=8
        ),
        tmp_path / "y.onnx",
    )
    image = np.zeros((128, 640, 3), np.uint8)
    image[32:48, 480:496] = 255
    boxes, scores, _ = YoloxDetector(tmp_path / "y.onnx").detect(image, 0.5, 0.5)
    assert boxes.tolist() == [[472, 24, 488, 40]] and scores == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("setup", ["dbn", "orf+kf", "orf"])
def test_each_setup_follows_a_walker(setup):
    pipeline = Pipeline(config(tracking__setup=setup))
    results = [pipeline.step(frame) for frame in small_frames(24)]
    assert results[-1].tracks[0].position == pytest.approx(SMALL.postures(23 / 16)[0].position[:2], abs=0.4)
    assert setup != "dbn" or {track.id for result in results for track in result.tracks} == {1}


def forest_and_samples():
    rng = np.random.default_rng(0)
    return OnlineForest(4, 3, rng), rng.random((900, 4))


def test_the_forest_learns_on_line():
    forest, samples = forest_and_samples()
    labels = (samples[:, 0] > 0.5) * (1 + (samples[:, 1] > 0.5))
    for start in range(0, 800, 20):
        forest.learn(samples[start : start + 20], labels[start : start + 20])
    assert (forest.frequencies(samples[800:]).argmax(1) == labels[800:]).mean() > 0.85


def test_places_learn_where_people_stand(tmp_path):
    samples = forest_and_samples()[1]
    Places.fit(samples[:, :2], samples[:, 1] > 0.5).save(tmp_path / "p.json")
    sky, road = Places.load(str(tmp_path / "p.json")).at(np.array([[200, 20], [200, 200]]), CAMERA)
    assert sky < 0.2 and road > 0.8


def test_places_are_neutral_until_fitted():
    assert Places.load("").at(np.array([[5, 5]]), CAMERA) == 0.5


FRONT_SIDE_BACK = np.array([[0, 0, np.log(100), yaw, 0, 0] for yaw in (0, np.pi / 2, np.pi)])


def test_the_shape_model_has_the_papers_features():
    edges, (points, _) = edge_points(FRONT_SIDE_BACK), surface_points(FRONT_SIDE_BACK)
    assert edges.shape[1] == 19 and points.shape[1] == 45


def test_the_shape_model_is_narrower_from_the_side():
    edges = edge_points(FRONT_SIDE_BACK)
    assert np.ptp(edges[0, :, 0]) > 1.4 * np.ptp(edges[1, :, 0])


def test_the_shape_model_hides_its_far_side():
    _, visibility = surface_points(FRONT_SIDE_BACK)
    assert visibility[0, 9] == 1 and visibility[2, 9] == 0


def test_gamma_fusion_blends_the_geometric_and_arithmetic_means():
    assert gamma_fusion(np.array([0.25, 1.0]), 0.6) == pytest.approx(0.6 * 0.5 + 0.4 * 0.625)


def test_the_unseen_side_takes_the_colours_of_the_seen():
    model, (front, back) = ColourModel(), surface_points(np.array([[0, 0, 4, yaw, 0, 0] for yaw in (0, np.pi)]))[1]
    red, blue = (np.where(RINGS[:, None] > 1, [hue, 0.6, 0.5], [0.1, 0.2, 0.3]) for hue in (0.0, -0.33))
    model.learn(red, front)
    unseen = back * (front == 0)
    assert model.fit(red, unseen) > 0.95 and model.fit(blue, unseen) < 0.8


@cache
def sideways(seed, y):
    """A person 7 m ahead who faces left, drawn at this lateral place."""
    return replace(SMALL, walkers=(Walker((7.0, y), np.pi / 2, 1e-6),), speed=0.0, pitch=0.0, seed=seed).frame(0).left


@pytest.mark.parametrize(("returner", "enabled", "expected"), [(0, True, 1), (3, True, 2), (0, False, 2)])
def test_someone_back_from_behind_a_van_is_known_by_their_looks(returner, enabled, expected):
    stage = TrackingStage(config(upper_body__enabled=enabled))
    for step in range(50):
        seed, y = (0, -1.5) if step < 10 else (returner, 0.5)
        tracks = observe(stage, scene_at(step / 10), [] if 10 <= step < 45 else [(7.0, y)], sideways(seed, y))
    assert [track.id for track in tracks] == [expected] and (tracks[0].born_ns == 10**9) == (expected == 1)


def test_appearance_follows_a_sidestep_between_detector_frames():
    errors = []
    for enabled in (True, False):
        stage = TrackingStage(config(upper_body__enabled=enabled))
        for step in range(10):
            observe(stage, scene_at(step / 10), [(7.0, -1.5)], sideways(0, -1.5))
        for step, y in enumerate((-1.4, -1.3, -1.2), 10):
            (track,) = stage.step(StereoView(scene_at(step / 10), sideways(0, y), None, None), None)
        errors.append(abs(track.position[1] + 1.2))
    assert errors[0] < 0.1 < errors[1]


def test_scores_notice_a_switch_and_an_offset():
    truth = np.array([[frame, 1, 0, 0, 40, 100] for frame in range(10)], float)
    worse = truth + np.column_stack([np.zeros(10), np.arange(10) >= 5, np.tile([7, 0, 7, 0], (10, 1))])
    assert score_tracks(truth, truth)["HOTA"] == pytest.approx(100)
    assert (score_tracks(worse, truth)["switches"], score_tracks(worse, truth)["PBM"]) == (1, pytest.approx(0.95))


def test_people_who_came_together_are_taught_again_on_different_frames(monkeypatch):
    lessons, learn = Counter(), UpperBodyModel.learn

    def counted(model, image, box, stamp_ns):
        lessons[stamp_ns] += model.lessons > 0
        learn(model, image, box, stamp_ns)

    monkeypatch.setattr(UpperBodyModel, "learn", counted)
    stage = TrackingStage(config(upper_body__enabled=True))
    for step in range(40):
        observe(stage, scene_at(step / 10), [(7.0, -1.5), (7.0, 0.0), (7.0, 1.5)], sideways(0, -1.5))
    assert sum(lessons.values()) == 3 * MATURE and max(lessons.values()) == 1


def frames_until_reported(score, every=1):
    stage, box = TrackingStage(config()), np.array([[200.0, 80, 230, 160]])
    for step in range(20):
        shown = slice(0, int(step % every == 0))
        found = Detections(box[shown], np.array([score])[shown], np.array([np.nan])[shown])
        if stage.step(StereoView(scene_at(step / 10), BLANK, None, None), found):
            return step
    return None


@pytest.mark.parametrize(("score", "frames"), [(0.75, 0), (0.55, 2), (0.45, 3), (0.35, None)])
def test_a_weaker_box_must_stay_longer_to_become_a_track(score, frames):
    assert frames_until_reported(score) == frames


def test_a_weak_box_that_flickers_never_becomes_a_track():
    assert frames_until_reported(0.5, every=2) is None
