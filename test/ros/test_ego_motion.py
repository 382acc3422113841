"""The stereo node's ego-motion, over DDS."""

import subprocess
import sys

import pytest
from driving import MOUNT, SPEED, drive, rows_of
from support import bag_of, read
from test_graph import graph

from ped_intent.messages import topics
from ped_intent.sensors.pairing import stamp_ns

PLACED = {"x": MOUNT.x, "y": MOUNT.y, "height": MOUNT.ground.height, "pitch": MOUNT.ground.pitch}
SETTINGS = ["use_sim_time:=true", *(f"mount.{name}:={value}" for name, value in PLACED.items())]


def play(probe, tmp_path, bag, *settings):
    def reported():
        return int(probe.status("stereo").get("processed", 0))

    probe.listen(topics.SCENE, topics.EGO_MOTION)
    with graph(tmp_path, *SETTINGS, *settings, single_process=True):
        probe.until(lambda: probe.status("predictor")["message"])
        with subprocess.Popen([sys.executable, "-m", "ped_intent", "play", bag, "--lockstep"]) as player:
            probe.until(lambda: player.poll() is not None)
        probe.until(lambda: all(len(probe.heard[each]) == reported() for each in (topics.SCENE, topics.EGO_MOTION)))
    return probe.heard[topics.SCENE], [each.source for each in probe.heard[topics.EGO_MOTION]]


def said(probe):
    arrays = next(heard for topic, heard in probe.heard.items() if topic.name == "/diagnostics")
    return " ".join(status.message for array in arrays for status in array.status)


def test_without_odometry_the_node_and_the_bag_reader_agree(probe, tmp_path):
    bag = bag_of(tmp_path / "bag", rows_of(drive(), lambda odom: None, links=[]))
    frames, _ = read(bag, **{f"mount__{name}": value for name, value in PLACED.items()})
    scenes, sources = play(probe, tmp_path, bag)
    assert [stamp_ns(each) for each in scenes] == [frame.stamp_ns for frame in frames]
    assert sources == ["none"] + ["images"] * 7
    for name in ("x", "y", "yaw", "vx", "yaw_rate"):
        assert [getattr(each, name) for each in scenes] == pytest.approx([getattr(each.ego, name) for each in frames])


def test_odometry_that_is_set_aside_is_named_on_diagnostics(probe, tmp_path):
    rows = rows_of(drive(), lambda odom: odom.but(place=3 * odom.place, linear=3 * odom.linear), links=[])
    scenes, sources = play(probe, tmp_path, bag_of(tmp_path / "bag", rows))
    assert sources[-1] == "images" and "set aside" in said(probe)
    assert abs(complex(scenes[-1].vx, scenes[-1].vy)) == pytest.approx(SPEED, rel=0.05)


def test_poses_on_another_clock_are_used(probe, tmp_path):
    rows = rows_of(drive(12), lambda odom: odom.but(stamp_ns=odom.stamp_ns - 3600 * 10**9), "pose", links=[])
    scenes, sources = play(probe, tmp_path, bag_of(tmp_path / "bag", rows), "runtime.odometry_wait:=0.2")
    assert sources[-1] == "odometry" and "offset of 3" in said(probe)
    assert abs(complex(scenes[-1].vx, scenes[-1].vy)) == pytest.approx(SPEED, rel=0.05)
