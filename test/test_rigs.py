"""Calibrations, wiring, time and ego-motion, through real bag files."""

import copy
from itertools import count

import cv2
import numpy as np
import pytest
from support import CAMERA, bag_of, calibration_yaml, config, folder_of, messages, on, read, small_frames

from ped_intent.core.errors import InputError
from ped_intent.messages.message_fields import header
from ped_intent.messages.sensor_fields import disparity_fields, image_fields
from ped_intent.pipeline import Pipeline
from ped_intent.sensors.calibration.files import from_yaml
from ped_intent.stereo.stage import StereoStage

TRUE = small_frames()


@pytest.fixture
def through(tmp_path):
    numbers = count()
    return lambda rows, **settings: read(bag_of(tmp_path / f"bag{next(numbers)}", rows), **settings)


def difference(first, second):
    return abs(first.astype(int) - second)[40:-40, 80:-80].mean()


def assert_true_rig(frames):
    assert len(frames) == 8 and vars(frames[0].camera) == pytest.approx(vars(CAMERA))
    assert difference(frames[3].left, TRUE[3].left) < 2 and difference(frames[3].right, TRUE[3].right) < 2


def change_images(rows, side, change):
    for values, frame in zip(on(rows, f"{side}/image"), TRUE, strict=True):
        values |= image_fields(change(frame), values["header"])


def shift_stamps(rows, word, nanoseconds):
    for values in on(rows, word):
        stamp = values["header"]["stamp"]
        values["header"] = header(stamp["sec"] * 10**9 + stamp["nanosec"] + nanoseconds, values["header"]["frame_id"])


def test_a_converted_drive_comes_back_unchanged(through):
    frames, notices = through(messages())
    assert_true_rig(frames)
    assert notices == "" and [frame.ego for frame in frames] == [frame.ego for frame in TRUE]


@pytest.mark.parametrize(
    ("model", "coefficients"),
    [
        ("plumb_bob", [-0.25, 0.08, 0.002, -0.001, 0]),
        ("rational_polynomial", [0.3, 0.05, 0, 0, 0, 0.6, 0.1, 0.01]),
        ("equidistant", [0.05, -0.02, 0, 0]),
    ],
)
def test_raw_cameras_are_rectified(through, model, coefficients):
    rows, pixels = messages(), np.indices((216, 480), np.float64)[::-1].reshape(2, -1).T[:, None].copy()
    for side, turn in (("left", 0.01), ("right", -0.015)):
        intrinsics = np.array([[440, 0, 236], [0, 442, 110], [0, 0, 1.0]])
        rotation = cv2.Rodrigues(np.array([turn, turn / 2, turn]))[0]
        undistort = cv2.fisheye.undistortPoints if model == "equidistant" else cv2.undistortPoints
        where = (
            undistort(pixels, intrinsics, np.array(coefficients, float), R=rotation, P=on(rows, "info")[0]["p"][:, :3])
            .reshape(216, 480, 2)
            .astype(np.float32)
        )
        change_images(
            rows,
            side,
            lambda frame, side=side, where=where: cv2.remap(getattr(frame, side), where, None, cv2.INTER_CUBIC),
        )
        for info in on(rows, f"{side}/camera_info"):
            info |= {"k": intrinsics, "d": coefficients, "r": rotation, "distortion_model": model}
    assert_true_rig(through([[topic.replace("image_rect", "image_raw"), *rest] for topic, *rest in rows])[0])


def test_rectified_topics_are_not_rectified_twice(through):
    rows = messages()
    for info in on(rows, "info"):
        info["d"] = [-0.3, 0.1, 0, 0, 0]
    assert_true_rig(through(rows)[0])


@pytest.mark.parametrize("model", ["plumb_bob", "rational_polynomial"])
def test_what_an_oak_has_rectified_and_calls_raw_is_left_as_it_is(through, model):
    rows = [[topic.replace("image_rect", "image_raw"), *rest] for topic, *rest in messages()]
    for values in on(rows, "right/camera_info"):
        values["r"] = np.array([[1, 0.004, -0.012], [-0.004, 1, 0.006], [0.012, -0.006, 1]])
    for values in on(rows, "camera_info"):
        values["distortion_model"] = model
    assert_true_rig(through(rows)[0])


