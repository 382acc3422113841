"""Odometry that is right, that can be put right and that must be set aside, through real bag files."""

from dataclasses import replace

import numpy as np
import pytest
from driving import (
    MOUNT,
    OPTICAL,
    PLACE,
    SPEED,
    START_NS,
    TURN,
    Odom,
    drive,
    link,
    one_camera,
    rows_of,
    sources,
    through,
    twist_of,
)
from scipy.spatial.transform import Rotation
from support import bag_of, config, on, read

from ped_intent.core.geometry import Ego, Ground, Placement
from ped_intent.core.notices import Notices
from ped_intent.ego_motion.holding import held
from ped_intent.messages.cdr import serialise, typestore
from ped_intent.messages.message_fields import header
from ped_intent.sensors.message_input import MessageInput
from ped_intent.sensors.topics import find_topics

TRUE = drive()
DOWN = Rotation.from_euler("x", np.pi)
NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
LENS = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
CAMERA_LINK = link("base_link", "left_optical", PLACE, OPTICAL)


def seconds(odom):
    return (odom.stamp_ns - START_NS) / 1e9


def scaled(factor):
    return lambda odom: odom.but(place=factor * odom.place, linear=factor * odom.linear)


def silent(start, end=np.inf):
    return lambda odom: None if start <= seconds(odom) < end else odom


def blinded(frames, first):
    grey = np.full_like(frames[0].left, 90)
    return frames[:first] + [replace(frame, left=grey, right=grey) for frame in frames[first:]]


def assert_true_twist(frames, tolerance=1e-3):
    assert np.array([twist_of(frame.ego) for frame in frames]) == pytest.approx(
        np.tile(twist_of(TRUE[0].ego), (len(frames), 1)), abs=tolerance
    )


def assert_true_poses(frames):
    assert sources(frames) == "o" * 8 and vars(frames[0].ego.mount) == pytest.approx(vars(TRUE[0].ego.mount))
    assert np.array([frame.ego.position for frame in frames]) == pytest.approx(
        np.array([each.ego.position for each in TRUE]), abs=1e-3
    )
    assert_true_twist(frames)


def assert_unbroken(frames, tolerance):
    steps = np.linalg.norm(np.diff([frame.ego.position for frame in frames], axis=0), axis=1)
    turns = np.diff([frame.ego.yaw for frame in frames])
    assert 10 * steps == pytest.approx(SPEED, rel=tolerance) and 10 * turns == pytest.approx(TURN, abs=0.02)
    assert {frame.epoch for frame in frames} == {0}


@pytest.mark.parametrize("kind", ["odometry", "pose", "tf"])
def test_every_kind_of_pose_gives_the_same_and_no_notice(kind):
    frames, notices = through(rows_of(TRUE, kind=kind))
    assert_true_poses(frames)
    assert notices == ""


def test_tf_can_be_named_as_the_odometry():
    rows = rows_of(TRUE, kind="tf") + [row for row in rows_of(TRUE, scaled(3)) if row[0] == "/odom"]
    assert_true_poses(through(sorted(rows, key=lambda row: row[2]), input__odometry_topic="/tf")[0])


def test_tf_wins_over_a_pose_of_something_else():
    rows = rows_of(TRUE, kind="tf") + [row for row in rows_of(TRUE, scaled(3), "pose") if "pose" in row[0]]
    assert_true_poses(through(sorted(rows, key=lambda row: row[2]))[0])


def test_tf_is_followed_as_it_arrives():
    rows = rows_of(TRUE, kind="tf")
    topics = find_topics({topic: kind for topic, kind, _, _ in rows}, config().input)
    inputs, frames = MessageInput(topics, config(), Notices()), []
    roles = {topic: role for role, topic in topics.roles().items()} | {"/tf": "tf", "/tf_static": "tf_static"}
    for topic, kind, time, values in rows:
        inputs.add(roles[topic], typestore().deserialize_cdr(serialise(kind, values), kind), time)
        frames += [inputs.frame(*inputs.pairs.pop())] if inputs.pairs else []
    assert sources(frames) == "nooooooo"
    assert_true_twist(frames[1:])


def test_another_thing_on_tf_is_not_the_car():
    assert sources(through(rows_of(TRUE, lambda odom: odom.but(child="trailer"), "tf"))[0]) == "niiiiiii"


@pytest.mark.parametrize("kind", ["odometry", "tf"])
def test_odometry_that_is_switched_off_is_not_used(kind):
    assert sources(through(rows_of(TRUE, kind=kind), input__odometry_topic="none")[0]) == "niiiiiii"


