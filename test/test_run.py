"""The commands, as a user runs them."""

import json
import signal
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from support import ROOT, bag_of, config, folder_of, lines, long_folder, messages, small_frames

from ped_intent.ego_motion.mount import StaticTransforms
from ped_intent.evaluation import speed
from ped_intent.messages.markers import marker_array
from ped_intent.messages.message_fields import read_predictions
from ped_intent.output.frame_record import frame_record
from ped_intent.pipeline import Pipeline


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return bag_of(tmp_path_factory.mktemp("bags") / "small", messages(24))


def test_run_writes_the_documented_files(cli, bag, tmp_path):
    assert cli("run", bag, "--out", tmp_path)[0] == 0
    records = lines(tmp_path)
    assert [record["frame"] for record in records] == list(range(24))
    (person,) = records[-1]["pedestrians"]
    assert person["position"] == pytest.approx([11, -1.39], abs=0.25) and person["camera_xyz"][2] == pytest.approx(
        6.7, abs=0.3
    )
    assert [step["dt"] for step in person["prediction"]] == pytest.approx(np.arange(1, 21) / 10)
    assert {
        "box",
        "score",
        "velocity",
        "body_view_deg",
        "head_view_deg",
        "p_standing",
        "p_has_seen_vehicle",
    } <= person.keys()
    assert all(len(curb["pixels"]) == len(curb["points"]) > 1 for curb in records[-1]["curbs"]) and records[-1]["curbs"]

    with (tmp_path / "results.mcap").open("rb") as file:
        assert make_reader(file).get_header().profile == "ros2"
    with AnyReader([tmp_path / "results.mcap"]) as reader:  # decodes by the schemas in the file alone
        stored = [(each.topic, reader.deserialize(data, each.msgtype)) for each, _, data in reader.messages()]
    decoded, health = dict(stored), [message for topic, message in stored if topic == "/ped_intent/health"]
    assert read_predictions(decoded["/ped_intent/predictions"])[0].mean[9, 1] == pytest.approx(
        person["prediction"][9]["y"], abs=1e-3
    )
    assert cv2.imdecode(decoded["/ped_intent/overlay/compressed"].data, 1).shape == (216, 480, 3) and len(decoded) == 11
    assert seen_through_the_files_own_tf(decoded, person["position"]) == pytest.approx(foot_of(person["box"]), abs=4)
    assert [(each.faults, each.valid) for each in (health[0], health[-1])] == [(["warming_up"], False), ([], True)]


def foot_of(box):
    return [(box[0] + box[2]) / 2, box[3]]


def seen_through_the_files_own_tf(decoded, place):
    """As a viewer projects a point of the road into the overlay."""
    tree, info = StaticTransforms(), decoded["/ped_intent/camera_info"]
    tree.add(decoded["/tf"])
    assert info.header.frame_id == decoded["/ped_intent/overlay/compressed"].header.frame_id
    assert tree.lookup("odom", decoded["/ped_intent/markers"].markers[-1].header.frame_id) is not None
    pixel = info.p.reshape(3, 4) @ tree.lookup(info.header.frame_id, "odom") @ [*place, 0, 1]
    return pixel[:2] / pixel[2]


def test_earlier_results_are_kept_unless_asked(cli, bag, tmp_path):
    (tmp_path / "frames.jsonl").write_text("precious")
    code, _, error = cli("run", bag, "--out", tmp_path, "--no-report")
    assert code == 2 and "--overwrite" in error
    assert cli("run", bag, "--out", tmp_path, "--overwrite", "--set", "detection.model=missing.onnx")[0] == 2
    assert (tmp_path / "frames.jsonl").read_text() == "precious"
    assert cli("run", bag, "--out", tmp_path, "--overwrite", "--no-report")[0] == 0
    assert len(lines(tmp_path)) == 24 and not (tmp_path / "report.html").exists()


