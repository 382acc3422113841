"""Living among other nodes: namespaces, remapping, mixed QoS, a driver's own DDS settings, and a container."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from support import bag_of, messages, small_frames
from test_graph import graph, nodes

from ped_intent.core.geometry import Ego, Ground, Placement
from ped_intent.messages import topics
from ped_intent.messages.message_fields import header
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


def test_a_driver_whose_odometry_stays_away_beside_its_images_is_told_the_cure(probe, tmp_path):
    probe.send()
    with nodes(tmp_path, ["stereo"]):
        probe.until(lambda: "losing /odom" in probe.status("stereo")["message"], lambda: probe.send(skip="odom"))
    assert "_DEFAULT_PROFILES_FILE=" in probe.status("stereo")["message"]


def test_a_guessed_camera_gives_way_to_the_one_that_bears_the_instances_name(probe, tmp_path):
    scenes = heard_on(probe, "/front/ped_intent/scene", topics.SCENE)

    def send(**focals):
        frame = probe.next_frame()
        for name, focal in focals.items():
            own = replace(frame, camera=replace(frame.camera, fx=focal, fy=focal))
            send_as(probe, lambda topic, name=name: topic.replace("/stereo", f"/{name}"), own)

    with nodes(tmp_path, ["stereo"], remap=["__ns:=/front"]):
        probe.until(lambda: "looks the other way" in probe.status("stereo")["message"], lambda: send(zed_rear=400.0))
        assert not scenes
        probe.until(lambda: "for want of another" in probe.status("stereo")["message"], lambda: send(usb=420.0))
        probe.until(lambda: scenes and scenes[-1].fx == 450, lambda: send(usb=420.0, zed_front=450.0))


def test_a_guessed_camera_that_tf_shows_to_look_backward_is_given_up(probe, tmp_path):
    pytest.importorskip("tf2_msgs.msg")
    backward = replace(small_frames()[0].ego, mount=Placement(-1.0, 0.0, 3.1))
    topic, kind, _, values = next(sensor_messages([probe.next_frame(ego=backward)]))
    probe.publish(topic, kind, values, LATCHED)
    with nodes(tmp_path, ["stereo"], remap=["__ns:=/front"]):
        probe.until(lambda: "looks the other way" in probe.status("stereo")["message"], lambda: probe.send(skip="tf"))


def test_a_cars_own_reports_are_read_live(probe, tmp_path):
    pytest.importorskip("autoware_vehicle_msgs.msg")
    probe.listen(topics.SCENE)

    def send():
        head = header(probe.send(skip="odom"), "base_link")
        for name, kind, values in (
            ("steering", "SteeringReport", {"stamp": head["stamp"], "steering_tire_angle": 0.02}),
            ("velocity", "VelocityReport", {"header": head, "longitudinal_velocity": 3.0}),
        ):
            probe.publish(f"/vehicle/status/{name}_status", f"autoware_vehicle_msgs/msg/{kind}", values)

    with nodes(tmp_path, ["stereo"], "vehicle.wheelbase:=3.0"):
        probe.until(
            lambda: any(each.yaw_rate == pytest.approx(0.02, rel=0.01) for each in probe.heard[topics.SCENE]), send
        )


def in_a_container(*command):
    """Runs it with Docker's 64 MB of shared memory, and returns all that it says."""
    container = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=64m none /dev/shm && exec "$@"', "sh"]
    if subprocess.run([*container, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this user may not mount a small /dev/shm")
    return subprocess.check_output([*container, sys.executable, *command], stderr=subprocess.STDOUT, text=True)


LARGEST_SEGMENT = """
import pathlib
from ped_intent.nodes.runtime.environment import prepare_ros
prepare_ros()
import rclpy
rclpy.init()
node = rclpy.create_node("sender")
print(max(each.stat().st_size for each in pathlib.Path("/dev/shm").iterdir()))
"""


def test_in_a_container_the_segment_is_a_quarter_of_the_shared_memory():
    assert int(in_a_container("-c", LARGEST_SEGMENT)) == pytest.approx(16 << 20, rel=0.1)


def test_the_graph_and_a_player_fit_a_containers_shared_memory(tmp_path):
    said = in_a_container(
        "-m", "ped_intent", "play", bag_of(tmp_path / "bag", messages()), "--with-nodes", "--lockstep"
    )
    assert "8 predictions came back" in said and "SHM" not in said and "XML" not in said
