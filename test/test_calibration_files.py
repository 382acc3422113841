"""Kalibr's, EuRoC's and OpenCV's files, for a pair with real lenses that is not quite parallel."""

import cv2
import numpy as np
import pytest
import yaml
from support import CAMERA, calibration_yaml, folder_of, read

from ped_intent.core.errors import InputError
from ped_intent.sensors.calibration.camera import FISHEYE
from ped_intent.sensors.calibration.files import from_yaml, read_cameras

SIZE = 480, 216
K = np.array([[440, 0, 236], [0, 442, 110], [0, 0, 1.0]]), np.array([[446, 0, 243], [0, 445, 104], [0, 0, 1.0]])
LENSES = {"radtan": [-0.28, 0.07, 0.002, -0.001], "equidistant": [0.05, -0.02, 0.004, 0.0]}
R, T = cv2.Rodrigues(np.array([0.01, -0.02, 0.015]))[0], np.array([-0.3, 0.004, -0.006])
BETWEEN = np.vstack([np.column_stack([R, T]), [0, 0, 0, 1]])
POINTS = np.random.default_rng(0).uniform([-2, -0.8, 6], [2, 0.8, 20], (30, 3))


def lens(side, model):
    return {
        "camera_model": "pinhole",
        "intrinsics": K[side][[0, 1, 0, 1], [0, 1, 2, 2]].tolist(),
        "distortion_model": model,
        "distortion_coeffs": LENSES[model],
        "resolution": list(SIZE),
    }


def kalibr(path, model="radtan", **changes):
    chain = {"cam0": lens(0, model) | changes, "cam1": lens(1, model) | {"T_cn_cnm1": BETWEEN.tolist()}}
    path.write_text(yaml.safe_dump(chain))
    return path


def euroc(folder):
    body = np.array([[0, -1, 0, 0.1], [1, 0, 0, -0.06], [0, 0, 1, 0.01], [0, 0, 0, 1]])
    for side, pose in enumerate((body, body @ np.linalg.inv(BETWEEN))):
        sensor = lens(side, "radtan") | {"T_BS": {"rows": 4, "cols": 4, "data": pose.ravel().tolist()}, "rate_hz": 20}
        sensor |= {"distortion_model": "radial-tangential", "distortion_coefficients": sensor.pop("distortion_coeffs")}
        (folder / f"cam{side}").mkdir(parents=True, exist_ok=True)
        (folder / f"cam{side}/sensor.yaml").write_text("%YAML:1.0\n" + yaml.safe_dump(sensor))
    return folder / "cam0/sensor.yaml", folder / "cam1/sensor.yaml"


def storage(path, **fields):
    file = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for name, value in fields.items():
        file.write(name, value)
    file.release()
    return path


def opencv(folder, suffix=".yml", rectified=False):
    d = np.array(LENSES["radtan"])
    more = dict(
        zip(("R1", "R2", "P1", "P2", "Q"), cv2.stereoRectify(K[0], d, K[1], d, SIZE, R, T[:, None]), strict=False)
    )
    storage(folder / f"extrinsics{suffix}", R=R, T=T, **(more if rectified else {}))
    return storage(folder / f"intrinsics{suffix}", M1=K[0], D1=d, M2=K[1], D2=d)


def assert_rectifies(cameras, model="radtan"):
    """Points seen through the true lenses land on one row, and their disparity gives their distance."""
    fisheye, pixels = model in FISHEYE, []
    for camera, matrix, points in zip(cameras, K, (POINTS, POINTS @ R.T + T), strict=True):
        module = cv2.fisheye if fisheye else cv2
        raw = module.projectPoints(points[:, None], np.zeros(3), np.zeros(3), matrix, np.array(LENSES[model]))[0]
        assert (camera.model in FISHEYE) == fisheye
        pixels.append(
            module.undistortPoints(
                raw, camera.intrinsics, camera.distortion, R=camera.rectification, P=camera.projection[:, :3]
            )[:, 0]
        )
    disparity, rows = (pixels[0] - pixels[1]).T
    depth = cameras[0].projection[0, 0] * (cameras[1].offset - cameras[0].offset) / disparity
    assert abs(rows).max() < 0.02 and depth == pytest.approx(POINTS @ cameras[0].rectification[2], rel=2e-3)


@pytest.mark.parametrize("model", LENSES)
def test_kalibr(tmp_path, model):
    assert_rectifies(read_cameras(kalibr(tmp_path / "camchain.yaml", model)), model)


def test_one_file_may_be_given_for_both_cameras(tmp_path):
    assert_rectifies(read_cameras(*[kalibr(tmp_path / "camchain.yaml")] * 2))


def test_euroc(tmp_path):
    assert_rectifies(read_cameras(*euroc(tmp_path)))


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json"])
@pytest.mark.parametrize("rectified", [False, True])
def test_opencv_intrinsics_find_their_extrinsics(tmp_path, suffix, rectified):
    assert_rectifies(read_cameras(opencv(tmp_path, suffix, rectified)))


