import csv
from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import config, scene_at, small_frames, track_at

from ped_intent.core.angles import BIN_ANGLES, dominant_angle, von_mises, wrap
from ped_intent.core.types import HeadPose, StereoView
from ped_intent.orientation.candidates import candidates
from ped_intent.orientation.head_pose.close_heads import discount_lowered_head, sharpen
from ped_intent.orientation.head_pose.exemplars import Exemplars
from ped_intent.orientation.particle_filter import JointFilter
from ped_intent.orientation.parts import PartNet
from ped_intent.orientation.stage import OrientationStage
from ped_intent.orientation.still_images import StillReader
from ped_intent.orientation.travel import walkable
from ped_intent.pipeline import Pipeline
from ped_intent.prediction.evidence import head_responses
from ped_intent.training.people.rendered_people import render_crop


def degrees_off(estimate, truth):
    return np.degrees(abs(wrap(estimate - truth)))


def rendered(body, head, seed=0):
    return np.ascontiguousarray(render_crop(np.random.default_rng(9000 + seed), body, head)[0][5:123, 12:60, :3])


def test_the_head_is_read_apart_from_the_shoulders():
    reader, errors = StillReader(config()), []
    for seed, (body, turn) in enumerate(
        (body, turn) for body in np.radians([-90, -45, 0, 45, 90]) for turn in np.radians([-70, 70])
    ):
        angles = reader.person(rendered(body, body + turn, seed))
        errors.append([degrees_off(angles.body_view, body), degrees_off(angles.head_view, body + turn)])
    assert (np.mean(errors, 0) < 20).all()


@pytest.mark.parametrize("nets", ["cnn", "lrf"])
def test_the_mixture_flattens_as_the_background_rises(nets):
    net = PartNet("head", nets)
    sure, unsure = (
        net.density(np.append(np.eye(8)[2] * (1 - background), background), BIN_ANGLES) for background in (0.0, 0.9)
    )
    assert sure.mean() * 2 * np.pi == pytest.approx(1) and dominant_angle(sure) == pytest.approx(np.pi / 2, abs=0.02)
    assert np.ptp(unsure) < 0.25 * np.ptp(sure)


@pytest.mark.parametrize("nets", ["cnn", "lrf"])
def test_a_net_gives_nine_responses_a_patch(nets):
    net = PartNet("head", nets)
    assert net.responses([np.full((*net.size[::-1], 3), 90, np.uint8)] * 3).shape == (3, 9)


def test_candidates_follow_the_silhouette():
    disparity, box = np.full((200, 200), 3.0, np.float32), np.array([50.0, 20, 110, 180])
    disparity[20:180, 80:108] = 12
    assert candidates(box, disparity, 12).tops[:, 0].tolist() == pytest.approx([80, 94])
    assert candidates(box, disparity, 12).heads[0, 0] > candidates(box).heads[0, 0] == 80


def settled(rate, coupled, velocity, head=None):
    """The body's detectors cannot tell front from back."""
    particles = JointFilter(1000, coupled, 0.4, 0)
    particles.follow([(1, 0)])
    both = von_mises(BIN_ANGLES, 0, 8) + von_mises(BIN_ANGLES, np.pi, 8)
    for _ in range(rate):
        particles.predict(1 / rate, np.array([velocity]), np.array([0.1]))
        particles.update([0], np.array([[both, np.ones(72) if head is None else von_mises(BIN_ANGLES, head, 8)]]))
    return particles.distributions()[0, 0] @ (np.cos(BIN_ANGLES) > 0)


@pytest.mark.parametrize("rate", [5, 16, 60])
def test_travel_settles_an_ambiguous_body_at_any_rate(rate):
    assert settled(rate, True, [1.2, 0]) > 0.9


@pytest.mark.parametrize("rate", [5, 16, 60])
def test_the_head_settles_an_ambiguous_body_at_any_rate(rate):
    assert settled(rate, True, [0, 0], head=np.pi) < 0.2


@pytest.mark.parametrize("rate", [5, 16, 60])
def test_an_uncoupled_body_stays_ambiguous_at_any_rate(rate):
    assert 0.25 < settled(rate, False, [1.2, 0]) < 0.75


def test_a_glance_reaches_the_predictor():
    pipeline = Pipeline()
    result = [pipeline.step(frame) for frame in small_frames(24)][-1]
    ((_, orientation, prediction),) = result.pedestrians()
    assert degrees_off(orientation.body_yaw, np.pi / 2) < 20 and degrees_off(orientation.head_view, 0) < 30
    assert orientation.head_distribution.sum() == pytest.approx(1) and prediction.p_has_seen_vehicle > 0.9