def test_binning_and_roi(through):
    rows = messages()
    for info in on(rows, "info"):
        full = np.array([[2, 0, 100.5], [0, 2, 40.5], [0, 0, 1]])
        info |= {
            "width": 1280,
            "height": 720,
            "binning_x": 2,
            "binning_y": 2,
            "k": full @ info["k"],
            "p": full @ info["p"],
        }
        info["roi"] = {"x_offset": 100, "y_offset": 40, "width": 960, "height": 432}
    assert_true_rig(through(rows)[0])


def test_differing_principal_points(through):
    rows = messages()
    change_images(rows, "right", lambda frame: np.roll(frame.right, 9, 1))
    for info in on(rows, "right/camera_info"):
        info["p"][0, 2] += 9
    assert_true_rig(through(rows)[0])


def test_calibration_sent_once_and_last(through):
    rows = messages()
    infos = [[topic, kind, rows[-1][2] + 1, values] for topic, kind, _, values in rows if "info" in topic][:2]
    assert_true_rig(through([row for row in rows if "info" not in row[0]] + infos)[0])


def with_tx(tx):
    rows = messages()
    for info in on(rows, "right/camera_info"):
        info["p"][0, 3] = tx
    return rows


def test_tx_of_the_wrong_sign_is_used_and_said(through):
    frames, notices = through(with_tx(135))
    assert_true_rig(frames)
    assert "wrong sign" in notices


@pytest.mark.parametrize("tx", [0, -0.3, -135000])
def test_a_useless_tx_names_its_cure(through, tx):
    with pytest.raises(InputError, match=r"Tx.*input\.baseline"):
        through(with_tx(tx))
    assert_true_rig(through(with_tx(tx), input__baseline=0.3)[0])


def transform(parent, child, translation, rotation):
    return {
        "header": header(0, parent),
        "child_frame_id": child,
        "transform": {
            "translation": dict(zip("xyz", translation, strict=True)),
            "rotation": dict(zip("xyzw", rotation, strict=True)),
        },
    }


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
def test_mount_and_baseline_from_tf(through, topic):
    rows = with_tx(0)
    for image in on(rows, "right/image"):
        image["header"] = image["header"] | {"frame_id": "right_optical"}
    chain = [
        transform("base_link", "camera", (2, 0.1, 1.35), (0, np.sin(0.015), 0, np.cos(0.015))),
        transform("camera", "left_optical", (0, 0, 0), (-0.5, 0.5, -0.5, 0.5)),
        transform("left_optical", "right_optical", (0.3, 0, 0), (0, 0, 0, 1)),
    ]
    frames, _ = through([*rows, [topic, "tf2_msgs/msg/TFMessage", rows[-1][2], {"transforms": chain}]])
    assert_true_rig(frames)
    assert (frames[0].ground.height, frames[0].ground.pitch, frames[0].ground.roll) == pytest.approx((1.35, 0.03, 0))
    assert (frames[0].ego.x, frames[0].ego.y, frames[0].ego.yaw) == pytest.approx((2, 0.1, 0))


def calibrated_at_twice_the_size():
    rows = messages()
    for info in on(rows, "info"):
        double = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
        info |= {"width": 960, "height": 432, "k": double @ info["k"], "p": double @ info["p"]}
    return rows


def test_a_calibration_of_another_size_is_scaled(through):
    frames, notices = through(calibrated_at_twice_the_size())
    assert_true_rig(frames)
    assert "scaling" in notices


def test_a_calibration_of_another_shape_is_refused(through):
    rows = calibrated_at_twice_the_size()
    for info in on(rows, "info"):
        info["height"] = 720
    with pytest.raises(InputError, match="960x720 but the images are 480x216"):
        through(rows)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"k": np.zeros(9), "p": np.zeros(12)}, "not calibrated"),
        ({"distortion_model": "omni", "d": [1]}, "'omni' is not supported"),
        ({"r": np.ones(9)}, "not a rotation"),
    ],
)
def test_unusable_camera_info(through, change, expected):
    rows = messages()
    for info in on(rows, "right/camera_info"):
        info |= change
    with pytest.raises(InputError, match=f"right/camera_info.*{expected}"):
        through(rows)


