"""Cameras that are turned, depth that does not fit, and calibrations that are not the image's."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from driving import MOUNT, OPTICAL, PLACE, drive, link, one_camera, pose_at, rows_of, sources, through, view
from scipy.spatial.transform import Rotation
from support import CAMERA, bag_of, config, folder_of, on, read

from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Camera, Ground
from ped_intent.core.notices import Notices
from ped_intent.messages.cdr import build
from ped_intent.messages.message_fields import header
from ped_intent.messages.sensor_fields import camera_info_fields, image_fields
from ped_intent.sensors.depth import DepthReader
from ped_intent.stereo.road_check import RoadCheck
from ped_intent.stereo.stage import StereoStage

TRUE = drive(4)
DEPTHS = [view(pose_at(index / 10))[1] for index in range(4)]
CAMERA_LINK = link("base_link", "left_optical", PLACE, OPTICAL)
IMAGE, INFO = "sensor_msgs/msg/Image", "sensor_msgs/msg/CameraInfo"


def with_depth(rows, depths, frame="left_optical", camera=None, topic="/stereo/depth/image_rect"):
    for true, depth in zip(TRUE, depths, strict=True):
        head = header(true.stamp_ns, frame)
        rows += [["/stereo/depth/camera_info", INFO, true.stamp_ns, camera_info_fields(camera, head)]] if camera else []
        rows.append([topic, IMAGE, true.stamp_ns, image_fields(np.ascontiguousarray(depth, np.float32), head)])
    return sorted(rows, key=lambda row: row[2])


def mono_rows(links=None):
    return rows_of(one_camera(TRUE), links=links)


def assert_true_depth(frame, tolerance, least=0.7):
    known = frame.disparity > 0
    depth = frame.camera.fx * frame.camera.baseline / frame.disparity[known]
    assert known.mean() > least and np.median(abs(depth / DEPTHS[-1][known] - 1)) < tolerance


def rolled(turns, frames):
    """Rows of a camera that is rolled by so many right angles, and of TF that says so."""
    size = (CAMERA.height, CAMERA.width) if turns % 2 else (CAMERA.width, CAMERA.height)
    camera = Camera(CAMERA.fx, CAMERA.fy, (size[0] - 1) / 2, (size[1] - 1) / 2, *size, frames[0].camera.baseline)
    turned = [
        replace(
            each,
            camera=camera,
            left=np.rot90(each.left, turns),
            right=each.right if each.right is None else np.rot90(each.right, turns),
        )
        for each in frames
    ]
    return rows_of(
        turned, links=[link("base_link", "left_optical", PLACE, OPTICAL * Rotation.from_euler("z", turns * np.pi / 2))]
    )


def assert_upright(frames, notices):
    assert (frames[-1].left == TRUE[-1].left).all() and sources(frames) == "oooo" and "turned upright" in notices
    assert replace(frames[-1].camera, baseline=0.3) == CAMERA
    assert (frames[-1].ground.pitch, frames[-1].ground.roll) == pytest.approx((MOUNT.ground.pitch, 0))


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_one_camera_is_turned_upright(turns):
    assert_upright(*through(rolled(turns, one_camera(TRUE))))


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_its_depth_is_turned_with_it(turns):
    frames, notices = through(with_depth(rolled(turns, one_camera(TRUE)), [np.rot90(each, turns) for each in DEPTHS]))
    assert_upright(frames, notices)
    assert_true_depth(frames[-1], 1e-3)


def test_a_pair_that_is_upside_down_changes_sides():
    rows = rolled(2, [replace(each, left=each.right, right=each.left) for each in TRUE])
    on(rows, "/tf_static")[0]["transforms"][0]["transform"]["translation"]["y"] -= CAMERA.baseline
    frames, notices = through(rows)
    assert_upright(frames, notices)
    assert (frames[-1].right == TRUE[-1].right).all() and frames[-1].ego.mount.y == pytest.approx(MOUNT.y)


@pytest.mark.parametrize("turns", [1, 3])
def test_two_cameras_on_their_sides_make_a_level_pair(turns):
    rows = rolled(turns, TRUE)
    for info in on(rows, "right/camera_info"):
        info["p"][:2, 3] = 0, 135 * (2 - turns)
    frames, notices = through(rows)
    assert_upright(frames, notices)
    assert (frames[-1].right == TRUE[-1].right).all() and frames[-1].camera.baseline == pytest.approx(0.3)


@pytest.mark.parametrize("turns", [1, 3])
def test_a_whole_pair_on_its_side_still_gives_depth(turns, monkeypatch):
    monkeypatch.setattr("driving.PLACE", PLACE + OPTICAL.apply([0, 0.3 * (2 - turns), 0]))
    frames, notices = through(
        rolled(turns, [replace(each, right=view(pose_at(n / 10))[0]) for n, each in enumerate(TRUE)])
    )
    assert_upright(frames, notices)
    assert_true_depth(frames[-1], 0.05, least=0.6)


def test_images_that_the_driver_has_turned_can_be_left_alone():
    rows = mono_rows([link("base_link", "left_optical", PLACE, OPTICAL * Rotation.from_euler("z", np.pi))])
    frame = through(rows, input__rotate="none")[0][0]
    assert (frame.left == TRUE[0].left).all() and frame.ground.roll == pytest.approx(0)


def test_a_folder_is_turned_on_request(tmp_path):
    (tmp_path / "left").mkdir()
    cv2.imwrite(str(tmp_path / "left/0.png"), np.rot90(TRUE[0].left))
    assert (read(tmp_path, input__rotate="clockwise")[0][0].left == TRUE[0].left).all()


def test_sound_depth_gets_no_notice():
    assert through(with_depth(mono_rows(), DEPTHS, camera=CAMERA))[1] == ""


def test_float_millimetres_are_read_as_such():
    frames, notices = through(with_depth(mono_rows(), [1000 * each for each in DEPTHS]))
    assert_true_depth(frames[-1], 1e-3, least=0.99)
    assert "not in metres" in notices


@pytest.mark.parametrize("factor", [0, 0.01, 10])
def test_depth_in_other_units_is_named(factor):
    assert "check its units" in through(with_depth(mono_rows(), [factor * each for each in DEPTHS]))[1]


@pytest.mark.parametrize("beyond", [0, np.inf, 10])
def test_depth_that_ends_at_ten_metres_is_named_and_unknown_beyond(beyond):
    frames, notices = through(with_depth(mono_rows(), [np.where(each < 10, each, beyond) for each in DEPTHS]))
    assert "ends at 10 m" in notices and not (frames[-1].disparity[DEPTHS[-1] > 10] > 0).any()


def test_a_zed_with_its_default_range_is_told_both_of_its_settings():
    reader, depth = DepthReader("/zed/zed_node/depth/depth_registered"), np.where(DEPTHS[0] < 15, DEPTHS[0], np.inf)
    for _ in range(3):
        reader.metres(build("sensor_msgs/msg/Image", image_fields(depth.astype(np.float32), {})))
    assert "video.publish_left_right" in reader.remarks[0] and "depth.max_depth" in reader.remarks[0]


def test_depth_through_a_wider_lens_is_registered():
    shrink = np.array([[0.7, 0, 0.3 * CAMERA.cx], [0, 0.7, 0.3 * CAMERA.cy]])
    depths = [cv2.warpAffine(each, shrink, (480, 216), flags=cv2.INTER_NEAREST) for each in DEPTHS]
    frames, notices = through(with_depth(mono_rows(), depths, "depth_optical", replace(CAMERA, fx=315, fy=315)))
    assert_true_depth(frames[-1], 0.02)
    assert "registered" in notices


def test_depth_from_beside_the_camera_is_registered():
    links = [CAMERA_LINK, link("left_optical", "depth_optical", (0.5, 0, 0))]
    depths = [np.where(np.arange(480) // 40 == 6, 5.0, each) for each in DEPTHS]  # a post, at columns 240 to 280
    disparity = through(with_depth(mono_rows(links), depths, "depth_optical", CAMERA))[0][-1].disparity
    assert np.flatnonzero(disparity[50] > 26)[[0, -1]] == pytest.approx([285, 325], abs=3)


def test_depth_that_tf_shows_to_look_elsewhere_is_not_used():
    links = [CAMERA_LINK, link("left_optical", "rear_optical", turn=Rotation.from_euler("y", np.pi))]
    frames, notices = through(with_depth(mono_rows(links), DEPTHS, "rear_optical"))
    assert frames[-1].disparity is None and "another camera's" in notices


def test_depth_in_a_frame_that_nothing_places_is_named():
    assert "may not be aligned" in through(with_depth(mono_rows(), DEPTHS, "depth_optical"))[1]


@pytest.mark.parametrize("factor", [0.5, 2 / 3, 1.5, 2])
def test_intrinsics_for_another_size_are_named(factor):
    rows = rows_of(TRUE)
    for info in on(rows, "info"):
        info["p"][:2] *= factor
    assert "for another size" in through(rows)[1]


def side_by_side(topic):
    joined = [replace(each, left=np.hstack([each.left, each.right]), right=None) for each in TRUE]
    return [[topic if "image" in name else name, *rest] for name, *rest in rows_of(joined) if "info" not in name]


def test_a_side_by_side_topic_takes_both_cameras_calibrations():
    infos = [[name.replace("stereo", "zed"), *rest] for name, *rest in rows_of(TRUE) if "info" in name]
    frames, notices = through(sorted(side_by_side("/zed/stereo/image_rect_color") + infos, key=lambda row: row[2]))
    assert frames[0].camera == CAMERA and (frames[0].right == TRUE[0].right).all() and "side by side" in notices


def test_side_by_side_images_are_known_by_their_content():
    frames, notices = through(side_by_side("/usb_cam/image_raw"), input__baseline=0.3)
    assert (frames[0].left == TRUE[0].left).all() and (frames[0].right == TRUE[0].right).all()
    assert "side by side" in notices


def test_a_calibration_of_both_halves_together_is_refused():
    wide = replace(CAMERA, cx=479.5, width=960)
    rows = rows_of([replace(each, camera=wide, left=np.hstack([each.left, each.right]), right=None) for each in TRUE])
    with pytest.raises(InputError, match=r"side by side.*left_calibration"):
        through(rows)


def sharing_one_info(own_frames):
    rows = rows_of(TRUE)
    for row in rows:
        if own_frames and "right" in row[0]:
            row[3]["header"] = row[3]["header"] | {"frame_id": "right_optical"}
        row[0] = "/stereo/camera_info" if "info" in row[0] else row[0].replace("/image", "_image")
    return rows


@pytest.mark.parametrize("own_frames", [True, False])
def test_one_camera_info_topic_serves_two_cameras(own_frames):
    frames, notices = through(sharing_one_info(own_frames))
    assert frames[0].camera == CAMERA and notices == ""


def test_a_shared_camera_info_that_cannot_be_told_apart_is_refused():
    rows = sharing_one_info(False)
    for info in on(rows, "info"):
        info["p"][0, 3] = 0
    with pytest.raises(InputError, match="one CameraInfo topic /stereo/camera_info"):
        through(rows)


@pytest.mark.parametrize("tx", [135, -135])
def test_tx_on_the_left_camera_is_no_fault(tx):
    rows = rows_of(TRUE)
    for left, right in zip(on(rows, "left/camera_info"), on(rows, "right/camera_info"), strict=True):
        left["p"][0, 3], right["p"][0, 3] = tx, 0
    frames, notices = through(rows)
    assert frames[0].camera == CAMERA and notices == ""


@pytest.mark.parametrize("lost", [1, 5])
def test_lost_frames_are_said_by_whatever_reads_them(lost):
    assert "frames are missing" in through(rows_of(drive()[:lost] + drive()[lost + 1 :]))[1]


def road_notices(frames):
    notices, stage = Notices(), StereoStage(config())
    check = RoadCheck(notices)
    for frame in frames:
        check.see(frame.ground, stage.step(frame))
    check.finish()
    return "".join(notices.counts)


def test_a_mount_at_the_right_height_gets_no_notice():
    assert road_notices(TRUE) == ""


def test_a_mount_at_the_wrong_height_is_named():
    assert "disagree" in road_notices([replace(each, ground=Ground(1.0, source="mount")) for each in TRUE])


def test_a_missing_road_is_named():
    assert "no road plane" in road_notices([replace(each, right=np.roll(each.left, -8, 1)) for each in TRUE])


def test_doctor_says_so_too(cli, tmp_path):
    assert "disagree" in cli("doctor", bag_of(tmp_path / "bag", rows_of(TRUE)), "--camera-height", 2)[1]
    assert "disagree" not in cli("doctor", folder_of(tmp_path / "folder"), "--camera-height", 1.35)[1]
