"""What other nodes and RViz are told: settable thresholds, the example, stale pictures, TF and Autoware's objects."""

import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from support import ROOT, scene_at, track_at
from test_graph import graph, nodes
from test_inputs import LATCHED

from ped_intent.messages import topics
from ped_intent.messages.live_view import NO_DATA
from ped_intent.messages.message_fields import header, track_array, xyz, yaw_quaternion
from ped_intent.sensors.pairing import stamp_ns


def approaching(probe, aside, treadmill=False):
    """Sends tracks from a car at 5 m/s, with someone 6 m ahead and this far left. On a treadmill they stand still."""
    times = itertools.count(0, 0.1)

    def send():
        scene = scene_at(next(times), 5.0)
        scene = replace(scene, ego=replace(scene.ego, x=0.0)) if treadmill else scene
        tracks = track_array(scene, "odom", [track_at((scene.ego.x + 6, aside))])
        probe.publish(topics.TRACKS.name, topics.TRACKS.type, tracks)
        return scene

    return send


def set_parameter(probe, node, name, value):
    client = probe.node.create_client(SetParameters, f"/ped_intent/{node}/set_parameters")
    probe.until(client.service_is_ready)
    answer = client.call_async(SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()]))
    probe.until(answer.done)
    return answer.result().results[0]


def texts(array):
    return {each.text for each in array.markers if each.ns == "status"}


def test_the_cars_size_and_the_thresholds_can_be_set_while_it_runs(probe, tmp_path):
    probe.listen(topics.RISKS, topics.MARKERS)
    risks, markers, send = probe.heard[topics.RISKS], probe.heard[topics.MARKERS], approaching(probe, 1.6, True)

    def drawn_width():
        return next((each.scale.y for each in markers[-1].markers if (each.ns, each.id) == ("car", 1)), None)

    with nodes(tmp_path, ["predictor", "visualizer"]):
        probe.until(lambda: len(risks) > 8 and markers, send)
        assert not risks[-1].risks[0].warning and drawn_width() == 1.8

        assert set_parameter(probe, "predictor", "warning.hold", 5).successful
        assert set_parameter(probe, "predictor", "vehicle.width", 5.0).successful
        probe.until(lambda: risks[-1].risks[0].warning and drawn_width() == 5, send)

        assert set_parameter(probe, "predictor", "vehicle.width", 1.8).successful
        probe.until(lambda: risks[-1].risks[0].p_conflict < 0.3, send)
        assert risks[-1].risks[0].warning  # held: setting a parameter forgets nothing

        refused = set_parameter(probe, "predictor", "warning.threshold", 7.0)
        assert not refused.successful and "nearest allowed value is 1" in refused.reason
        assert not set_parameter(probe, "predictor", "prediction.horizon", 3.0).successful
        assert not set_parameter(probe, "visualizer", "vehicle.width", 3.0).successful


def test_the_example_acts_on_warnings_invalid_frames_and_silence(probe, tmp_path):
    said = tmp_path / "said"

    def until_it_says(state, health=None, **risks):
        def send():
            for topic, values in ((topics.RISKS, risks), (topics.HEALTH, health)):
                if values:
                    probe.publish(topic.name, topic.type, values)

        probe.until(lambda: said.read_text().endswith(f"{state}\n"), send)

    command = [sys.executable, ROOT / "examples/act_on_warnings.py"]
    with said.open("w") as output, subprocess.Popen(command, stdout=output) as example:
        try:
            until_it_says("UNKNOWN: silence")
            until_it_says("CLEAR", {"valid": True}, valid=True, risks=[{"warning": False}])
            until_it_says("UNKNOWN: tracker_node_down", {"faults": ["tracker_node_down"]}, valid=True)
            until_it_says("UNKNOWN: silence", valid=True)  # the supervisor is dead
            until_it_says("WARNING", valid=False, risks=[{"warning": False}, {"warning": True}])
            until_it_says("UNKNOWN: invalid", valid=False)
            until_it_says("UNKNOWN: silence")
        finally:
            example.terminate()
    assert example.returncode == 0


def test_a_dead_camera_leaves_no_picture_standing(probe, tmp_path):
    probe.listen(topics.MARKERS, topics.OVERLAY, topics.POINTS)
    markers, overlays, clouds = (probe.heard[each] for each in (topics.MARKERS, topics.OVERLAY, topics.POINTS))

    def shows_the_street():
        return (
            "people" in {each.ns for each in markers[-1].markers} and clouds[-1].width and np.median(overlays[-1].data)
        )

    def shows_nothing():
        return NO_DATA in texts(markers[-1]) and not clouds[-1].width and not np.median(overlays[-1].data)

    with graph(tmp_path, "use_sim_time:=true", single_process=True):  # whose clock stands still
        probe.until(lambda: markers and overlays and clouds and shows_nothing())
        probe.until(shows_the_street, probe.send)
        probe.until(shows_nothing)
        assert markers[-1].markers[0].action == markers[-1].markers[0].DELETEALL
        assert {each.ns for each in markers[-1].markers} == {"", "car", "status"}
        probe.until(shows_the_street, probe.send)


def test_the_views_frame_is_on_tf_where_the_camera_is(probe, tmp_path):
    heard = []
    probe.node.create_subscription(pytest.importorskip("tf2_msgs.msg").TFMessage, "/tf_static", heard.append, LATCHED)
    with nodes(tmp_path, ["visualizer"], "mount.x:=1.5"):
        probe.until(lambda: heard)
    (link,) = heard[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("base_link", "ped_intent_view")
    assert link.transform.translation.x == 1.5


def test_autowares_objects_lie_on_the_road_in_the_map_or_it_is_said_why_not(probe, tmp_path):
    pytest.importorskip("autoware_perception_msgs")
    pytest.importorskip("tf2_ros")
    probe.listen(topics.AUTOWARE_OBJECTS)
    objects, send = probe.heard[topics.AUTOWARE_OBJECTS], approaching(probe, 2.0)

    def send_localised():
        """The car heads north from (1000, 2000), 40 m up."""
        scene = send()
        pose = {"translation": xyz([1000, 2000 + scene.ego.x, 40]), "rotation": yaw_quaternion(np.pi / 2)}
        link = {"header": header(scene.stamp_ns, "map"), "child_frame_id": "base_link", "transform": pose}
        probe.publish(topics.TF.name, topics.TF.type, {"transforms": [link]})

    with nodes(tmp_path, ["predictor"], "runtime.autoware_objects:=true"):
        probe.until(
            lambda: objects and "TF does not join map to base_link" in probe.status("predictor")["message"], send
        )
        assert objects[-1].header.frame_id == "odom"
        probe.until(lambda: objects[-1].header.frame_id == "map", send_localised)
        (person,), driven = objects[-1].objects, 5 * (stamp_ns(objects[-1]) * 1e-9 - 1)
        centre = person.kinematics.initial_pose_with_covariance.pose.position
        assert [centre.x, centre.y, centre.z - person.shape.dimensions.z / 2] == pytest.approx([998, 2006 + driven, 40])
        probe.until(lambda: "pauses" in probe.status("predictor")["message"], send)
        assert objects[-1].header.frame_id == "map"
