"""One uncalibrated wide camera, from a video file to the warning. The drive is simulated."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from driving import mottle
from hypothesis import given
from hypothesis import strategies as st
from support import config, lines, read, scene_at, track_at

from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Camera, Ego, Ground
from ped_intent.core.types import Frame, FrameResult, Risk, StereoView
from ped_intent.detection.bands import columns_ahead, rows_for
from ped_intent.ego_motion.mount import Mount
from ped_intent.ego_motion.visual.survey import MountSurvey
from ped_intent.evaluation.dashcam import Tally, area_under_curve, tally_clip, with_interval
from ped_intent.messages.cdr import serialise, typestore
from ped_intent.messages.message_fields import ego_motion_fields, read_scene, scene_fields
from ped_intent.prediction.stage import PredictionStage
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.jaad import Clip
from ped_intent.simulation.drive import Drive
from ped_intent.simulation.walker import Walker
from ped_intent.tracking.ranging import locate
from ped_intent.vehicle.corridor import Corridor

FOCAL = 400 / np.radians(55)
WIDE = Camera(FOCAL, FOCAL, 399.5, 223.5, 800, 448, wide=True)
RENDERED = Camera(380.0, 380.0, 559.5, 319.5, 1120, 640)
HEIGHT, PITCH, BONNET, SPEED, IMPACT = 1.15, -0.12, 0.16, 6.0, 3.0
UNKNOWN = Mount(0.0, 0.0, 0.0, Ground())


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    crosser = Walker((2 + SPEED * IMPACT, -1.4 * IMPACT), np.pi / 2)
    drive = Drive((crosser, Walker((13.0, 5.0), 0.0)), SPEED, 2.6, camera=RENDERED, camera_height=HEIGHT, pitch=PITCH)
    pixels = np.moveaxis(np.indices((WIDE.height, WIDE.width))[::-1], 0, -1)
    bend = RENDERED.project(WIDE.rays(pixels)).astype(np.float32)
    path, bonnet = tmp_path_factory.mktemp("dashcam") / "dashcam.avi", round(BONNET * WIDE.height)
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 10, (WIDE.width, WIDE.height))
    for time in np.arange(0, drive.duration, 0.1):
        image = cv2.remap(cv2.convertScaleAbs(drive.render(time).colour), bend, None, 1, borderMode=1)
        image[-bonnet:] = cv2.resize(mottle()[:40], (WIDE.width, bonnet)).reshape(bonnet, WIDE.width, -1)
        writer.write(image)
    writer.release()
    return path


@pytest.fixture(scope="module")
def frames(video):
    return read(video)[0]


def test_the_horizon_is_found(frames):
    assert frames[-1].ground.source == "images" and frames[-1].ground.pitch == pytest.approx(PITCH, abs=0.015)


def test_the_cameras_height_is_found_from_people(frames):
    assert frames[-1].ground.height == pytest.approx(HEIGHT, abs=0.15)


def test_the_bonnet_is_found(frames):
    assert frames[-1].bonnet == pytest.approx(BONNET, abs=0.04)


def test_the_speed_follows_the_height_found(frames):
    assert np.median([frame.ego.vx for frame in frames[-8:]]) == pytest.approx(SPEED, rel=0.18)


def test_a_height_that_is_given_stays_and_the_horizon_is_still_found(video):
    ground = read(video, mount__height=1.3)[0][-1].ground
    assert ground.height == 1.3 and ground.pitch == pytest.approx(PITCH, abs=0.025)


def test_a_mount_that_is_given_whole_is_left_alone(video):
    assert read(video, mount__height=1.3, mount__pitch=-0.1)[0][-1].ground == Ground(1.3, -0.1, 0.0, "mount")


def test_a_video_with_no_options_warns_of_the_crosser_in_time(cli, video, tmp_path):
    assert cli("run", video, "--no-report", "--out", tmp_path)[0] == 0
    warned = [[each["id"] for each in line["pedestrians"] if each["warning"]] for line in lines(tmp_path)]
    due = round(10 * (IMPACT - 0.7 - SPEED / 14))
    assert all(warned[due:]) and len({number for each in warned for number in each}) == 1


def test_doctor_tells_what_the_images_said(cli, video):
    out = cli("doctor", video)[1]
    assert "horizon at row 27" in out and "110° field of view and a wide lens" in out


def test_a_converted_video_keeps_its_pixels_and_its_lens(cli, video, frames, tmp_path):
    assert cli("convert", video, "--out", tmp_path / "bag")[0] == 0
    again = read(tmp_path / "bag")[0][-1]
    assert again.camera == frames[-1].camera and np.array_equal(again.left, frames[-1].left)
    assert again.ground == frames[-1].ground


@pytest.mark.parametrize(
    ("settings", "wide"),
    [({}, True), ({"input__field_of_view": 60}, False), ({"input__lens": "pinhole"}, False)],
)
def test_the_lens_follows_the_field_of_view_unless_it_is_named(video, settings, wide):

    assert next(open_recording(video, config(**settings)).frames())[1].camera.wide == wide


def test_a_field_of_view_in_radians_is_refused():
    with pytest.raises(InputError, match="give degrees"):
        config(input__field_of_view=1.9)


@given(st.floats(0, 799), st.floats(0, 447))
def test_a_wide_cameras_rays_project_back(u, v):
    assert WIDE.project(3 * WIDE.rays([u, v])) == pytest.approx([u, v], abs=1e-4)


def box_of(place, ground, stature=1.7):
    (u, bottom), (_, top) = WIDE.project(ground.to_optical(np.array([[*place, 0], [*place, stature]])))
    return np.array([u - 0.2 * (bottom - top), top, u + 0.2 * (bottom - top), bottom])


def test_someone_at_the_side_of_a_wide_lens_is_placed_where_they_stand():
    scene = scene_at(0, camera=WIDE, ground=Ground())
    assert locate(scene, box_of((7, 8), scene.ground), np.nan, 1.7).position == pytest.approx([7, 8], abs=0.25)


def surveyed(statures):
    truth, places = Ground(HEIGHT, PITCH), [(6, 2), (14, -3), (9, -5), (20, 1)]
    boxes = np.array([box_of(place, truth, stature) for place, stature in zip(places, statures, strict=True)])
    survey = MountSurvey(lambda _: boxes)
    for step in range(30):
        survey.look(Frame(step * 10**8, WIDE, np.zeros(0)))
    return survey.ground(UNKNOWN, None)


def test_people_alone_give_a_standing_car_its_horizon():
    ground = surveyed([1.7] * 4)
    assert ground.pitch == pytest.approx(PITCH, abs=0.02) and ground.height == pytest.approx(HEIGHT, abs=0.2)


def test_a_child_among_them_hardly_moves_the_horizon():
    assert surveyed([1.7, 1.7, 1.1, 1.7]).pitch == pytest.approx(surveyed([1.7] * 4).pitch, abs=0.02)


def test_with_nothing_seen_the_mount_stays_unknown():
    assert not MountSurvey(lambda _: np.zeros((0, 4))).ground(UNKNOWN, None).known


def test_the_cars_axis_is_where_it_drives_straight():
    survey, ego = MountSurvey(lambda _: np.zeros((0, 4))), Ego(vx=8, vy=0.8, measured=True, source="images")
    yaws = [survey.placement(UNKNOWN, ego, 10**9 + step * 10**8).yaw for step in range(40)]
    assert yaws[-1] == pytest.approx(-0.1, abs=0.01)


def test_without_odometry_a_slow_cars_corridor_is_not_short():
    lengths = [
        Corridor.of(Ego(vx=1, measured=True, source=each), config()).length[0] for each in ("odometry", "images")
    ]
    assert lengths == [8, 20]


def test_only_far_people_are_sought_near_a_horizon_that_one_camera_found():
    scene = scene_at(0, camera=WIDE, ground=Ground(HEIGHT, PITCH, source="images"))
    far, (_, top, _, bottom) = rows_for(scene, 26, 72), box_of((12, 9), scene.ground)
    assert far.start < top and bottom < far.stop and far.stop - far.start < WIDE.height / 2
    assert rows_for(scene, 72, 230) == slice(0, WIDE.height)


def test_the_far_pass_follows_the_cars_turn():
    straight = scene_at(0, 14.0)
    left = replace(straight, ego=replace(straight.ego, yaw_rate=0.15))
    ahead, turning = columns_ahead(straight, 30, 60), columns_ahead(left, 30, 60)
    assert ahead.start == pytest.approx(480 - ahead.stop, abs=2) and ahead.stop - ahead.start < 200
    assert turning.start < ahead.start - 50


def test_the_far_pass_rests_when_the_car_is_slow():
    assert columns_ahead(scene_at(0, 5.0), 30, 60) is None


def scored(found_from, offsets):
    """A labelled walker at these columns, tracked exactly from this frame on, beside one false track."""
    count, stage, results = len(offsets), PredictionStage(config()), []
    boxes = np.array([[239.5 + u - 16, 70, 239.5 + u + 16, 155] for u in offsets])
    words = (np.full(count, word) for word in ("none", "looking", "crossing"))
    clip = Clip(Path(), np.arange(count), np.full(count, "a"), 2 * boxes, np.zeros(count, bool), *words, np.ones(count))
    for number, u in enumerate(offsets):
        scene, false = scene_at(number / 10), replace(track_at((30, 9), number=2), box=np.array([5.0, 5, 20, 45]))
        tracks = (false, replace(track_at((9, -u / 50), (0, 1.4)), box=boxes[number]))[: 1 + (number >= found_from)]
        risks = tuple(Risk(track.id, 0.0, None, False) for track in tracks)
        view = StereoView(scene, np.zeros((216, 480), np.uint8), None, None)
        results.append((number, 0.5, FrameResult(view, tracks, (), (), stage.step(scene, tracks), risks)))
    return tally_clip(clip, results, config())


def test_the_benchmark_counts_found_and_false_boxes():
    tally = scored(5, np.arange(200, 60, -7))
    assert tally.large == [False] * 5 + [True] * 15 and tally.false_boxes == [1] * 20 and not tally.small


@pytest.mark.parametrize(("found_from", "flagged"), [(0, True), (19, False)])
def test_a_crosser_counts_only_if_flagged_half_a_second_before(found_from, flagged):
    assert scored(found_from, np.arange(200, 0, -7)).crossers == [flagged]


def test_ties_count_half_in_the_area_under_the_curve():
    assert area_under_curve(np.array([[0.9, 1], [0.0, 1], [0.0, 0], [0.0, 0]])) == 0.75


def test_intervals_resample_whole_clips():
    assert with_interval([Tally(large=[True] * 100), Tally(large=[False] * 100)], "large").startswith(
        "0.50 (0.00 to 1.00)"
    )


def test_the_lens_and_the_bonnet_reach_the_later_nodes():
    scene, store = scene_at(0, camera=WIDE, bonnet=0.2), typestore()
    sent = {
        "ped_intent/msg/Scene": scene_fields(scene, "odom"),
        "ped_intent/msg/EgoMotion": ego_motion_fields(scene, "odom"),
    }
    again = read_scene(*(store.deserialize_cdr(serialise(kind, fields), kind) for kind, fields in sent.items()))
    assert (again.camera, again.bonnet) == (WIDE, 0.2)