@pytest.mark.parametrize("kind", ["odometry", "twist"])
@pytest.mark.parametrize(
    ("child", "axes", "place"), [("left_optical", OPTICAL, PLACE), ("imu", DOWN, (0.5, -0.4, 0.3))]
)
def test_a_child_frame_that_tf_knows_is_brought_to_the_car(kind, child, axes, place):
    links = [CAMERA_LINK, link("base_link", child, place, axes)]
    frames, notices = through(rows_of(TRUE, lambda odom: odom.of_child(child, axes, place), kind, links))
    assert_true_twist(frames)
    assert notices == "" and vars(frames[0].ego.mount) == pytest.approx(vars(TRUE[0].ego.mount))


def test_the_cameras_own_odometry_is_placed_by_the_mount_parameters():
    rows = rows_of(TRUE, lambda odom: odom.of_child("left_optical", OPTICAL, PLACE), links=[])
    frames, notices = through(rows, mount__x=MOUNT.x, mount__y=MOUNT.y, mount__pitch=MOUNT.ground.pitch)
    assert_true_poses(frames)
    assert notices == ""


def test_a_camera_drivers_own_tf_tree_does_not_pass_for_the_car():
    links = [link("zed_camera_link", "left_optical", (0, 0.06, 0), OPTICAL)]
    rows = rows_of(
        TRUE, lambda odom: odom.of_child("zed_camera_link", Rotation.identity(), PLACE - (0, 0.06, 0)), "tf", links
    )
    assert_true_poses(through(rows, mount__x=MOUNT.x, mount__y=MOUNT.y)[0])


MENDED = {
    "twist in the world": (lambda odom: odom.but(linear=odom.turn.apply(odom.linear)), "world's axes"),
    "no twist": (Odom.without_twist, "left empty"),
    "next to no twist": (lambda odom: odom.but(linear=np.full(3, -2e-12), angular=np.full(3, 7e-13)), "left empty"),
    "twist in km/h": (lambda odom: odom.but(linear=3.6 * odom.linear), "twist contradicts"),
    "twist backwards": (lambda odom: odom.but(linear=-odom.linear), "twist contradicts"),
    "degrees a second": (lambda odom: odom.but(angular=np.degrees(odom.angular)), "yaw rate contradicts"),
    "no yaw rate": (lambda odom: odom.but(angular=np.zeros(3)), "yaw rate contradicts"),
    "poses left zero": (lambda odom: odom.but(place=np.zeros(3), turn=Rotation.identity()), "only the twist"),
    "optical child": (lambda odom: odom.of_child("camera", LENS), "optical"),
    "z forward": (lambda odom: odom.of_child("camera", LENS).in_world("map", LENS).without_twist(), "not z-up"),
    "y forward": (lambda odom: odom.of_child("ins", Rotation.from_euler("z", -np.pi / 2)), "y forward"),
    "FRD child": (lambda odom: odom.of_child("base_link", DOWN), "z down"),
    "NED by name": (lambda odom: odom.of_child("body", DOWN).in_world("odom_ned", NED), "not z-up"),
    "FLU in NED by name": (lambda odom: odom.in_world("odom_ned", NED), "not z-up"),
}


@pytest.mark.parametrize("fault", MENDED)
def test_what_can_be_put_right_at_once(fault):
    change, words = MENDED[fault]
    frames, notices = through(rows_of(TRUE, change))
    assert_true_twist(frames)
    assert_unbroken(frames, 0.01)
    assert sources(frames) == "o" * 8 and words in notices and "set aside" not in notices


@pytest.mark.parametrize("rig", [list, one_camera])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda odom: odom.of_child("base_link", DOWN).in_world("odom", NED), "mirrored"),
        (lambda odom: odom.in_world("odom", NED), "mirrored"),
        (lambda odom: odom.but(place=2 * odom.place), "only the twist"),
    ],
)
def test_what_only_the_images_can_put_right(rig, change, words):
    frames, notices = through(rows_of(rig(TRUE), change))
    assert_true_twist(frames[4:])
    assert_unbroken(frames[4:], 0.01)
    assert sources(frames[4:]) == "oooo" and words in notices and "set aside" not in notices


SET_ASIDE = {
    "all zero": (
        lambda odom: Odom(odom.stamp_ns, np.zeros(3), Rotation.identity(), np.zeros(3), np.zeros(3)),
        "odometry",
        "stands",
    ),
    "twice too fast": (scaled(2), "odometry", "times as fast"),
    "half as fast": (scaled(0.5), "pose", "only 0.5 times"),
    "backwards": (scaled(-1), "twist", "opposite sign"),
    "east and north": (
        lambda odom: odom.but(linear=odom.turn.apply(odom.linear), angular=np.zeros(3)),
        "twist",
        "east-north",
    ),
    "never turns": (lambda odom: odom.but(angular=np.zeros(3)), "twist", "yaw rate"),
}