def test_swapped_cameras_are_named_and_curable(through):
    rows = messages()
    change_images(rows, "left", lambda frame: frame.right)
    change_images(rows, "right", lambda frame: frame.left)
    with pytest.raises(InputError, match=r"swapped.*input\.swap_cameras"):
        through(rows)
    assert_true_rig(through(rows, input__swap_cameras=True)[0])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda frame: frame.left, "same picture"),
        (lambda frame: np.roll(frame.right, 6, 0), "6 px out of line"),
        (lambda frame: frame.right[::-1, ::-1], "same scene"),
        (lambda frame: frame.right[:200], "one size"),
    ],
)
def test_other_wiring_faults(through, change, expected):
    rows = messages()
    change_images(rows, "right", change)
    with pytest.raises(InputError, match=expected):
        through(rows)


def test_skewed_stamps_pair(through):
    rows = messages()
    shift_stamps(rows, "right/image", 4 * 10**6)
    assert_true_rig(through(rows)[0])


def test_stamps_too_far_apart_name_their_cure(through):
    rows = messages()
    shift_stamps(rows, "right/image", 30 * 10**6)
    with pytest.raises(InputError, match="max_stamp_skew"):
        through(rows)
    assert_true_rig(through(rows, input__max_stamp_skew=0.031)[0])


def test_images_that_share_one_stamp_are_refused(through):
    rows = messages()
    for values in on(rows, "/"):
        values["header"] = header(10**9, "")
    with pytest.raises(InputError, match="same stamp"):
        through(rows)


def test_dropped_repeated_and_reordered_frames(through):
    rows = messages()
    groups = [rows[start : start + 5] for start in range(0, 40, 5)]
    groups[2].pop()
    arrival = [row for index in (0, 1, 1, 2, 4, 3, 5, 6, 7) for row in groups[index]]
    frames, notices = through(
        [[topic, kind, 10**9 + number, values] for number, (topic, kind, _, values) in enumerate(arrival)]
    )
    assert [frame.stamp_ns for frame in frames] == [TRUE[index].stamp_ns for index in (0, 1, 3, 4, 5, 6, 7)]
    assert "repeated" in notices and "no partner" in notices and {frame.epoch for frame in frames} == {0}


@pytest.mark.parametrize("jump", [0, -100, 100])
def test_a_loop_or_jump_resets_the_tracks(through, jump):
    first, second = messages(24), copy.deepcopy(messages(24))
    shift_stamps(second, "/", jump * 10**9)
    frames, notices = through(first + [[topic, kind, time + 2 * 10**9, values] for topic, kind, time, values in second])
    assert [frame.epoch for frame in frames] == [0] * 24 + [1] * 24 and "time jumped" in notices
    assert [frame.ego.x for frame in frames] == pytest.approx([frame.ego.x for frame in small_frames(24)] * 2)
    pipeline = Pipeline()
    ids = [{track.id for track in pipeline.step(frame).tracks} for frame in frames[16:32]]
    assert set.union(*ids[:8]) == {1} and set.union(*ids[8:]) == {2}


@pytest.mark.parametrize("case", ["twist", "late", "gappy", "one is NaN", "no twist in it"])
def test_ego_motion(through, case):
    rows = messages()
    odometry = [row for row in rows if row[0] == "/odom"]
    for index, row in enumerate(odometry):
        if case == "twist":
            row[:2], row[3] = (
                ["/vehicle/twist", "geometry_msgs/msg/TwistStamped"],
                {"header": row[3]["header"], "twist": row[3]["twist"]["twist"]},
            )
        row[2] += 3 * 10**8 * (case == "late")
        if case == "gappy" and 1 < index < 6:
            rows = [each for each in rows if each is not row]
        if case == "one is NaN" and index == 3:
            row[3]["pose"]["pose"]["position"]["x"] = np.nan
        if case == "no twist in it":
            del row[3]["twist"]
    frames, _ = through(sorted(rows, key=lambda row: row[2]))
    assert [frame.ego.x for frame in frames] == pytest.approx([frame.ego.x for frame in TRUE], abs=1e-6)
    assert frames[-1].ego.vx == pytest.approx(3) and all(frame.ego.measured for frame in frames)


