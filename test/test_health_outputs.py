"""What a failing camera does to the warning, and what the user is told."""

import json
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from failing_cameras import KITTI, real_frames, turned, with_pictures
from support import SMALL, bag_of, lines, messages, needs_data, read, small_frames

from ped_intent.core.config import Config
from ped_intent.core.notices import Notices
from ped_intent.health.faults import Fault
from ped_intent.messages import style
from ped_intent.messages.foreign_fields import autoware_objects, vision_detections
from ped_intent.messages.markers import result_sheet
from ped_intent.output.frame_record import frame_record
from ped_intent.output.moments import Moments, describe
from ped_intent.output.sensor_bag import sensor_messages
from ped_intent.output.wording import outcome
from ped_intent.pipeline import Pipeline
from ped_intent.sensors.frame_builder import FrameBuilder
from ped_intent.simulation.walker import Walker

ONSET = 22  # frames into the near miss; its warning stands by then


@cache
def near_miss():
    drive = replace(SMALL, walkers=(Walker((9.0, -2.4), np.pi / 2),))
    return [drive.frame(index) for index in range(32)]


def results_of(frames):
    pipeline = Pipeline()
    return [pipeline.step(frame) for frame in frames]


@cache
def sound_results():
    return results_of(near_miss())


def warns(result):
    return any(risk.warning for risk in result.risks)


