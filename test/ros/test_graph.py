"""The nodes as separate processes, over DDS."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import cv2
import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from support import CAMERA, SMALL, bag_of, config, messages, scene_at, small_frames, track_at

from ped_intent.cli.running import results_of
from ped_intent.messages import topics
from ped_intent.messages.message_fields import header, read_health, read_predictions, read_risks, track_array
from ped_intent.messages.sensor_fields import disparity_fields, image_fields, jpeg_fields
from ped_intent.nodes.graph import GRAPH
from ped_intent.nodes.runtime.environment import prepare_ros
from ped_intent.nodes.runtime.health import ERROR
from ped_intent.nodes.runtime.latency import measure_graph
from ped_intent.nodes.runtime.processes import running_graph, start_node
from ped_intent.output.sensor_bag import sensor_messages, sensor_rows
from ped_intent.recordings.formats import open_recording
from ped_intent.sensors.pairing import stamp_ns
from ped_intent.simulation.walker import Walker


def ros_arguments(settings, remap):
    flagged = [*(("-p", each) for each in settings), *(("-r", each) for each in remap)]
    return ["--ros-args", *(word for pair in flagged for word in pair)]


def assert_ended_cleanly(processes, log):
    assert [each.returncode for each in processes] == [0] * len(processes), log.read_text()
    assert "Traceback" not in log.read_text(), log.read_text()


@contextmanager
def graph(folder, *settings, remap=(), **options):
    """Afterwards, every node must have ended cleanly on Ctrl-C."""
    folder.mkdir(exist_ok=True)
    with (
        (folder / "log").open("wb") as log,
        running_graph(ros_arguments(settings, remap), log, **{"respawn": False} | options) as processes,
    ):
        yield processes
    assert_ended_cleanly(processes.values(), folder / "log")


@contextmanager
def nodes(folder, names, *settings, remap=()):
    """Some of the nodes, in one process."""
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("wb") as log, start_node(names, ros_arguments(settings, remap), log) as process:
        try:
            yield
        finally:
            process.terminate()
    assert_ended_cleanly([process], folder / "log")


def test_the_graph_gives_the_embedded_runs_predictions(probe, tmp_path):
    bag = bag_of(tmp_path / "bag", messages(24))
    embedded = [result for _, result in results_of(open_recording(bag))]
    probe.listen(topics.MARKERS, topics.OVERLAY, topics.POINTS, topics.ANSWER_HEALTH)
    with graph(tmp_path, "use_sim_time:=true", "runtime.cue_wait:=20", "runtime.odometry_wait:=20") as processes:
        probe.until(lambda: all(probe.status(name)["message"] for name in GRAPH))  # the probe has found every node
        with subprocess.Popen([sys.executable, "-m", "ped_intent", "play", bag, "--lockstep"]) as player:
            probe.until(lambda: player.poll() is not None)
        probe.until(lambda: all(int(probe.status(name).get("processed", 0)) for name in GRAPH))
        assert player.returncode == 0 and len({process.pid for process in processes.values()}) == len(GRAPH)

    live = probe.heard[topics.PREDICTIONS]
    assert [stamp_ns(message) for message in live] == [result.view.scene.stamp_ns for result in embedded]
    assert sum(len(result.predictions) for result in embedded) > 15 and embedded[-1].predictions[0].used_curb
    for message, result in zip(live, embedded, strict=True):
        assert (
            message.valid == result.view.scene.valid and message.header.frame_id == "odom" and not message.missing_cues
        )
        for theirs, ours in zip(read_predictions(message), result.predictions, strict=True):
            for name, value in vars(replace(ours, outlook=None)).items():
                assert getattr(theirs, name) == (
                    value if name == "modes" or value is None else pytest.approx(value, abs=1e-6)
                ), name
    assert [read_health(each)[1:3] for each in probe.heard[topics.ANSWER_HEALTH]] == [
        (result.view.scene.faults, pytest.approx(result.view.scene.range)) for result in embedded
    ]
    stamps = {stamp_ns(message) for message in live}  # before and after these, the pictures say that there is no data
    cloud, overlay = (
        [each for each in probe.heard[topic] if stamp_ns(each) in stamps][-1]
        for topic in (topics.POINTS, topics.OVERLAY)
    )
    markers = [each.markers for each in probe.heard[topics.MARKERS] if stamp_ns(each.markers[0]) in stamps][-1]
    assert np.median(np.frombuffer(cloud.data, np.float32).reshape(cloud.width, 4)[:, 2]) == pytest.approx(0, abs=0.2)
    assert overlay.width == 480 and len(markers) > 8 and "people" in {each.ns for each in markers}


def test_the_graph_gives_the_embedded_runs_warnings_also_of_someone_hidden(probe, tmp_path):
    drive = replace(SMALL, walkers=(Walker((9.0, -2.0), np.pi / 2),), blind_spells=((1.2, 9.0),))
    bag = bag_of(tmp_path / "bag", sensor_messages(map(drive.frame, range(24))))
    embedded = [result for _, result in results_of(open_recording(bag, config(vehicle__width=2.2)))]
    probe.listen(topics.RISKS)
    settings = "use_sim_time:=true", "runtime.cue_wait:=20", "runtime.odometry_wait:=20", "vehicle.width:=2.2"
    with graph(tmp_path, *settings):
        probe.until(lambda: all(probe.status(name)["message"] for name in GRAPH))
        with subprocess.Popen([sys.executable, "-m", "ped_intent", "play", bag, "--lockstep"]) as player:
            probe.until(lambda: player.poll() is not None)
        probe.until(lambda: len(probe.heard[topics.RISKS]) == 24)
    live = probe.heard[topics.RISKS]
    assert [read_risks(message) for message in live] == [result.risks for result in embedded]
    (last,) = live[-1].risks
    assert (live[-1].valid, live[-1].ego_source, last.warning, last.hidden) == (False, "odometry", True, True)
    assert live[10].valid and not live[10].risks[0].hidden


def test_the_predictor_answers_tracks_that_come_without_their_status(probe, tmp_path):
    probe.listen(topics.RISKS)
    times = iter(np.arange(0, 999, 0.1))

    def send():
        tracks = track_array(scene_at(time := next(times), 5.0), "odom", [track_at((5 * time + 8, 0), (5, 0))])
        probe.publish(topics.TRACKS.name, topics.TRACKS.type, tracks)

    with (tmp_path / "log").open("wb") as log, start_node(["predictor"], [], log) as predictor:
        try:
            probe.until(lambda: len(probe.heard[topics.RISKS]) > 5, send)
        finally:
            predictor.terminate()
    assert probe.heard[topics.RISKS][-1].valid and probe.heard[topics.RISKS][-1].risks[0].kind == "pedestrian"


def test_faults_on_the_vehicle(probe, tmp_path):
    with graph(tmp_path) as processes:
        probe.flowing()

        for name in ("orientation", "curb"):  # a cue dies, is missed aloud, and rejoins
            processes[name].terminate()
            assert processes[name].wait(30) == 0
            probe.until(lambda name=name: probe.latest.missing_cues == [name] and probe.latest.predictions, probe.send)
            probe.until(lambda name=name: f"without the {name} cue" in probe.status("predictor")["message"], probe.send)
            processes[name] = start_node([name])
            probe.flowing()

        probe.until(
            lambda: not probe.latest.valid and probe.status("stereo")["level"] == ERROR,
            lambda: probe.send(probe.next_frame(left=np.zeros((216, 480), np.uint8))),
        )
        assert "blind" in probe.status("stereo")["message"]

        probe.until(
            lambda: probe.status("stereo")["missing_inputs"] == "/stereo/right/image_rect",
            lambda: probe.send(skip="right/image"),
        )
        answers = len(probe.heard[topics.PREDICTIONS])
        probe.spin(0.5)
        assert len(probe.heard[topics.PREDICTIONS]) == answers  # nothing stale is sent again
        probe.flowing()

        probe.heard[topics.PREDICTIONS].clear()
        newest = [probe.send() for _ in range(100)][-1]  # far faster than any camera
        probe.until(lambda: probe.answered(newest))
        assert len(probe.heard[topics.PREDICTIONS]) < 100

        earlier = probe.latest.predictions[0].track_id if probe.latest.predictions else 0
        probe.sent = 0  # the bag loops
        probe.flowing()
        assert stamp_ns(probe.latest) < newest and [each.track_id > earlier for each in probe.latest.predictions] == [
            True
        ]


def spoil(values, rng):
    """Changes one field, anywhere in a message, to something unkind."""
    name = rng.choice(list(values))
    value = values[name]
    if isinstance(value, dict):
        values[name] = dict(value)
        spoil(values[name], rng)
    elif isinstance(value, np.ndarray):
        values[name] = (
            value[: rng.integers(len(value))] if name == "data" else value * rng.choice([0, np.nan, -1, 1e30])
        )
    elif isinstance(value, float):
        values[name] = rng.choice([np.nan, np.inf, 1e30, -1e9, 0])
    else:
        values[name] = "junk" if isinstance(value, str) else int(rng.choice([0, 1, 77, 10**9 - 1]))


def test_no_message_kills_a_node_or_gets_nan_published(probe, tmp_path):
    rng = np.random.default_rng(0)
    with graph(tmp_path) as processes:
        probe.flowing()
        for _ in range(120):
            rows = list(sensor_messages([probe.next_frame()]))
            spoil(rows[rng.integers(len(rows))][3], rng)
            for index in rng.permutation(len(rows)):
                probe.publish(rows[index][0], rows[index][1], rows[index][3])
            probe.spin(0.04)
        head = header(probe.next_frame().stamp_ns, "odom")
        for topic in {topic for spec in GRAPH.values() for topic in spec.subscribes} - {topics.PREDICTIONS}:
            probe.publish(topic.name, topic.type, {"header": head})
            probe.until(lambda topic=topic: probe.publishers[topic.name].get_subscription_count())
            probe.publish(
                topic.name,
                topic.type,
                {"header": head} | ({"tracks": [{"position": [np.nan, 0]}]} if topic == topics.TRACKS else {}),
            )
        probe.spin(0.5)
        heard = list(probe.heard[topics.PREDICTIONS])
        probe.flowing()
        assert (
            all(process.poll() is None for process in processes.values())
            and int(probe.status("stereo")["rejected"]) > 0
        )
    predictions = [each for message in heard for each in read_predictions(message)]  # which refuses NaN
    assert predictions
    for each in predictions:
        assert each.weights.sum(1) == pytest.approx(1) and (np.linalg.eigvalsh(each.covariances) > 0).all()


def test_large_best_effort_compressed_images_with_calibration_latched_once(probe, tmp_path):
    camera = replace(CAMERA, fx=1800.0, fy=1800.0, cx=959.5, cy=431.5, width=1920, height=864)

    driven = {}
    probe.listen(topics.TRACKS)

    def large():
        frame = probe.next_frame()
        driven[frame.stamp_ns] = frame.ego.x
        return replace(
            frame, camera=camera, left=cv2.resize(frame.left, (1920, 864)), right=cv2.resize(frame.right, (1920, 864))
        )

    def send():
        frame = large()
        probe.send(frame, skip="/stereo", qos=qos_profile_sensor_data)
        probe.publish(
            "/stereo/left/image_rect",
            topics.LEFT.type,
            image_fields(frame.left, header(frame.stamp_ns, "")),
            qos_profile_sensor_data,
        )
        probe.publish(
            "/stereo/right/image_rect/compressed",
            topics.OVERLAY_JPEG.type,
            jpeg_fields(frame.right, header(frame.stamp_ns + 3 * 10**6, "")),
            qos_profile_sensor_data,
        )

    for topic, kind, _, values in sensor_messages([large()]):
        if "info" in topic:
            probe.publish(topic, kind, values, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    with graph(tmp_path, "detection.min_height:=120", "runtime.cue_wait:=1.0", single_process=True):
        probe.flowing(send)
        stamp, predicted = stamp_ns(probe.latest), probe.latest.predictions[0].mean[0]
        probe.until(lambda: stamp in map(stamp_ns, probe.heard[topics.TRACKS]))
    track = next(each for each in probe.heard[topics.TRACKS] if stamp_ns(each) == stamp).tracks[0]
    # Best-effort odometry may be lost, and `odom` then begins wherever the car was. So the car's true place is added.
    ahead = track.camera_xyz[2] + predicted - track.position[0]
    assert driven[stamp] + ahead == pytest.approx(11, abs=0.7)


def test_an_outside_disparity_and_late_calibration(probe, tmp_path):
    disparity = (135 / SMALL.render(0).depth).astype(np.float32)

    def send(skip):
        frame = replace(SMALL.frame(0), stamp_ns=probe.next_frame().stamp_ns, right=None)
        frame = replace(frame, ego=replace(frame.ego, vx=0.0))  # a moving car with one picture has a frozen camera
        probe.send(frame, skip)
        probe.publish(
            "/stereo/disparity", topics.DISPARITY.type, disparity_fields(disparity, CAMERA, header(frame.stamp_ns, ""))
        )

    probe.listen(topics.SCENE)
    with graph(tmp_path, single_process=True):
        probe.until(lambda: "no calibration" in probe.status("stereo")["message"], lambda: send("camera_info"))
        probe.until(lambda: probe.heard[topics.SCENE][-1].fx == 450, lambda: send("none"))
        probe.flowing(lambda: send("none"))
    assert probe.heard[topics.SCENE][-1].camera_height == pytest.approx(1.35, abs=0.02)


def test_a_wrong_parameter_ends_the_node_with_one_message(probe, tmp_path):
    with (tmp_path / "log").open("wb") as log:
        assert start_node(["curb"], ["--ros-args", "-p", "curb.max_rnage:=20"], log).wait(60) == 2
    assert (
        "did you mean 'curb.max_range'" in (tmp_path / "log").read_text()
        and "Traceback" not in (tmp_path / "log").read_text()
    )


def test_a_node_answers_for_its_parameters(probe, tmp_path):
    client = probe.node.create_client(GetParameters, "/ped_intent/curb/get_parameters")
    with graph(tmp_path, "curb.max_range:=20.0", single_process=True):
        probe.until(client.service_is_ready)
        probe.flowing()
        answer = client.call_async(GetParameters.Request(names=["curb.max_range"]))
        probe.until(answer.done, probe.send)
    assert answer.result().values[0].double_value == 20


def test_the_benchmark_accounts_for_every_frame():
    prepare_ros()
    figures = measure_graph(list(sensor_rows(small_frames(24))), [], True)
    assert figures["frames"] == 24 > figures["dropped"] and 0 < figures["p50 (ms)"] <= figures["p99 (ms)"]
    assert 0 < figures["pedestrians"] <= 1 and 50 < figures["memory (MB)"] < 1500


def test_ctrl_c_on_the_heels_of_another_still_ends_a_node(probe, tmp_path):
    with (tmp_path / "log").open("wb") as log, running_graph([], log, respawn=False) as processes:
        probe.flowing()
        for process in processes.values():
            for pause in np.random.default_rng(0).integers(2000, size=300):
                process.send_signal(signal.SIGINT)
                sum(range(pause))  # microseconds, which sleep cannot give
        assert [process.wait(30) for process in processes.values()] == [0] * len(GRAPH)