def test_a_reset_of_odometry_starts_a_new_epoch(through):
    rows = messages()
    for odometry in on(rows, "/odom")[4:]:
        odometry["pose"]["pose"]["position"]["x"] += 50
    assert [frame.epoch for frame in through(rows)[0]] == [0] * 4 + [1] * 4


def test_missing_odometry_is_said_and_the_images_take_its_place(through):
    rows = [row for row in messages() if row[0] != "/odom"]
    frames, notices = through(rows)
    assert "no odometry" in notices and np.mean([frame.ego.vx for frame in frames[1:]]) == pytest.approx(3, rel=0.05)


def test_without_odometry_still_images_mean_a_standing_car(through):
    rows = [row for row in messages() if row[0] != "/odom"]
    change_images(rows, "left", lambda frame: TRUE[0].left)
    change_images(rows, "right", lambda frame: TRUE[0].right)
    standing = through(rows)[0][-1].ego
    assert standing.measured and standing.velocity == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("kind", ["disparity", "depth"])
def test_ready_made_depth_replaces_matching(through, kind):
    rows = [row for row in messages() if "right" not in row[0]]
    for frame in TRUE:
        disparity, head = StereoStage(config()).step(frame).disparity, header(frame.stamp_ns, "left_optical")
        if kind == "disparity":
            rows.append(
                [
                    "/stereo/disparity",
                    "stereo_msgs/msg/DisparityImage",
                    frame.stamp_ns,
                    disparity_fields(disparity, CAMERA, head),
                ]
            )
        else:
            rows.append(
                [
                    "/stereo/depth/depth_registered",
                    "sensor_msgs/msg/Image",
                    frame.stamp_ns,
                    image_fields(np.float32(135) / disparity.clip(1e-9), head),
                ]
            )
    pipeline = Pipeline()
    result = [pipeline.step(frame) for frame in through(sorted(rows, key=lambda row: row[2]))[0]][-1]
    assert result.view.right is None and result.view.scene.ground.height == pytest.approx(1.35, abs=0.06)
    assert result.tracks[0].position == pytest.approx([11, -2.8], abs=0.4) and result.curbs


PLAIN = calibration_yaml(CAMERA, 0.3)
ECHOED = (
    "width: 480\nheight: 216\nk: [450, 0, 239.5, 0, 450, 107.5, 0, 0, 1]\n"
    "p: [4.5e2, 0, 239.5, -135, 0, 450, 107.5, 0, 0, 0, 1, 0]\n---\n"
)
OPENCV = "%YAML:1.0\n---\n" + PLAIN.replace("projection_matrix:", "projection_matrix: !!opencv-matrix")
SAVED = {
    "Windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "echoed": ECHOED.encode(),
    "OpenCV": OPENCV.encode(),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_calibration_files_as_people_save_them(tmp_path, data):
    (tmp_path / "c.yaml").write_bytes(data)
    assert from_yaml(tmp_path / "c.yaml").offset == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PLAIN.replace("projection_matrix", "projection_matirx"), "did you mean 'projection_matrix'"),
        (PLAIN.replace("-135.0, ", ""), "has 11 numbers"),
    ],
    ids=["a misspelt key", "a lost number"],
)
def test_a_slip_in_a_calibration_file_is_named(tmp_path, text, expected):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=expected):
        from_yaml(tmp_path / "c.yaml")


def test_a_folder_with_a_missing_and_a_broken_image(tmp_path):
    folder = folder_of(tmp_path)
    (folder / "right/2.png").unlink()
    (folder / "left/5.png").write_bytes(b"")
    frames, notices = read(folder, input__fps=16)
    assert [round(frame.stamp_ns * 16e-9) for frame in frames] == [0, 1, 3, 4, 6, 7]
    assert (
        difference(frames[2].right, TRUE[3].right) == 0 and "2.png has no right image" in notices and "5.png" in notices
    )
