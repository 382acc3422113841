"""Failing cameras on a real drive and a real clip, from the file to the people in frames.jsonl.

The car follows a cyclist at 6.5 m/s. Each fault begins once the warm-up is over, unless it is there from the start.
"""

from functools import cache
from itertools import islice

import cv2
import numpy as np
import pytest
from failing_cameras import KITTI, alone, captioned, covered, misted, noisy, scenes_of, turned, with_pictures
from support import DATA, bag_of, needs_data
from videos import write

from ped_intent.compute.patches import as_grey
from ped_intent.health.faults import Fault
from ped_intent.messages.message_fields import header
from ped_intent.output.frame_record import frame_record
from ped_intent.output.sensor_bag import sensor_messages
from ped_intent.pipeline import Pipeline
from ped_intent.recordings.formats import open_recording

pytestmark = needs_data
BEFORE, ONSET, COUNT = 5, 6, 14  # frames: that a lag may reach back, that are sound, and in all
SETTLED = ONSET + 5  # half a second later


@cache
def kitti():
    """From `BEFORE` frames ahead of the drive."""
    return [make() for make in islice(open_recording(KITTI)._lazy_frames(), 134 - BEFORE, 134 + COUNT)]


def at(n):
    return kitti()[BEFORE + n]


def pair(pictures=lambda n: {}, onset=ONSET):
    return with_pictures(kitti()[BEFORE:], onset, pictures)


def both(change):
    return pair(lambda n: {"left": change(at(n).left, 2 * n), "right": change(at(n).right, 2 * n + 1)})


@cache
def disparity(n):
    matcher = cv2.StereoSGBM.create(0, 48, 5, 200, 800, uniquenessRatio=10, speckleWindowSize=40, speckleRange=2)
    half = matcher.compute(*(cv2.pyrDown(as_grey(image)) for image in (at(n).left, at(n).right)))
    return cv2.resize(half / np.float32(8), at(n).left.shape[1::-1], interpolation=cv2.INTER_NEAREST)


def with_depth(lag):
    return pair(lambda n: {"right": None, "disparity": disparity(n - lag)}, onset=0)


def run(path):
    recording, pipeline = open_recording(path), Pipeline()
    records = [frame_record(number, pipeline.step(frame)) for number, frame in recording.frames()]
    return records, recording.notices.warnings()


def judge(path):
    """Without looking for people."""
    recording = open_recording(path)
    return scenes_of(frame for _, frame in recording.frames()), recording.notices.warnings()


def run_frames(frames, tmp_path):
    return run(bag_of(tmp_path / "bag", sensor_messages(frames)))


def cyclist_range(record):
    """Of whoever is seen on the car's path."""
    ahead = [each["camera_xyz"] for each in record["pedestrians"] if not each["hidden"]]
    return min((z for x, _, z in ahead if abs(x) < 1.5), default=None)


def assert_keeps_the_cyclist(records, within):
    assert all(each["valid"] for each in records[ONSET:])
    assert [cyclist_range(each) for each in records[ONSET:]] == [pytest.approx(13.3, abs=within)] * (COUNT - ONSET)
    assert {each["ego"]["source"] for each in records} == {"odometry"}


