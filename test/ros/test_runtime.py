"""The nodes' plumbing. Where an optional package has a fallback, one contract holds for whichever is in use."""

import subprocess
import sys

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import Image

from ped_intent.messages.message_fields import header, yaw_quaternion
from ped_intent.messages.sensor_fields import image_fields
from ped_intent.messages.topics import LEFT, SCENE
from ped_intent.nodes.graph import GRAPH
from ped_intent.nodes.runtime import health, optional_packages
from ped_intent.nodes.runtime.conversion import fill
from ped_intent.nodes.runtime.environment import profile_variable
from ped_intent.nodes.runtime.inbox import Inbox
from ped_intent.nodes.runtime.receiver import ExecutorReceiver, WaitSetReceiver
from ped_intent.nodes.runtime.stage_node import REPORT_INTERVAL
from ped_intent.sensors.pairing import stamp_ns


def stamped(milliseconds):
    return fill(Image(), {"header": header(milliseconds * 10**6, "")})


def test_pairing_through_skew_drops_disorder_and_a_jump_back():
    pairs = []
    pairer = optional_packages.make_pairer(lambda *pair: pairs.append([stamp_ns(each) // 10**6 for each in pair]))
    unanswered = [(0, time) for time in range(9400, 12000, 100)]
    for side, time in [
        (0, 9000),
        (1, 9004),
        (0, 9100),
        (1, 9198),
        (0, 9300),
        (0, 9200),
        (1, 9300),
        *unanswered,
        (0, 1000),
        (1, 1001),
    ]:
        pairer.add(side, stamped(time), 0.01)
    assert pairs == [[9000, 9004], [9200, 9198], [9300, 9300], [1000, 1001]]


@pytest.mark.parametrize("padding", [0, 5])
def test_unpacking(padding):
    picture = np.random.default_rng(0).integers(0, 255, (6, 8, 3), np.uint8)
    rows = np.pad(picture.reshape(6, -1), ((0, 0), (0, padding)))
    assert (
        optional_packages.unpack_image(fill(Image(), image_fields(picture, {}) | {"step": 24 + padding, "data": rows}))
        == picture
    ).all()


def test_transforms_chain():
    class Static:
        transforms = tuple(
            fill(
                TransformStamped(),
                {
                    "header": header(0, parent),
                    "child_frame_id": child,
                    "transform": {"translation": {"x": 1.0}, "rotation": yaw_quaternion(np.pi / 2)},
                },
            )
            for parent, child in (("base_link", "roof"), ("roof", "camera"))
        )

    transforms = optional_packages.make_transforms()
    transforms.add(Static)
    assert transforms.lookup("base_link", "camera")[:3, 3] == pytest.approx([1, 1, 0])
    assert transforms.lookup("base_link", "elsewhere") is None


def test_the_newest_complete_frame_wins():
    inbox = Inbox(SCENE)
    for topic, time in [(SCENE, 1), (LEFT, 1), (LEFT, 2), (SCENE, 2), (SCENE, 3)]:
        inbox.add(topic, stamped(time))
    bundle, skipped = inbox.take(lambda each: LEFT in each.messages)
    assert (stamp_ns(bundle.messages[LEFT]), skipped) == (2 * 10**6, 1) and inbox.waiting


def test_a_silent_topic_is_named_in_time(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(health.time, "monotonic", lambda: now[0])
    state = health.Health("stereo")
    state.heard("/left")
    assert state.status()["message"] == "OK"
    now[0] += 2 - REPORT_INTERVAL
    assert "/left" in state.status()["message"] and state.status()["level"] == health.ERROR


@pytest.mark.parametrize(
    ("latency", "level", "words"),
    [
        (0.1, health.OK, "OK"),
        (3, health.ERROR, "s old"),
        (1e8, health.WARN, "use_sim_time"),
        (-1e8, health.WARN, "clock"),
    ],
)
def test_a_latency_that_is_too_long_or_impossible_is_not_ok(latency, level, words):
    state = health.Health("predictor")
    state.frame_done(0.01, latency)
    assert state.status()["level"] == level and words in state.status()["message"]


def test_the_nodes_and_the_replays_gate_need_no_bag_reader():
    modules = ", ".join(f"ped_intent.nodes.{name}" for name in (*GRAPH, "runtime.replay", "runtime.player"))
    script = f"import sys, {modules}; print(*sorted({{'mcap', 'rosbags', 'lz4', 'zstandard'}} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []


@pytest.mark.parametrize(
    ("library", "variable"), [("libfastrtps.so.2.14", "FASTRTPS"), ("libfastdds.so.3.2", "FASTDDS")]
)
def test_the_profile_is_given_by_the_variable_that_this_fast_dds_reads(tmp_path, monkeypatch, library, variable):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / library).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert profile_variable() == f"{variable}_DEFAULT_PROFILES_FILE"


def test_a_cloud_holds_its_points_bit_for_bit():
    points = np.arange(12, dtype=np.float32).reshape(3, 4)
    points.view(np.uint32)[:, 3] = 0x123456
    cloud = optional_packages.cloud_message(points, header(0, "view"))
    assert (cloud.width, cloud.point_step, cloud.header.frame_id, bytes(cloud.data)) == (
        3,
        16,
        "view",
        points.tobytes(),
    )
    assert [each.name for each in cloud.fields] == ["x", "y", "z", "rgb"]


@pytest.mark.parametrize("kind", [ExecutorReceiver, WaitSetReceiver])
def test_either_receiver_runs_the_callbacks(probe, kind):
    node, heard = rclpy.create_node("receiver"), []
    node.create_subscription(Image, "/image", heard.append, 1)
    receiver = kind(node)
    probe.until(lambda: heard, lambda: (probe.publish("/image", LEFT.type, {"width": 7}), receiver.receive(0.01)))
    receiver.close()
    node.destroy_node()
    assert heard[0].width == 7
