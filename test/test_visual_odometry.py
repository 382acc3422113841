"""The car's motion from the images alone."""

import argparse
from dataclasses import replace

import cv2
import numpy as np
import pytest
from driving import MOUNT, SPEED, TURN, drive, mottle, one_camera, pose_at, rows_of, twist_of, view
from support import CAMERA, DATA, bag_of, config, needs_data, small_frames

from ped_intent.cli import evaluate_ego_motion
from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Camera, Ground
from ped_intent.core.types import Frame
from ped_intent.ego_motion.mount import Mount
from ped_intent.ego_motion.odometry.history import EgoHistory
from ped_intent.ego_motion.sources import EgoMotion
from ped_intent.ego_motion.visual.road_shift import Search, _count
from ped_intent.evaluation.ego_motion import score_motion, trace_motion
from ped_intent.recordings.formats import open_recording


def with_depth(frames):
    depths = (view(pose_at((frame.stamp_ns - frames[0].stamp_ns) * 1e-9))[1] for frame in frames)
    return [replace(frame, right=None, disparity=135 / depth) for frame, depth in zip(frames, depths, strict=True)]


RIGS = {"stereo": (list, 0.05), "one camera": (one_camera, 0.15)}
each_rig = pytest.mark.parametrize(("rig", "tolerance"), RIGS.values(), ids=RIGS)


def egos(frames, mount=MOUNT, calibrated=True):
    motion = EgoMotion()
    return [motion.step(frame, EgoHistory(), mount, calibrated) for frame in frames]


def covered(frames, where, disparity):
    """`where` gives each frame's rows and columns, which a mottled thing at that disparity fills."""

    def cover(image, index, shift):
        top, bottom, left, right = where(index)
        image, (first, last) = image.copy(), np.clip([left - shift, right - shift], 0, CAMERA.width)
        image[top:bottom, first:last] = mottle()[top:bottom, first - left + shift : last - left + shift]
        return image

    return [
        replace(frame, left=cover(frame.left, index, 0), right=cover(frame.right, index, disparity))
        for index, frame in enumerate(frames)
    ]


def wiped(frames):
    def wipe(image, angle):
        tip = int(240 + 300 * np.cos(angle)), int(230 - 300 * np.sin(angle))
        return cv2.line(image.copy(), (240, 230), tip, 10, 24)

    return [
        replace(each, left=wipe(each.left, 0.4 * n), right=wipe(each.right, 0.4 * n + 0.3))
        for n, each in enumerate(frames)
    ]


DISTRACTIONS = {
    "nothing": list,
    "a bonnet": lambda frames: covered(frames, lambda index: (190, 216, 0, 600), 90),
    "wipers": wiped,
    "a van crossing": lambda frames: covered(frames, lambda index: (40, 170, 60 + 12 * index, 240 + 12 * index), 14),
}


@each_rig
@pytest.mark.parametrize("distraction", DISTRACTIONS)
def test_speed_and_turn(rig, tolerance, distraction):
    found = egos(rig(DISTRACTIONS[distraction](drive(11))))
    assert [ego.source for ego in found] == ["none"] + ["images"] * 10
    assert np.mean([twist_of(ego)[0] for ego in found[1:]]) == pytest.approx(SPEED, rel=tolerance)
    assert all(abs(twist_of(ego)[0] - SPEED) < 2 * ego.speed_sigma for ego in found[1:])
    assert np.degrees(found[-1].yaw - found[0].yaw) == pytest.approx(np.degrees(TURN), abs=0.5)
    assert all(abs(ego.yaw_rate - TURN) < 2 * ego.yaw_rate_sigma < 0.04 for ego in found[1:])


@each_rig
@pytest.mark.parametrize("distraction", DISTRACTIONS)
def test_a_standing_car_stands(rig, tolerance, distraction):
    found = egos(rig(DISTRACTIONS[distraction](drive(8, 0.0, 0.0))))
    assert all(ego.measured and abs(ego.velocity).max() < 0.1 and abs(ego.yaw_rate) < 0.005 for ego in found[2:])


def test_depth_images_serve_as_well_as_a_pair():
    assert twist_of(egos(with_depth(drive(4)))[-1]) == pytest.approx(twist_of(drive(4)[-1].ego), rel=0.05, abs=0.05)


@each_rig
def test_a_lorry_followed_at_its_own_speed_does_not_stop_the_car(rig, tolerance):
    last = egos(rig(covered(drive(5, turn=0.0), lambda index: (0, 200, 110, 370), 22)))[-1]
    assert last.source == "images" and last.vx > SPEED / 2
    assert last.vx == pytest.approx(SPEED, abs=2 * last.speed_sigma)


@each_rig
@pytest.mark.parametrize("speed", [-2.0, 1.0, 14.0])
def test_reversing_creeping_and_hurrying(rig, tolerance, speed):
    assert egos(rig(drive(8, speed, 0.0)))[-1].vx == pytest.approx(speed, rel=tolerance, abs=1.5 * tolerance)