def test_the_most_critical_are_served_first():
    tracks = [track_at((10, 8), number=1), track_at((12, -2), (0, 1.5), 2), track_at((40, 0), number=3)]
    found = OrientationStage(config(orientation__budget=1)).step(
        StereoView(scene_at(0), small_frames()[0].left, None, None), tracks
    )
    assert [each.measured for each in found] == [False, True, False]


def test_a_lowered_head_does_not_see():
    facing = head_responses(np.zeros(1))[0]
    assert discount_lowered_head(facing, HeadPose(0, -0.2, 0)) == pytest.approx(facing)
    lowered = discount_lowered_head(facing, HeadPose(0, -0.9, 0))
    assert lowered[0] == 0 and lowered.sum() == pytest.approx(1)


def test_a_pan_sharpens_the_heads_direction():
    broad = von_mises(BIN_ANGLES, 0, 2)
    assert dominant_angle(sharpen(broad, BIN_ANGLES, HeadPose(0.5, 0, 0))) == pytest.approx(0.5, abs=0.06)


def test_the_texture_likelihood_is_truncated():
    one = Exemplars(
        np.zeros((1, 2)), np.zeros((1, 4)), np.ones((1, 4)), np.zeros((1, 4)), np.ones((1, 1)), np.ones((2, 2))
    )
    exact, off, wild = (one.log_likelihood(np.array([value, 0, 0, 0]), None)[0] for value in (0, 3, 300))
    assert exact > off == wild


@pytest.mark.parametrize("method", ["net", "texture+colour", "texture", "track-then-pose"])
def test_close_heads_get_a_pose_even_in_grey(method):
    stage = OrientationStage(config(head_pose__method=method, head_pose__min_size=10))
    view = StereoView(scene_at(0), cv2.resize(cv2.cvtColor(rendered(0, 0), cv2.COLOR_BGR2GRAY), (96, 236)), None, None)
    close = track_at((4, 0))
    close.box[:] = 0, 0, 96, 236
    assert abs(stage.step(view, [close])[0].head_pose.pan) < 1.2


@pytest.mark.parametrize("method", ["net", "texture+colour", "texture", "track-then-pose"])
def test_far_heads_get_no_pose(method):
    frame = small_frames()[0]
    assert (
        OrientationStage(config(head_pose__method=method))
        .step(StereoView(scene_at(0), frame.left, None, None), [track_at((11, 0))])[0]
        .head_pose
        is None
    )


def test_orient_keeps_going_past_a_bad_file(cli, tmp_path):
    cv2.imwrite(str(tmp_path / "right.png"), rendered(np.pi / 2, np.pi / 2))
    (tmp_path / "broken.jpg").write_text("no")
    code, _, error = cli("orient", tmp_path, "--out", tmp_path / "o.csv")
    broken, right = csv.DictReader((tmp_path / "o.csv").read_text().splitlines())
    assert code == 0 and "broken.jpg" in error and broken["body_view_deg"] == ""
    assert float(right["body_view_deg"]) == pytest.approx(90, abs=25)


def test_a_persons_angles_do_not_depend_on_who_else_is_in_view():
    result = Pipeline().step(small_frames()[0])
    (person,) = result.tracks
    other = replace(track_at((8, 1), (1.2, 0), 7), box=person.box + [9, 0, 25, 0])
    alone, crowded = OrientationStage(config()), OrientationStage(config())
    for step, tracks in enumerate(([other, person], [person, other], [person], [other, person])):
        view = replace(result.view, scene=scene_at(step / 16))
        (expected,), found = alone.step(view, [person]), crowded.step(view, tracks)
        (same,) = (each for each in found if each.track_id == person.id)
        for name in ("body_distribution", "head_distribution", "head_responses", "head_box"):
            assert getattr(same, name) == pytest.approx(getattr(expected, name), abs=1e-4), name


def moving(velocity, sigmas):
    return replace(track_at((10.0, 0.0)), velocity=np.array(velocity), covariance=np.diag([0.1, 0.1, *sigmas]) ** 2)


def test_a_slow_drift_on_one_camera_may_be_a_walk_at_a_slant_but_never_the_other_way():
    slanting, across, against = np.interp(
        np.radians([30, 90, 270]), BIN_ANGLES, walkable(moving((0, 0.7), (1, 0.2))), period=2 * np.pi
    )
    assert slanting > across > 5 * against


def test_someone_who_plainly_stands_may_face_any_way():
    weights = walkable(moving((0, 0), (0.2, 0.2)))
    assert weights.max() < 1.01 * weights.min()