FAILURES = {
    "both frozen": lambda frames, n: {"left": frames[ONSET].left, "right": frames[ONSET].right},
    "right frozen": lambda frames, n: {"right": frames[ONSET].right},
    "right late": lambda frames, n: {"right": frames[n - 1].right},
    "right turned": lambda frames, n: {"right": turned(frames[n].right, frames[n].camera, yaw=0.5)},
    "swapped": lambda frames, n: {"left": frames[n].right, "right": frames[n].left[..., 1].copy()},
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failing_camera_does_not_end_a_warning(failure):
    results = results_of(with_pictures(near_miss(), ONSET, lambda n: FAILURES[failure](near_miss(), n)))
    assert all(map(warns, results[ONSET:])) and results[-1].view.scene.faults
    assert results[ONSET + 6].risks[0].p_conflict > 0.6  # it is not merely being held


def test_the_right_camera_finds_and_places_the_person_when_the_left_is_covered():
    last = results_of(with_pictures(near_miss(), 2, lambda n: {"left": near_miss()[n].left * 0}))[-1]
    (track,), (sound,) = last.tracks, sound_results()[-1].tracks
    assert warns(last) and not last.view.scene.valid and not track.hidden
    assert track.position[1] == pytest.approx(sound.position[1], abs=0.1)


def test_a_frozen_camera_reaches_every_file_and_the_doctor(cli, tmp_path):
    frames = with_pictures(near_miss(), ONSET, lambda n: FAILURES["both frozen"](near_miss(), n))
    bag = bag_of(tmp_path / "bag", sensor_messages(frames))
    _, said, warned = cli("run", bag, "--out", tmp_path / "out")
    records, summary = lines(tmp_path / "out"), json.loads((tmp_path / "out/summary.json").read_text())
    assert [each["faults"] for each in records] == [["warming_up"]] * 8 + [[]] * 20 + [["camera_frozen"]] * 4
    assert [each["valid"] for each in records] == [not each["faults"] for each in records]
    assert records[10]["range"] > 15 and records[-1]["range"] == 0
    assert {each["ego"]["source"] for each in records} == {"odometry"} and "set aside" not in warned
    assert summary["faults"] == {"camera_frozen": 4, "warming_up": 8} and Fault.CAMERA_FROZEN.notice in warned
    assert describe(summary["moments"][-1]) == Fault.CAMERA_FROZEN.cause
    assert "1.2 s of 2.0 s (62%) watched with a valid answer" in said and "warm" not in warned
    said = cli("doctor", bag)[1]
    assert "camera_frozen on 4" in said and "(62%) watched" in said and Fault.CAMERA_FROZEN.notice in said


def test_a_turned_camera_does_not_convict_the_odometry(tmp_path):
    frames = with_pictures(near_miss(), 4, lambda n: {"right": turned(near_miss()[n].right, SMALL.camera, yaw=-0.5)})
    frames, notices = read(bag_of(tmp_path / "bag", sensor_messages(frames)))
    assert {frame.ego.source for frame in frames} == {"odometry"} and "calibrate again" in notices


@needs_data
def test_an_eye_that_is_late_from_the_start_is_named_and_not_refused(tmp_path):
    sound = real_frames(KITTI, 0, 20)
    frames = with_pictures(sound[:8], 1, lambda n: {"right": sound[n - 1].right})[1:]
    frames, notices = read(bag_of(tmp_path / "bag", sensor_messages(frames)))
    assert len(frames) == 7 and Fault.PAIR_OUT_OF_STEP.notice in notices and "calibrate" not in notices


def test_images_that_end_early_are_not_summed_up_as_the_whole_drive(cli, tmp_path):
    later = [replace(small_frames()[-1], stamp_ns=small_frames()[0].stamp_ns + 5 * 10**9)]
    rows = [*messages(), *(row for row in sensor_messages(later) if "odom" in row[0])]
    _, said, warned = cli("run", bag_of(tmp_path / "bag", rows), "--out", tmp_path / "out", "--no-report")
    assert "0.0 s of 5.0 s (0%) watched" in said and "cover only 0.5 s" in warned


def test_what_every_dashcam_lacks_is_noted_and_not_warned_of(cli, tmp_path):
    video = cv2.VideoWriter(str(path := tmp_path / "drive.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 16, (480, 216))
    for frame in small_frames():
        video.write(frame.left)
    video.release()
    said = cli("doctor", path)[1]
    assert said.count("note: ") == 3 and "warning" not in said and "Nothing is wrong." in said


@pytest.mark.parametrize("from_ros", [True, False])
def test_only_a_rigs_lost_frames_are_blamed_on_dds(from_ros):
    builder = FrameBuilder(Config(), notices := Notices())
    builder.from_ros, builder.pictures_only = from_ros, True
    for step in (0, 1, 2, 3, 4, 7):
        builder.frame(step * 10**8, small_frames()[0].left)
    (gaps,) = (text for text in notices.warnings() if "recorder" in text)
    assert ("DDS" in gaps) == from_ros


def test_one_of_a_thing_is_singular_and_an_old_summary_claims_no_coverage():
    said = outcome({"frames": 1, "pedestrians": 1, "moments": [{}]})
    assert said == "1 frame, 1 pedestrian, 1 critical moment; not known how much was watched with a valid answer"


def test_rviz_names_the_fault_and_shows_the_range():
    result = sound_results()[-1]
    scene = result.view.scene.with_faults(Fault.CAMERA_FROZEN, Fault.TOO_FAST)
    markers = result_sheet(replace(result, view=replace(result.view, scene=scene)), Config(), "odom").markers
    texts = " ".join(each.get("text", "") for each in markers)
    assert "CAMERA FROZEN" in texts and f"range {scene.range:.0f} m\ntoo fast" in texts


def test_something_of_unknown_kind_reaches_every_output():
    result = sound_results()[-1]
    result = replace(result, tracks=tuple(replace(track, kind="unknown") for track in result.tracks))
    scene, people, moments = result.view.scene, result.pedestrians(), Moments()
    moments.note(record := frame_record(0, result), 0.0)
    assert record["pedestrians"][0]["kind"] == "unknown" and "unknown object" in describe(moments.found[0])
    assert "unknown" in style.label(people[0][0], people[0][2], None)
    assert autoware_objects(scene, "odom", people)["objects"][0]["classification"][0]["label"] == 0
    (detection,) = vision_detections(scene, "odom", people)["detections"]
    assert detection["results"][0]["hypothesis"]["class_id"] == "unknown"


def test_a_frame_says_how_the_camera_sits_on_the_car(tmp_path):
    frames, _ = read(bag_of(tmp_path / "bag", (row for row in messages(2) if "tf" not in row[0])), mount__yaw=0.1)
    assert frame_record(0, results_of(frames)[0])["ego"]["mount"] == {"x": 0, "y": 0, "yaw": 0.1}