@each_rig
def test_a_fast_camera_has_a_motion_on_every_frame(rig, tolerance):
    found = egos(rig(drive(14, period_ns=10**9 // 60)))
    steps = np.linalg.norm(np.diff([ego.position for ego in found[5:]], axis=0), axis=1)
    assert {ego.source for ego in found[5:]} == {"images"} and steps * 60 == pytest.approx(SPEED, rel=3 * tolerance)


@each_rig
def test_velocity_agrees_with_the_poses(rig, tolerance):
    before, after = egos(rig(drive()))[-2:]
    assert (after.position - before.position) * 10 == pytest.approx((before.velocity + after.velocity) / 2, abs=0.15)


def test_one_camera_finds_its_own_pitch():
    mount = replace(MOUNT, ground=Ground(MOUNT.ground.height, pitch=-0.15))
    assert twist_of(egos(one_camera(drive()), mount)[-1])[0] == pytest.approx(SPEED, rel=0.15)


def test_what_is_assumed_widens_the_sigma():
    mono, unknown = one_camera(drive(5)), Mount(0, 0, 0, Ground())
    runs = egos(drive(5)), egos(mono), egos(mono, unknown), egos(mono, unknown, calibrated=False)
    sigmas = [run[-1].speed_sigma for run in runs]
    assert sigmas == sorted(set(sigmas)) and sigmas[0] < 0.05 * SPEED < 0.2 * SPEED < sigmas[2]


def test_a_walker_does_not_mislead_one_camera():
    mount = Mount(0, 0, 0, Ground(1.35, 0.03, source="mount"))
    assert egos(one_camera(small_frames()), mount)[-1].vx == pytest.approx(3, rel=0.15)


@each_rig
def test_bare_images_give_no_motion(rig, tolerance):
    grey = np.full((CAMERA.height, CAMERA.width), 90, np.uint8)
    assert not any(ego.measured for ego in egos(rig([replace(each, left=grey, right=grey) for each in drive(4)])))


@each_rig
def test_a_frozen_picture_does_not_stop_the_car(rig, tolerance):
    frames = drive(18)
    last = egos(rig(frames[:5] + [replace(frames[4], stamp_ns=each.stamp_ns) for each in frames[5:]]))[-1]
    assert not last.measured and twist_of(last)[0] == pytest.approx(SPEED, rel=tolerance)


@pytest.mark.parametrize("size", [(64, 64), (8192, 64), (64, 4000)])
@pytest.mark.parametrize("paired", [True, False])
def test_any_size_of_noise_is_survived(size, paired):
    rng, camera = np.random.default_rng(0), Camera(100, 100, size[0] / 2, size[1] / 2, *size, 0.3)
    images = [rng.integers(0, 255, size[::-1], np.uint8) for _ in range(3)]
    frames = [Frame(n * 10**8, camera, each, np.roll(each, -3, 1) if paired else None) for n, each in enumerate(images)]
    assert all(np.isfinite(twist_of(ego)).all() for ego in egos(frames))


def evaluate(*words):
    parser = argparse.ArgumentParser()
    evaluate_ego_motion.add_arguments(parser)
    evaluate_ego_motion.main(parser.parse_args(map(str, words)))


def test_the_evaluation_prints_and_plots(tmp_path, capsys):
    evaluate(bag_of(tmp_path / "bag", rows_of(drive(13))), "--skip", 1, "--plot", tmp_path / "motion.png")
    assert "one camera" in capsys.readouterr().out and cv2.imread(str(tmp_path / "motion.png")) is not None


def test_the_evaluation_needs_odometry(tmp_path):
    with pytest.raises(InputError, match="no odometry to compare"):
        evaluate(bag_of(tmp_path / "bag", rows_of(drive(3), lambda odom: None)))


@needs_data
def test_the_half_of_the_kitti_drive_that_was_not_tuned_on():
    recording = open_recording(DATA / "kitti_raw/2011_09_26/2011_09_26_drive_0005_sync", config())
    traces = trace_motion(frame for number, frame in recording.frames() if number >= 77)
    for name, tolerance in (("with depth", 5), ("one camera", 15)):
        scores = score_motion(traces[name])
        assert scores["frames measured"] == 1 and scores["speed, median (%)"] < tolerance
        assert scores["yaw in 1 s, worst (deg)"] < 0.5


@needs_data
def test_a_dashcam_brakes_and_stands_while_a_cyclist_crosses():
    video, camera = cv2.VideoCapture(str(DATA / "jaad/video_0060.mp4")), Camera(268, 268, 319.5, 179.5, 640, 360)
    images = [cv2.resize(video.read()[1], (640, 360), interpolation=cv2.INTER_AREA) for _ in range(160)]
    frames = [Frame(round(n * 1e9 / 30), camera, image) for n, image in enumerate(images)][50:]
    speeds = [
        np.hypot(*ego.velocity) if ego.measured else np.nan for ego in egos(frames, Mount(0, 0, 0, Ground()), False)
    ]
    assert 3 < speeds[15] < 10 and np.max(speeds[75:]) < 0.1


def test_a_road_shift_that_one_patch_alone_sees_is_not_believed():
    search, legs = Search(1.0, 0.5, 0.1, 3.0, 4.0), [1.0, 0.6]
    assert _count(np.array([legs]), 0.04, search) is None
    assert _count(np.array([legs, [1.02, 0.3]]), 0.04, search)[0] == pytest.approx(1.01, abs=0.01)