@pytest.mark.parametrize(("rig", "tolerance"), [(list, 0.05), (one_camera, 0.15)])
@pytest.mark.parametrize("fault", SET_ASIDE)
def test_what_must_be_set_aside(rig, tolerance, fault):
    change, kind, words = SET_ASIDE[fault]
    frames, notices = through(rows_of(rig(TRUE), change, kind))
    assert_true_twist(frames[4:], tolerance * SPEED)
    assert sources(frames[4:]) == "iiii" and "set aside" in notices and words in notices


def test_stereo_finds_a_scale_that_is_a_fifth_off():
    assert "1.2 times" in through(rows_of(TRUE, scaled(1.2)))[1]


def test_an_assumed_height_does_not_convict_the_odometry():
    frames = [replace(frame, ground=Ground()) for frame in one_camera(TRUE)]
    assert sources(through(rows_of(frames, scaled(1.6)))[0]) == "o" * 8


def test_odometry_that_freezes_never_reads_as_a_stop():
    frozen = Odom.of(TRUE[5]).without_twist()
    frames, notices = through(
        rows_of(drive(14), lambda odom: frozen.but(stamp_ns=odom.stamp_ns) if seconds(odom) > 0.55 else odom)
    )
    assert_true_twist(frames, 0.05 * SPEED)
    assert_unbroken(frames, 0.05)
    assert sources(frames) == "o" * 6 + "i" * 8 and "set aside" in notices


def test_odometry_that_recovers_is_used_again():
    frames, _ = through(rows_of(drive(28), lambda odom: scaled(0)(odom) if seconds(odom) < 0.35 else odom, "twist"))
    assert_unbroken(frames[1:], 0.05)
    assert sources(frames)[1:20] == "i" * 19 and frames[-1].ego.source == "odometry"


def test_a_frozen_picture_does_not_convict_the_odometry():
    frames, notices = through(rows_of([replace(frame, left=TRUE[0].left, right=TRUE[0].right) for frame in drive(14)]))
    assert sources(frames) == "o" * 14 and "repeats one picture" in notices


@pytest.mark.parametrize("kind", ["odometry", "pose"])
@pytest.mark.parametrize("when", [0.05, 0.55, 1.05])
def test_a_step_in_yaw_makes_no_spike(kind, when):
    def stepped(odom):
        return odom.but(turn=Rotation.from_euler("z", seconds(odom) > when, degrees=True) * odom.turn)

    frames, notices = through(rows_of(drive(14), stepped, kind))
    assert [frame.ego.yaw_rate for frame in frames] == pytest.approx([TURN] * 14, abs=1e-3)
    assert sources(frames) == "o" * 14 and notices == ""


def test_noisy_poses_do_not_displace_a_sound_twist():
    rng = np.random.default_rng(0)
    frames, notices = through(rows_of(drive(28), lambda odom: odom.but(place=odom.place + rng.normal(0, 0.05, 3))))
    assert_true_twist(frames)
    assert notices == ""


@pytest.mark.parametrize("kind", ["odometry", "twist", "tf"])
def test_the_images_take_over_and_hand_back_without_a_jump(kind):
    frames, notices = through(rows_of(drive(28), silent(0.45, 2.25), kind))
    assert_unbroken(frames, 0.05)
    assert sources(frames)[:7] + sources(frames)[9:19] + sources(frames)[23:] == "o" * 7 + "i" * 10 + "o" * 5
    assert "fell silent" in notices


def test_after_a_handback_the_pose_returns_to_the_odometrys():
    def shifted(odom):
        return silent(0.25, 1.15)(odom.but(place=odom.place + (0.08 * (seconds(odom) > 1), 0, 0)))

    last, true = through(rows_of(drive(40), shifted))[0][-1].ego, drive(40)[-1].ego
    assert last.position == pytest.approx(true.position + (0.08, 0), abs=1e-6)


def test_with_neither_source_the_motion_is_held_and_then_invalid():
    frames, notices = through(rows_of(blinded(drive(18), 4), silent(0.35)))
    assert_true_twist(frames)
    assert_unbroken(frames, 0.01)
    assert sources(frames[7:13]) == "h" * 6 and "neither odometry nor images" in notices
    assert all(frame.ego.measured for frame in frames[:13]) and not any(frame.ego.measured for frame in frames[14:])


def test_held_motion_grows_less_sure_up_to_a_limit():
    ego = Ego(vx=5, measured=True)
    sigmas = [held(ego, age).speed_sigma for age in (0.1, 0.5, 2, 60)]
    assert ego.speed_sigma == sigmas[0] < sigmas[1] < sigmas[2] == sigmas[3]


