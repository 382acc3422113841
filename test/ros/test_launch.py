"""Both launch files with every argument, under `ros2 launch`. Skipped where that is not installed."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest
from ament_index_python.packages import get_packages_with_prefixes
from rcl_interfaces.srv import GetParameters
from support import bag_of, messages
from test_inputs import heard_on, send_as

from ped_intent.messages import topics
from ped_intent.sensors.pairing import stamp_ns

pytest.importorskip("launch_ros")
pytest.importorskip("ros2launch")


class Launch:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def said(self):
        return self._log.read_text()

    @property
    def ended(self):
        return self.process.poll() is not None

    def child(self, word):
        children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        ids = [int(each) for path in children for each in path.read_text().split()]
        return next(each for each in ids if word in Path(f"/proc/{each}/cmdline").read_text().split("\0"))


@contextmanager
def launched(tmp_path, file, **arguments):
    command = [
        shutil.which("ros2"),
        "launch",
        "ped_intent",
        file,
        *(f"{name}:={value}" for name, value in arguments.items()),
    ]
    log, environment = tmp_path / "log", os.environ | {"PYTHONUNBUFFERED": "1"}
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment, start_new_session=True)
    try:
        yield Launch(process, log)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        process.wait(60)
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def bag(tmp_path):
    return bag_of(tmp_path / "bag", messages())


def parameters_of(probe, node, *names):
    client = probe.node.create_client(GetParameters, f"{node}/get_parameters")
    probe.until(client.service_is_ready)
    answer = client.call_async(GetParameters.Request(names=names))
    probe.until(answer.done)
    return answer.result().values


def test_the_vehicle_with_every_argument(probe, tmp_path):
    (tmp_path / "car.yaml").write_text("vehicle: {width: 2.4}\n")
    arguments = {"namespace": "front", "camera_namespace": "/zed", "params_file": tmp_path / "car.yaml"}
    arguments |= {"use_sim_time": "true", "single_process": "true", "respawn": "true", "rviz": "false"}
    arguments |= {"odometry_topic": "/odom", "objects_topic": "/perception/objects"}
    risks = heard_on(probe, "/front/ped_intent/risks", topics.RISKS)

    def send():
        probe.send(frame := probe.next_frame())  # a second camera, which only camera_namespace tells from the first
        send_as(probe, lambda topic: topic.replace("/stereo", "/zed") if "stereo" in topic else None, frame)

    with launched(tmp_path, "vehicle.launch.py", **arguments) as launch:
        probe.until(lambda: risks and "left /zed/left/image_rect" in launch.said, send)
        width, sim_time = parameters_of(probe, "/front/ped_intent/predictor", "vehicle.width", "use_sim_time")
        assert (width.double_value, sim_time.bool_value) == (2.4, True)
        assert parameters_of(probe, "/front/ped_intent/stereo", "input.odometry_topic")[0].string_value == "/odom"
        if find_spec("autoware_perception_msgs"):
            probe.until(lambda: probe.node.count_publishers("/perception/objects"))
        assert launch.child("stereo") == launch.child("predictor")
        os.kill(launch.child("stereo"), signal.SIGTERM)
        probe.until(lambda: launch.said.count("left /zed/left/image_rect") > 1, send)
    assert launch.process.returncode == 0


def test_a_replay_ends_with_its_recording(probe, tmp_path, bag):
    with launched(tmp_path, "replay.launch.py", bag=bag, rate=0.2) as launch:
        probe.until(lambda: launch.ended)
    assert launch.process.returncode == 0 and "[ERROR] [launch" not in launch.said and "has died" not in launch.said
    assert stamp_ns(probe.latest) == messages()[-1][2]


def test_a_replay_with_every_other_argument_loops(probe, tmp_path, bag):
    (tmp_path / "car.yaml").write_text("vehicle: {width: 2.4}\n")
    arguments = {"namespace": "rear", "camera_namespace": "/stereo", "params_file": tmp_path / "car.yaml"}
    arguments |= {"use_sim_time": "false", "single_process": "true", "respawn": "false", "rviz": "false"}
    arguments |= {"odometry_topic": "none"}
    risks = heard_on(probe, "/rear/ped_intent/risks", topics.RISKS)
    with launched(tmp_path, "replay.launch.py", bag=bag, rate=0.5, loop="true", **arguments) as launch:
        probe.until(lambda: len(risks) > len({stamp_ns(each) for each in risks}))
        assert not launch.ended


@pytest.mark.skipif("rviz2" not in get_packages_with_prefixes() or "DISPLAY" not in os.environ, reason="needs RViz")
def test_with_rviz_a_replay_waits_for_it_and_lasts_until_it_is_closed(probe, tmp_path, bag):
    with launched(tmp_path, "replay.launch.py", bag=bag, rviz="true", namespace="front") as launch:
        probe.until(lambda: probe.node.count_publishers("/stereo/left/image_rect"))
        assert probe.node.count_subscribers("/front/ped_intent/markers")
        probe.until(lambda: "The recording has ended" in launch.said)
        probe.spin(1)
        os.kill(launch.child("front/ped_intent_view"), signal.SIGINT)
        probe.until(lambda: launch.ended)
    assert launch.process.returncode == 0


@pytest.mark.parametrize(("bag", "cause"), [("absent", "absent does not exist"), ("car.yaml", "could not be played")])
def test_a_replay_of_what_is_no_recording_fails_with_the_cause(probe, tmp_path, bag, cause):
    (tmp_path / "car.yaml").write_text("vehicle: {width: 2.4}\n")
    with launched(tmp_path, "replay.launch.py", bag=tmp_path / bag, single_process="true") as launch:
        probe.until(lambda: launch.ended)
    assert launch.process.returncode and cause in launch.said


def test_a_node_that_is_set_up_wrongly_is_not_respawned_for_ever(probe, tmp_path):
    (tmp_path / "car.yaml").write_text("detection: {model: absent.onnx}\n")
    with launched(tmp_path, "vehicle.launch.py", params_file=tmp_path / "car.yaml", single_process="true") as launch:
        probe.until(lambda: launch.ended)
    assert launch.said.count("absent.onnx does not exist") == 1 and launch.process.returncode
