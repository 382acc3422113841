"""/ped_intent/health on real nodes. How soon it is said is tested without a clock, in test_supervision.py."""

import signal
import time
from dataclasses import replace
from functools import cache

from failing_cameras import noisy
from support import SMALL
from test_graph import graph, nodes

from ped_intent.messages import topics
from ped_intent.sensors.pairing import stamp_ns


@cache
def scenery():
    return SMALL.frame(0)


def parked(probe):
    """A standing car, whose pictures differ only by the sensor's noise."""
    ego = replace(scenery().ego, vx=0.0)

    def send():
        stamp = probe.next_frame().stamp_ns
        probe.send(replace(scenery(), stamp_ns=stamp, ego=ego, left=noisy(scenery().left, 1, probe.sent)))

    return send


def until_health(probe, condition, action=None):
    """The first such message from now on."""
    heard = probe.heard[topics.HEALTH]
    heard.clear()
    probe.until(lambda: any(map(condition, heard)), action)
    return next(filter(condition, heard))


def test_a_dead_node_is_named_and_a_hung_one_is_restarted_and_warms_up(probe, tmp_path):
    probe.listen(topics.HEALTH, topics.RISKS, topics.MARKERS)
    send = parked(probe)
    with graph(tmp_path, respawn=True) as processes:
        sound = until_health(probe, lambda health: health.valid, send)
        assert "clocks_differ" in sound.faults and sound.range > 15  # a replay without sim time
        # Until it has drawn a frame, the view only says what it waits for.
        probe.until(lambda: int(probe.status("visualizer").get("processed", 0)), send)

        hung = processes["tracker"]
        hung.send_signal(signal.SIGSTOP)
        named = until_health(probe, lambda health: "tracker_node_down" in health.faults, send)
        assert not named.valid and named.range == 0
        probe.until(lambda: "tracker_node_down" in probe.status("supervisor")["faults"], send)
        probe.until(lambda: any("The tracker node" in each.text for each in probe.heard[topics.MARKERS][-1].markers))
        probe.heard[topics.RISKS].clear()
        until_health(probe, lambda health: health.valid and processes["tracker"] is not hung, send)
        assert hung.returncode == -signal.SIGKILL and not probe.heard[topics.RISKS][0].valid

        processes["curb"].terminate()
        until_health(probe, lambda health: health.valid and "curb_node_down" in health.faults, send)
        assert not until_health(probe, lambda health: "no_answer" in health.faults).valid  # the camera falls silent


def test_a_view_that_has_drawn_nothing_yet_names_the_node_that_is_missing(probe, tmp_path):
    probe.listen(topics.MARKERS)
    with nodes(tmp_path, ["stereo", "predictor", "supervisor", "visualizer"]):
        views = probe.heard[topics.MARKERS]
        probe.until(lambda: any("for the tracker node" in each.text for view in views for each in view.markers))


def test_a_frozen_camera_is_invalid_on_every_topic(probe, tmp_path):
    probe.listen(topics.HEALTH, topics.RISKS)
    with graph(tmp_path, single_process=True) as processes:
        until_health(probe, lambda health: health.valid, parked(probe))

        def drive_on():
            probe.send(replace(scenery(), stamp_ns=probe.next_frame().stamp_ns))

        frozen = until_health(probe, lambda health: "camera_frozen" in health.faults, drive_on)
        probe.until(lambda: "frozen" in probe.status("stereo")["message"], drive_on)
        probe.until(lambda: stamp_ns(probe.heard[topics.RISKS][-1]) >= stamp_ns(frozen), drive_on)
        assert not frozen.valid and not probe.heard[topics.RISKS][-1].valid and not probe.latest.valid

        processes["all"].terminate()
        until_health(probe, lambda health: "stereo_node_down" in health.faults)


def test_with_stamps_of_another_clock_a_frame_that_was_held_up_is_late(probe, tmp_path):
    probe.listen(topics.ANSWER_HEALTH, topics.SCENE_HEALTH)
    answers, scenes, send = probe.heard[topics.ANSWER_HEALTH], probe.heard[topics.SCENE_HEALTH], parked(probe)
    # The cues never come, so the predictor holds each frame for longer than an answer may take.
    with nodes(tmp_path, ["stereo", "tracker", "predictor"], "runtime.cue_wait:=1.1"):
        probe.until(lambda: answers, send)
    assert {"answer_late", "clocks_differ"} <= set(answers[0].faults) and not answers[0].valid
    assert 0 < time.time_ns() - scenes[-1].arrived_ns < 60e9