@pytest.mark.parametrize("offset", [-1_699_999_000, -3600, -18, -1.5, 0.9, 37])
def test_an_offset_between_the_clocks_is_taken_out(offset):
    frames, notices = through(rows_of(TRUE, lambda odom: odom.but(stamp_ns=odom.stamp_ns + round(offset * 10) * 10**8)))
    assert_true_poses(frames)
    assert f"offset of {abs(offset):.2f} s" in notices and "the camera's clock reads 17" in notices


def test_odometry_that_is_logged_late_is_on_the_same_clock():
    rows = rows_of(drive(18))
    for row in rows:
        row[2] += 10**9 * (row[0] == "/odom")
    frames, notices = through(sorted(rows, key=lambda row: row[2]))
    assert frames[-1].ego.position == pytest.approx(drive(18)[-1].ego.position) and notices == ""


@pytest.mark.parametrize("word", ["image", "/odom", "/"])
def test_log_times_stand_in_for_zero_stamps(word):
    rows = rows_of(TRUE)
    for values in on(rows[1:], word):
        values["header"] = header(0, values["header"]["frame_id"])
    frames, notices = through(rows)
    assert_true_poses(frames)
    assert [frame.stamp_ns for frame in frames] == [frame.stamp_ns for frame in TRUE] and "log times" in notices


def test_a_simulation_may_begin_at_stamp_zero():
    rows = rows_of(TRUE)
    for _, _, time, values in rows[1:]:
        values["header"] = header(time - START_NS, values["header"]["frame_id"])
    frames, notices = through(rows)
    assert frames[0].stamp_ns == 0 and notices == ""


@pytest.mark.parametrize("above", [True, False])
def test_the_road_is_at_base_footprint(above):
    axle = (
        link("base_footprint", "base_link", (0, 0, 0.35))
        if above
        else link("base_link", "base_footprint", (0, 0, -0.35))
    )
    frames, notices = through(
        rows_of(TRUE, links=[axle, link("base_link", "left_optical", PLACE - (0, 0, 0.35), OPTICAL)])
    )
    assert frames[0].ground.height == pytest.approx(MOUNT.ground.height) and notices == ""


def test_a_z_down_base_frame_does_not_turn_the_camera_over():
    links = [link("base_link", "left_optical", DOWN.apply(PLACE), DOWN * OPTICAL)]
    frames, _ = through(rows_of(TRUE, lambda odom: odom.of_child("base_link", DOWN), links=links))
    assert_true_poses(frames)
    assert (frames[0].left == TRUE[0].left).all() and frames[0].ground.height == pytest.approx(MOUNT.ground.height)


def test_a_lost_mount_is_named_unless_parameters_give_it():
    rows = rows_of(TRUE, links=[])
    assert "mount is unknown" in through(rows)[1] and through(rows, mount__x=1.5)[1] == ""


def test_convert_keeps_the_cameras_place_on_the_car(cli, tmp_path):
    source = bag_of(tmp_path / "in", rows_of(blinded(TRUE, 0), links=[]))
    place = [word for each in ("x=1.5", "y=-0.3", "yaw=0.1") for word in ("--set", f"mount.{each}")]
    assert cli("convert", source, "--out", tmp_path / "out", *place)[0] == 0
    before, after = read(source, mount__x=1.5, mount__y=-0.3, mount__yaw=0.1)[0][-1], read(tmp_path / "out")[0][-1]
    assert vars(after.ego.mount) == pytest.approx(vars(Placement(1.5, -0.3, 0.1))) and not after.ground.known
    assert (*after.ego.position, *twist_of(after.ego)) == pytest.approx((*before.ego.position, *twist_of(before.ego)))


def test_convert_writes_no_estimate_as_odometry(cli, tmp_path):
    cli("convert", bag_of(tmp_path / "in", rows_of(TRUE, lambda odom: None)), "--out", tmp_path / "out")
    assert sources(read(tmp_path / "out")[0]) == "niiiiiii"


@pytest.fixture(scope="module")
def too_fast(tmp_path_factory):
    return bag_of(tmp_path_factory.mktemp("too_fast") / "bag", rows_of(TRUE, scaled(2)))


def test_doctor_says_what_was_used(cli, too_fast):
    report = cli("doctor", too_fast)[1]
    assert "images on 7" in report and "set aside" in report and "Nothing is wrong" not in report


def test_run_says_what_was_set_aside(cli, too_fast, tmp_path):
    assert "set aside" in cli("run", too_fast, "--out", tmp_path / "out", "--no-report")[2]