def test_an_interrupted_run_leaves_valid_files(tmp_path):
    out = tmp_path / "out"
    command = [sys.executable, "-m", "ped_intent", "run", long_folder(tmp_path / "in", 3000), "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (
            (out / "frames.jsonl").exists() and (out / "frames.jsonl").stat().st_size > 20000
        ):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        error = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in error
    assert 0 < len(lines(out)) < 3000 and not json.loads((out / "summary.json").read_text())["complete"]
    assert (out / "report.html").read_text().endswith("</html>\n")
    with AnyReader([out / "results.mcap"]) as reader:
        assert reader.message_count > 0


def test_memory_is_flat_over_a_drive_ten_times_as_long(cli, tmp_path):
    peaks = []
    for number, length in enumerate((8, 30, 300)):  # the first only warms the caches
        tracemalloc.start()
        assert cli("run", long_folder(tmp_path / str(number), length), "--out", tmp_path / f"out{number}")[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 3e6


def test_one_uncalibrated_camera_says_what_it_assumes_and_takes_given_boxes(cli, tmp_path):
    (tmp_path / "img1").mkdir()
    for index, frame in enumerate(small_frames()):
        cv2.imwrite(str(tmp_path / "img1" / f"{index + 1:06d}.jpg"), frame.left)
    (tmp_path / "det.txt").write_text("".join(f"{frame},-1,100,60,30,80,0.9,-1,-1,-1\n" for frame in range(3, 9)))
    code, _, error = cli(
        "run", tmp_path, "--out", tmp_path / "out", "--no-report", "--detections", tmp_path / "det.txt"
    )
    assert code == 0 and all(
        words in error for words in ("no right camera", "field of view", "standing car", "frame rate")
    )
    records = lines(tmp_path / "out")
    assert [len(record["pedestrians"]) for record in records] == [0, 0] + [1] * 6
    assert records[2]["pedestrians"][0]["box"] == [100, 60, 130, 140]


def test_a_blind_camera_is_not_an_empty_road(cli, tmp_path):
    for index in (4, 5):
        cv2.imwrite(
            str((folder_of(tmp_path / "in") if index == 4 else tmp_path / "in") / f"left/{index}.png"),
            np.full((216, 480), 255, np.uint8),
        )
    assert "blind" in cli("run", tmp_path / "in", "--out", tmp_path / "out", "--no-report")[2]
    assert [record["blind"] for record in lines(tmp_path / "out")] == [False] * 4 + [True] * 2 + [False] * 2
    assert "left camera is blind" in cli("doctor", tmp_path / "in")[1]


def test_doctor_describes_a_sound_bag(cli, bag):
    code, out, _ = cli("doctor", bag)
    assert code == 0 and all(
        words in out for words in ("MCAP", "/stereo/left/image_rect", "0.300 m", "16.0 Hz", "Nothing is wrong")
    )


def test_doctor_names_a_fault_after_what_it_found(cli, bag):
    code, out, error = cli("doctor", bag, "--set", "input.swap_cameras=true")
    assert code == 2 and "swapped" in error and "/odom" in out


def test_convert_keeps_the_cameras_height(cli, tmp_path):
    assert cli("convert", folder_of(tmp_path / "in"), "--out", tmp_path / "bag", "--camera-height", 1.35)[0] == 0
    assert "1.35 m high" in cli("doctor", tmp_path / "bag")[1]


def test_convert_does_not_write_over_a_bag(cli, tmp_path):
    assert cli("convert", folder_of(tmp_path / "in"), "--out", tmp_path / "bag")[0] == 0
    assert (
        "exists already" in cli("convert", tmp_path / "in", "--out", tmp_path / "bag")[2]
        and (tmp_path / "bag/metadata.yaml").exists()
    )


def test_play_without_ros_names_the_cure(cli, bag):
    code, _, error = cli("play", bag)
    assert code == 2 and "make ros" in error


def test_bench_prints_stages_and_crowds(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(speed, "CROWD_FRAMES", 3)
    code, out, _ = cli("bench", folder_of(tmp_path / "in", 3))
    assert code == 0 and all(words in out for words in ("stereo", "p95", "peak memory", "simulated pedestrians"))


def test_a_process_that_keeps_to_one_core_passes_that_on_to_its_children():
    child = "from ped_intent.compute.process import usable_cores; print(usable_cores())"
    parent = (
        "import subprocess, sys; from ped_intent.compute.process import keep_to_one_core; keep_to_one_core();"
        f"subprocess.run([sys.executable, '-c', {child!r}])"
    )
    assert subprocess.run([sys.executable, "-c", parent], capture_output=True, text=True, cwd=ROOT).stdout == "1\n"


@pytest.fixture(scope="module")
def view():
    return yaml.safe_load((ROOT / "config/ped_intent.rviz").read_text())["Visualization Manager"]


@pytest.fixture(scope="module")
def drawn():
    pipeline = Pipeline()
    return marker_array([pipeline.step(frame) for frame in small_frames(9)][-1], config(), "odom")["markers"]


def test_lost_markers_vanish(drawn):
    clear = drawn[0]
    assert clear["action"] == 3 and "ns" not in clear


def test_every_group_of_markers_is_drawn(drawn):
    markers = drawn[1:]
    assert {marker["ns"] for marker in markers} == {
        "car",
        "corridor",
        "curbs",
        "range",
        "people",
        "labels",
        "paths",
        "uncertainty",
        "bodies",
        "heads",
    }


def test_markers_obey_rvizs_rules(drawn, view):
    markers = drawn[1:]
    assert len({(marker["ns"], marker["id"]) for marker in markers}) == len(markers)
    json.dumps(markers, allow_nan=False)
    for marker in markers:
        assert marker["header"]["frame_id"] == view["Global Options"]["Fixed Frame"] and marker["color"]["a"] > 0
        assert all(marker["scale"][axis] > 0 for axis in {0: "xyz", 3: "xyz", 4: "x", 9: "z"}[marker["type"]])
        assert marker["type"] not in (0, 4) or len(marker["points"]) >= 2


def test_rviz_shows_our_topics(view):
    assert [display["Topic"]["Value"] for display in view["Displays"][1:]] == [
        "/ped_intent/markers",
        "/ped_intent/points",
        "/ped_intent/overlay",
    ]


boxes = st.lists(
    st.tuples(st.floats(-600, 900), st.floats(-400, 500), st.floats(1, 700), st.floats(1, 700)), max_size=4
)


@settings(max_examples=15)
@given(
    st.sampled_from(["detections", "dbn"]),
    st.lists(
        st.tuples(st.floats(-1, 4), st.sampled_from(["real", "noise", "black", "mono"]), boxes), min_size=1, max_size=5
    ),
)
def test_whatever_arrives_the_output_is_sound(setup, steps):
    pipeline, frame = Pipeline(config(tracking__setup=setup)), small_frames()[0]
    noise = np.random.default_rng(0).integers(0, 255, frame.right.shape, np.uint8)
    for dt, picture, found in steps * 2:
        frame = replace(frame, stamp_ns=frame.stamp_ns + round(dt * 1e9))
        changes = {"real": {}, "noise": {"left": noise}, "black": {"left": 0 * noise}, "mono": {"right": None}}[picture]
        given_boxes = np.reshape([(x, y, x + width, y + height) for x, y, width, height in found], (-1, 4))
        result = pipeline.step(replace(frame, **changes), (given_boxes, np.full(len(found), 0.99)))
        json.dumps(frame_record(0, result), allow_nan=False)
        for track, orientation, prediction in result.pedestrians():
            assert prediction.weights.sum(1) == pytest.approx(
                1
            ) and orientation.body_distribution.sum() == pytest.approx(1)
            assert (np.linalg.eigvalsh(prediction.covariance) > 0).all() and (
                np.linalg.eigvalsh(track.covariance) > 0
            ).all()


def test_a_quiet_command_does_not_silence_the_next(cli, tmp_path):
    folder = folder_of(tmp_path / "in")
    assert cli("doctor", folder)[2] == ""
    assert "standing car" in cli("run", folder, "--out", tmp_path / "out", "--no-report")[2]