def test_opencv_in_one_file_with_other_names(tmp_path):
    d = np.array(LENSES["radtan"])
    fields = {"cameraMatrixL": K[0], "distL": d, "cameraMatrixR": K[1], "distR": d, "R": cv2.Rodrigues(R)[0], "T": T}
    assert_rectifies(read_cameras(storage(tmp_path / "stereo.xml", **fields)))


@pytest.mark.parametrize("model", LENSES)
def test_the_lenss_width_stays_in_view(tmp_path, model):
    left, _ = read_cameras(kalibr(tmp_path / "camchain.yaml", model))
    columns = left.maps(left.projection[:, :3], raw=True)[0][108, [0, -1], 0]
    assert columns == pytest.approx([0, 479], abs=12)


@pytest.mark.parametrize("model", LENSES)
def test_the_lowest_rows_show_road_and_no_border(tmp_path, model):
    left, _ = read_cameras(kalibr(tmp_path / "camchain.yaml", model))
    assert left.maps(left.projection[:, :3], raw=True)[0][-1, 240, 1] == pytest.approx(215, abs=3)


@pytest.mark.parametrize("suffix", [".yaml", ".xml"])
def test_the_notes_of_opencvs_sample_are_no_typos(tmp_path, suffix):
    notes = {"calibration_time": "at noon", "board_width": 9, "flags": 0, "avg_reprojection_error": 0.4}
    notes |= {"per_view_reprojection_errors": np.ones(12), "extrinsic_parameters": np.ones((2, 6)), "fisheye_model": 1}
    fields = {"image_width": 480, "image_height": 216, "camera_matrix": K[0], "distortion_coefficients": np.ones(4) / 9}
    camera = from_yaml(storage(tmp_path / f"out{suffix}", **notes, **fields))
    assert camera.size == SIZE and (camera.intrinsics == K[0]).all() and camera.model == "equidistant"


def test_a_matrix_under_a_wrong_name_is_still_refused(tmp_path):
    (tmp_path / "c.yaml").write_text(calibration_yaml(CAMERA, 0.3).replace("projection_matrix", "projection"))
    with pytest.raises(InputError, match="did you mean 'projection_matrix'"):
        from_yaml(tmp_path / "c.yaml")


def test_other_camera_models_are_named(tmp_path):
    with pytest.raises(InputError, match=r"'ds' is not supported.*pinhole-equi"):
        from_yaml(kalibr(tmp_path / "c.yaml", camera_model="ds"))


def test_intrinsics_alone_ask_for_the_extrinsics(tmp_path):
    intrinsics = opencv(tmp_path)
    (tmp_path / "extrinsics.yml").unlink()
    with pytest.raises(InputError, match="extrinsics"):
        from_yaml(intrinsics)


def test_xml_entities_are_refused(tmp_path):
    (tmp_path / "c.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><opencv_storage>&b;</opencv_storage>')
    with pytest.raises(InputError, match="DOCTYPE"):
        from_yaml(tmp_path / "c.xml")


def ideal_chain():
    camera = {"intrinsics": [CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy], "resolution": list(SIZE)}
    between = np.eye(4)
    between[0, 3] = -CAMERA.baseline
    return yaml.safe_dump({"cam0": camera, "cam1": camera | {"T_cn_cnm1": between.tolist()}})


@pytest.fixture
def bare_pair(tmp_path):
    folder = folder_of(tmp_path / "in", 2)
    for file in folder.glob("*.yaml"):
        file.unlink()
    return folder


@pytest.mark.parametrize("name", ["left.yaml", "camchain-2024.yaml", "my rig.yml"])
def test_a_folder_finds_a_pairs_file(bare_pair, name):
    (bare_pair / name).write_text(ideal_chain())
    assert vars(read(bare_pair)[0][0].camera) == pytest.approx(vars(CAMERA))


def test_a_pairs_file_as_the_left_calibration(bare_pair, tmp_path):
    (tmp_path / "c.yaml").write_text(ideal_chain())
    assert read(bare_pair, input__left_calibration=str(tmp_path / "c.yaml"))[0][0].camera.baseline == pytest.approx(0.3)


def test_two_candidates_are_named_and_neither_is_used(bare_pair):
    for name in ("old.yaml", "new.yaml"):
        (bare_pair / name).write_text(ideal_chain())
    frames, notices = read(bare_pair)
    assert frames[0].right is None and "new.yaml, old.yaml" in notices


def test_an_euroc_sequence_uses_its_sensor_files(bare_pair):
    for side, (name, path) in enumerate(zip(("left", "right"), euroc(bare_pair / "mav0"), strict=True)):
        pose = np.eye(4)
        pose[0, 3] = side * CAMERA.baseline
        path.write_text(
            yaml.safe_dump(yaml.safe_load(ideal_chain())["cam0"] | {"T_BS": {"data": pose.ravel().tolist()}})
        )
        (bare_pair / name).rename(path.with_name("data"))
    assert vars(read(bare_pair)[0][0].camera) == pytest.approx(vars(CAMERA))
