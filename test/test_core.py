import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CAMERA

from ped_intent.compute.onnx_model import MODELS, OnnxModel
from ped_intent.core.angles import BIN_ANGLES, dominant_angle, view_to_yaw, von_mises, wrap, yaw_to_view
from ped_intent.core.config import Config, TrackingConfig, load_config
from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Ego, Ground, Scene

angles = st.floats(-3.1, 3.1)


def test_view_angles_follow_the_convention():
    assert abs(view_to_yaw(0, 0)) == pytest.approx(np.pi)  # facing the camera
    assert view_to_yaw(np.pi / 2, 0) == pytest.approx(-np.pi / 2)  # image right is -y


@given(angles, angles)
def test_view_and_yaw_are_inverse(view, bearing):
    assert abs(wrap(yaw_to_view(view_to_yaw(view, bearing), bearing) - view)) < 1e-9


def test_the_dominant_angle_does_not_fall_between_modes():
    density = von_mises(BIN_ANGLES, 1.0, 20) + 0.8 * von_mises(BIN_ANGLES, -2.0, 20)
    assert dominant_angle(density) == pytest.approx(1.0, abs=0.02)


@given(st.floats(-0.3, 0.3), st.floats(-0.2, 0.2), angles)
def test_road_points_round_trip(pitch, roll, yaw):
    scene = Scene(0, CAMERA, Ground(1.4, pitch, roll), Ego(3, -2, yaw))
    point = scene.ego.to_odom(np.array([12.0, 1.5]))
    optical = scene.to_optical(point)
    assert scene.to_odom(optical) == pytest.approx(point)


@given(st.floats(-0.3, 0.3), st.floats(-0.2, 0.2), angles)
def test_road_points_lie_on_the_disparity_plane(pitch, roll, yaw):
    scene = Scene(0, CAMERA, Ground(1.4, pitch, roll), Ego(3, -2, yaw))
    optical = scene.to_optical(scene.ego.to_odom(np.array([12.0, 1.5])))
    assert scene.ground.disparity_plane(CAMERA) @ [*CAMERA.project(optical), 1] == pytest.approx(
        CAMERA.fx * 0.3 / optical[2]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "# höhe\r\nmount:\r\n\theight: 1,5\r\ncurb:\r\n",
        "/**:\n  ros__parameters:\n    use_sim_time: true\n    mount: {height: '15e-1'}\n",
        "---\nped_intent:\n  stereo:\n    ros__parameters:\n      mount.height: 1.5\n",
    ],
)
def test_config_files_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    assert load_config(tmp_path / "c.yaml") == Config().updated({"mount.height": 1.5})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mount: {hieght: 1}", "did you mean 'mount.height'"),
        ("horizon: 1", "did you mean 'prediction.horizon'"),
        ("prediction: {horizon: 600}", "nearest allowed value is 10"),
        ("prediction: {horizon: .nan}", "use a number"),
        ("detection: {every: 1.5}", "whole number"),
        ("detection: {detector: hgo}", "did you mean 'hog'"),
        ("stereo: {refine_road: maybe}", "true, false"),
        ("mount:\n  x: 1\n  x: 2", "line 3: 'x' is given twice"),
        ("mount: [1", "line 1"),
        ("- 1", "key: value"),
        ("format_version: 2", "upgrade"),
    ],
)
def test_config_mistakes_are_named(tmp_path, text, expected):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=expected):
        load_config(tmp_path / "c.yaml")


def test_yaml_reads_off_as_false_and_it_still_means_off(tmp_path):
    (tmp_path / "c.yaml").write_text("head_pose: {method: off}")
    assert load_config(tmp_path / "c.yaml").head_pose.method == "off"


def test_a_section_checks_itself():
    with pytest.raises(InputError, match="max_pedestrians"):
        TrackingConfig(max_pedestrians=10**6)


def test_a_file_that_is_no_model_is_refused(tmp_path):
    (tmp_path / "x.onnx").write_text("not a net")
    with pytest.raises(InputError, match="valid ONNX"):
        OnnxModel(tmp_path / "x.onnx")


def test_a_model_of_another_kind_is_refused():
    with pytest.raises(InputError, match="not a ped_intent body model"):
        OnnxModel(MODELS / "head_cnn.onnx").expect("body")