SOUND = {
    "pair": (pair, 1.0),
    "depth": (lambda: with_depth(0), 1.0),
    "dim": (lambda: both(lambda image, seed: noisy(image / 8, 2, seed)), 1.0),
    "one camera": (lambda: alone(pair()), 2.5),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_rig_is_valid_and_gets_no_notice_of_a_fault(case, tmp_path):
    frames, within = SOUND[case]
    records, warnings = run_frames(frames(), tmp_path)
    assert_keeps_the_cyclist(records, within)
    assert [text for text in warnings if not text.startswith("no right camera")] == []


LIMITED = {
    "right frozen": (lambda: pair(lambda n: {"right": at(ONSET).right}), Fault.RIGHT_CAMERA_FROZEN),
    "right covered": (lambda: pair(lambda n: {"right": at(n).right * 0 + 34}), Fault.RIGHT_CAMERA_BLIND),
    "right late": (lambda: pair(lambda n: {"right": at(n - 1).right}, onset=0), Fault.PAIR_OUT_OF_STEP),
    "right turned": (lambda: pair(lambda n: {"right": turned(at(n).right, at(n).camera, 0.5)}), Fault.PAIR_MISALIGNED),
    "depth late": (lambda: with_depth(BEFORE), Fault.DEPTH_OUT_OF_STEP),
}


@pytest.mark.parametrize("case", LIMITED)
def test_the_sound_camera_goes_on_alone_and_the_other_is_named(case, tmp_path):
    frames, fault = LIMITED[case]
    records, warnings = run_frames(frames(), tmp_path)
    assert fault.label in records[-1]["faults"] and fault.notice in warnings
    assert_keeps_the_cyclist(records, 2.5)


DISABLED = {
    "black": (lambda: both(lambda image, _: image * 0), Fault.CAMERA_BLIND),
    "both frozen": (lambda: pair(lambda n: {"left": at(ONSET).left, "right": at(ONSET).right}), Fault.CAMERA_FROZEN),
    "one camera frozen": (lambda: alone(pair(lambda n: {"left": at(ONSET).left})), Fault.CAMERA_FROZEN),
    "swapped": (
        lambda: pair(lambda n: {"left": cv2.merge([at(n).right] * 3), "right": at(n).left}),
        Fault.CAMERAS_SWAPPED,
    ),
    "path covered": (
        lambda: pair(lambda n: {"left": covered(at(n).left, lambda x, y: abs(x - 0.5) < 0.25)}),
        Fault.CAMERA_BLIND,
    ),
    "misted": (lambda: both(lambda image, _: misted(image)), Fault.CAMERA_BLURRED),
    "noise only": (lambda: alone(both(lambda image, seed: noisy(image * 0 + 40, 12, seed))), Fault.CAMERA_BLIND),
}


@pytest.mark.parametrize("case", DISABLED)
def test_a_rig_that_cannot_see_is_invalid_within_half_a_second(case, tmp_path):
    frames, fault = DISABLED[case]
    scenes, warnings = judge(bag_of(tmp_path / "bag", sensor_messages(frames())))
    assert scenes[ONSET - 1].valid and fault.notice in warnings
    assert [fault in scene.faults and not scene.valid for scene in scenes[SETTLED:]] == [True] * (COUNT - SETTLED)
    assert {scene.ego.source for scene in scenes} == {"odometry"}


def test_jpegs_that_lost_packets_are_never_valid(tmp_path):
    frames = alone(pair())
    rows = [row for row in sensor_messages(frames) if "image_rect" not in row[0]]
    for n, frame in enumerate(frames):
        data = cv2.imencode(".jpg", frame.left)[1].ravel()
        data = np.concatenate([data[: len(data) // 3], data[-2:]]) if n >= ONSET else data
        fields = {"header": header(frame.stamp_ns, "left_optical"), "format": "jpeg", "data": data}
        rows.append(("/stereo/left/image_rect/compressed", "sensor_msgs/msg/CompressedImage", frame.stamp_ns, fields))
    scenes, warnings = judge(bag_of(tmp_path / "bag", sorted(rows, key=lambda row: row[2])))
    assert [n for n, scene in enumerate(scenes) if scene.valid] == [ONSET - 1]
    assert any("skipped" in text or text == Fault.PICTURE_DAMAGED.notice for text in warnings)


@cache
def clip():
    """A car nears a crossing at 30 km/h."""
    video = cv2.VideoCapture(str(DATA / "jaad/video_0198.mp4"))
    return [cv2.resize(video.read()[1], (640, 360), interpolation=cv2.INTER_AREA) for _ in range(60)][24:]


VIDEO_ONSET = 20
VIDEOS = {
    "captioned": (lambda n: clip()[n], None),
    "black under a caption": (lambda n: clip()[n] * (n < VIDEO_ONSET), Fault.CAMERA_BLIND),
    "frozen": (lambda n: clip()[min(n, VIDEO_ONSET)], Fault.CAMERA_FROZEN),
}


@pytest.mark.parametrize("case", VIDEOS)
def test_an_encoded_video_with_a_caption(case, tmp_path):
    picture, fault = VIDEOS[case]
    pictures = [captioned(picture(n), second=10 + n // 30) for n in range(len(clip()))]
    scenes, warnings = judge(write(tmp_path / "drive.mp4", pictures))
    assert scenes[VIDEO_ONSET - 1].valid and scenes[-1].valid == (fault is None)
    assert fault.notice in warnings if fault else not warnings
