"""Living among other nodes: namespaces, remapping, mixed QoS, a driver's own DDS settings, and a container."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from support import bag_of, messages, small_frames
from test_graph import graph, nodes

from ped_intent.core.geometry import Ego, Ground
from ped_intent.messages import topics
from ped_intent.messages.topics import DIAGNOSTICS, Topic
from ped_intent.output.sensor_bag import sensor_messages

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def send_as(probe, rename, frame=None):
    """`rename` gives each of the rig's topics its name, or None to leave it out."""
    for topic, kind, _, values in sensor_messages([frame or probe.next_frame()]):
        if name := rename(topic):
            probe.publish(name, kind, values)


def heard_on(probe, name, like):
    probe.listen(topic := Topic(name, like.type))
    return probe.heard[topic]


def test_a_front_and_a_rear_instance_keep_topics_frames_and_diagnostics_apart(probe, tmp_path):
    sides = {"front": 450.0, "rear": 400.0}  # told apart by their focal lengths
    scenes = {side: heard_on(probe, f"/{side}/ped_intent/scene", topics.SCENE) for side in sides}
    risks = {side: heard_on(probe, f"/{side}/ped_intent/risks", topics.RISKS) for side in sides}
    markers = {side: heard_on(probe, f"/{side}/ped_intent/markers", topics.MARKERS) for side in sides}

    def send():
        frame = probe.next_frame(ego=Ego())
        for side, focal in sides.items():
            own = replace(frame, camera=replace(frame.camera, fx=focal, fy=focal))
            send_as(probe, lambda topic, side=side: topic.replace("/stereo", f"/{side}"), own)

    with (
        graph(tmp_path / "front", remap=["__ns:=/front"], single_process=True),
        graph(tmp_path / "rear", remap=["__ns:=/rear/ped_intent"], single_process=True),
    ):
        probe.until(lambda: all(len(each) > 2 for each in (*risks.values(), *markers.values())), send)
        assert not probe.node.count_publishers(topics.RISKS.name)
        assert probe.node.count_publishers("/front/left/image_rect") == 1  # the camera's
    for side, focal in sides.items():
        assert (scenes[side][-1].fx, risks[side][-1].header.frame_id) == (focal, f"{side}/odom")
        assert {each.header.frame_id for each in markers[side][-1].markers} == {f"{side}/ped_intent_view"}
    names = {status.name for message in probe.heard[DIAGNOSTICS] for status in message.status}
    assert {"front/ped_intent: stereo", "rear/ped_intent: stereo"} <= names and "ped_intent: stereo" not in names


def test_two_instances_in_one_namespace_say_so(probe, tmp_path):
    with nodes(tmp_path / "one", ["stereo"]), nodes(tmp_path / "other", ["stereo"]):
        probe.until(lambda: "a namespace of its own" in probe.status("stereo")["message"])


def test_inputs_and_outputs_can_be_remapped(probe, tmp_path):
    names = {"/stereo/left/image_rect": "/a/rect", "/stereo/right/image_rect": "/b/rect", "/odom": "/wheels"}
    names |= {"/stereo/left/camera_info": "/info/one", "/stereo/right/camera_info": "/info/two"}
    inputs = "left/image", "right/image", "odom", "left/camera_info", "right/camera_info"
    rules = [f"{ours}:={theirs}" for ours, theirs in zip(inputs, names.values(), strict=True)]
    scenes = heard_on(probe, "/elsewhere", topics.SCENE)
    with nodes(tmp_path, ["stereo"], remap=[*rules, "scene:=/elsewhere"]):
        probe.until(lambda: scenes and scenes[-1].has_odometry, lambda: send_as(probe, names.get))
    assert scenes[-1].baseline == pytest.approx(0.3)


def test_a_calibration_latched_once_is_read_beside_a_volatile_publisher(probe, tmp_path):
    for topic, kind, _, values in sensor_messages(small_frames(1)):
        if "info" in topic:
            probe.publish(topic, kind, values, LATCHED)
            probe.node.create_publisher(probe.publishers[topic].msg_type, topic, 1)
    probe.listen(topics.SCENE)
    with nodes(tmp_path, ["stereo"]):
        probe.until(lambda: probe.heard[topics.SCENE], lambda: probe.send(skip="info"))
    assert probe.heard[topics.SCENE][-1].fx == 450


def test_a_mount_latched_once_is_read_beside_a_volatile_publisher(probe, tmp_path):
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    topic, name, _, values = next(sensor_messages([probe.next_frame(ground=Ground(1.35, source="mount"))]))
    values["transforms"][0]["transform"]["translation"]["x"] = 1.25
    probe.publish(topic, name, values, LATCHED)
    probe.node.create_publisher(kind, topic, 1)
    probe.listen(topics.EGO_MOTION)
    heard = probe.heard[topics.EGO_MOTION]
    with nodes(tmp_path, ["stereo"]):
        probe.until(lambda: heard and heard[-1].mount_x == 1.25, lambda: probe.send(skip="tf"))


DRIVER = """
import array, time, rclpy
from sensor_msgs.msg import CameraInfo, Image
rclpy.init()
node, qos = rclpy.create_node("driver"), rclpy.qos.qos_profile_sensor_data
image = Image(height=2000, width=3000, step=3000, encoding="mono8", data=array.array("B", bytes(6_000_000)))
outputs = [(node.create_publisher(type(message), f"/cam/{side}/{name}", qos), message)
           for side in ("left", "right") for name, message in (("camera_info", CameraInfo()), ("image_rect", image))]
while True:
    image.header.stamp = node.get_clock().now().to_msg()
    for publisher, message in outputs:
        publisher.publish(message)
    time.sleep(0.05)
"""


def test_images_that_a_drivers_dds_loses_are_not_blamed_on_the_cameras_timing(probe, tmp_path):
    stock = {name: value for name, value in os.environ.items() if "PROFILE" not in name}
    with nodes(tmp_path, ["stereo"]), subprocess.Popen([sys.executable, "-c", DRIVER], env=stock) as driver:
        try:
            probe.until(lambda: "DDS loses the best-effort images on /cam/" in probe.status("stereo")["message"])
        finally:
            driver.kill()
    assert "trigger the cameras together" not in (tmp_path / "log").read_text()


def test_cameras_that_are_out_of_step_are_blamed_when_nothing_is_lost(probe, tmp_path):
    def send():
        frame = probe.next_frame()
        probe.send(frame, skip="right/image")
        late = replace(frame, stamp_ns=frame.stamp_ns + 31_000_000)
        send_as(probe, lambda topic: topic if "right/image" in topic else None, late)

    with nodes(tmp_path, ["stereo"]):
        probe.until(lambda: "trigger the cameras together" in probe.status("stereo")["message"], send)


def test_the_graph_and_a_player_fit_a_containers_shared_memory(tmp_path):
    container = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=64m none /dev/shm && exec "$@"', "sh"]
    if subprocess.run([*container, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this user may not mount a small /dev/shm")
    play = [
        sys.executable,
        "-m",
        "ped_intent",
        "play",
        bag_of(tmp_path / "bag", messages()),
        "--with-nodes",
        "--lockstep",
    ]
    done = subprocess.run([*container, *play], capture_output=True, text=True, check=True)
    assert "8 predictions came back" in done.stdout and "SHM" not in done.stdout + done.stderr
