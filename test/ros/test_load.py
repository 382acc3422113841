"""A graph that is short of time, and answers that are old."""

import time

import numpy as np
import pytest
from support import scene_at, track_at
from test_graph import graph, nodes

from ped_intent.core.shedding import Shed
from ped_intent.messages import topics
from ped_intent.messages.message_fields import header, schedule_fields, time_fields, track_array
from ped_intent.nodes.visualizer import SHED_INTERVAL
from ped_intent.sensors.pairing import stamp_ns

EVERYTHING = [each.label for each in max(Shed).work]


def test_an_overloaded_graph_sheds_says_what_and_recovers(probe, tmp_path):
    probe.listen(topics.SCHEDULE)
    schedules = probe.heard[topics.SCHEDULE]

    def flood():
        for _ in range(30):
            probe.send()
            probe.spin(0.003)

    def in_lockstep():
        stamp = probe.send()
        probe.until(lambda: probe.answered(stamp))

    with graph(tmp_path, "runtime.deadline:=0.01"):
        probe.flowing()
        probe.until(lambda: probe.status("stereo")["shedding"] == ", ".join(EVERYTHING), flood)
        probe.until(lambda: "shedding orientation" in probe.status("orientation")["message"], flood)
        assert any(each.shed == EVERYTHING and each.due_ns for each in schedules)
        probe.until(lambda: probe.latest.predictions and probe.latest.predictions[0].used_head, flood)
        probe.spin(1)
        probe.until(lambda: not (schedules[-1].shed or probe.status("stereo")["shedding"]), in_lockstep)


def test_the_predictor_allows_for_an_answers_age_and_does_not_pass_a_stale_one_as_valid(probe, tmp_path):
    probe.listen(topics.RISKS)
    times = iter(np.arange(0, 999, 0.1))

    def answers_at(age):
        def send():
            scene = scene_at(next(times))
            probe.publish(
                "/clock", "rosgraph_msgs/msg/Clock", {"clock": time_fields(scene.stamp_ns + round(age * 1e9))}
            )
            probe.spin(0.05)
            probe.publish(topics.TRACKS.name, topics.TRACKS.type, track_array(scene, "odom", [track_at((9, 2))]))

        probe.heard[topics.PREDICTIONS].clear()
        probe.until(lambda: len(probe.heard[topics.PREDICTIONS]) > 3, send)
        probe.spin(0.3)
        return probe.latest.predictions[0].times[-1], probe.latest.valid, probe.heard[topics.RISKS][-1].valid

    with nodes(tmp_path, ["predictor"], "use_sim_time:=true"):
        assert [*map(answers_at, (0.05, 0.45, 1.5))] == [(2.0, True, True), (2.5, True, True), (3.0, False, False)]
        assert [*map(answers_at, (29, 31))] == [(3.0, False, False)] * 2


def answer_when_overdue(probe, seconds, tracks):
    """To frames whose stamps are of another clock."""

    def send():
        probe.sent += 1
        scene = scene_at(probe.sent / 10)
        schedule = schedule_fields(scene.stamp_ns, "", Shed.NOTHING, time.time_ns() - round(seconds * 1e9))
        probe.publish(topics.SCHEDULE.name, topics.SCHEDULE.type, schedule)
        probe.spin(0.05)
        probe.publish(topics.TRACKS.name, topics.TRACKS.type, track_array(scene, "odom", tracks))

    probe.heard[topics.PREDICTIONS].clear()
    probe.until(lambda: len(probe.heard[topics.PREDICTIONS]) > 3, send)
    probe.spin(0.3)
    return probe.latest


def test_a_frame_that_was_stuck_in_the_graph_is_not_valid_whatever_the_clock(probe, tmp_path):
    probe.listen(topics.MARKERS)

    def drawn_late():
        return any("LATE" in each.text for sheet in probe.heard[topics.MARKERS] for each in sheet.markers)

    with nodes(tmp_path, ["predictor", "visualizer"]):
        assert answer_when_overdue(probe, -5, [track_at((9, 2))]).valid and not drawn_late()
        assert [answer_when_overdue(probe, seconds, [track_at((9, 2))]).valid for seconds in (-5, 2, 31)] == [
            True,
            False,
            False,
        ]
        probe.until(
            lambda: drawn_late() and "more than 1 s old" in probe.status("predictor")["message"],
            lambda: answer_when_overdue(probe, 2, [track_at((9, 2))]),
            timeout=20,
        )


def test_a_stale_empty_list_is_not_sent_in_messages_that_cannot_flag_it(probe, tmp_path):
    pytest.importorskip("autoware_perception_msgs")
    probe.listen(topics.AUTOWARE_OBJECTS)
    with nodes(tmp_path, ["predictor"], "runtime.autoware_objects:=true"):
        answers = [answer_when_overdue(probe, *case) for case in ((-5, []), (2, [track_at((9, 2))]), (2, []))]
    sent = set(map(stamp_ns, probe.heard[topics.AUTOWARE_OBJECTS]))
    assert [stamp_ns(each) in sent for each in answers] == [True, True, False]


def test_shed_drawing_skips_calm_frames_but_never_a_new_warning(probe, tmp_path):
    probe.listen(topics.MARKERS)
    times = iter(np.arange(0, 999, 0.1))

    def send(warning=False):
        scene = scene_at(next(times))
        head = header(scene.stamp_ns, "odom")
        for topic, values in (
            (topics.SCHEDULE, schedule_fields(scene.stamp_ns, "", Shed.DRAWING, 0)),
            (topics.TRACKS, track_array(scene, "odom", [])),
            (topics.RISKS, {"header": head, "valid": True, "risks": [{"track_id": 1, "warning": warning}]}),
            (topics.PREDICTIONS, {"header": head}),
        ):
            probe.publish(topic.name, topic.type, values)
        probe.spin(0.02)
        return scene.stamp_ns

    def drawn():
        return {stamp_ns(each.markers[0]) for each in probe.heard[topics.MARKERS]}

    with nodes(tmp_path, ["visualizer"]):
        probe.until(lambda: len(drawn()) > 6 and probe.status("visualizer").get("shedding") == "drawing", send)
        began, calm = time.monotonic(), {send() for _ in range(30)}
        took = 0.0
        for warning in (True, False, True):
            stamp = send(warning)
            probe.until(lambda stamp=stamp: stamp in drawn())
            took = took or time.monotonic() - began
    assert 0 < len(calm & drawn()) <= took / SHED_INTERVAL + 1
