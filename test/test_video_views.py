"""What only a video's pictures tell: bars, two cameras, the way up, copies, and a time-lapse."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from support import CAMERA, DATA, calibration_yaml, config, needs_data, small_frames
from videos import RATE, assert_shows, shown, street, times, write

from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Ego
from ped_intent.core.notices import Notices
from ped_intent.health.faults import Fault
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.video import open_capture
from ped_intent.recordings.video.layout import inside_bars, two_views
from ped_intent.recordings.video.pace import PaceCheck, remark_on_tags
from ped_intent.recordings.video.picture import Picture

STREET = street()[:3]
REAR = [each // 2 for each in street(3, place=1)]  # with an exposure of its own


def padded(picture, top=0, left=0, level=0):
    return np.pad(picture, ((top, top), (left, left), (0, 0)), constant_values=level)


@pytest.mark.parametrize(("top", "left", "level"), [(0, 80, 0), (28, 0, 16), (20, 40, 0)])
def test_black_bars_are_cut_off_and_the_lens_is_that_of_the_view(tmp_path, top, left, level):
    frames, notices = shown(write(tmp_path / "bars.mp4", [padded(each, top, left, level) for each in STREET]))
    assert_shows(frames, STREET)
    assert frames[0].camera == shown(write(tmp_path / "plain.mp4", STREET))[0][0].camera
    assert "black bars" in notices and f"480x216+{left}+{top}" in notices


def test_bars_are_found_after_a_black_start_and_under_a_caption(tmp_path):
    pictures = [padded(each, 30) for each in (*[STREET[0] * 0] * 9, *STREET)]
    for picture in pictures:
        cv2.putText(picture, "13:04:10  31 km/h", (5, 266), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255, 255, 255))
    assert shown(write(tmp_path / "a.mp4", pictures))[0][0].left.shape == STREET[0].shape


def test_the_night_around_the_headlights_is_no_bar():
    down, across = np.mgrid[:216, :480]
    night = (STREET[0] * np.exp(-(((across - 240) / 90) ** 2) - ((down - 130) / 50) ** 2)[..., None]).astype(np.uint8)
    assert not night[:, :20].any() and inside_bars([night]) == (480, 216, 0, 0)


@pytest.mark.parametrize(
    ("join", "other"),
    [
        (lambda front, rear: np.vstack([front, rear]), "480x216+0+216"),
        (lambda front, rear: np.vstack([front, rear[:184]]), "480x184+0+216"),
        (lambda front, rear: np.hstack([front, rear]), "480x216+480+0"),
        (lambda front, rear: np.vstack([np.hstack([front, rear]), np.hstack([rear, front])]), "480x216+0+216"),
    ],
    ids=["above", "unequal", "beside", "four"],
)
def test_of_several_cameras_in_one_picture_the_first_is_used(tmp_path, join, other):
    frames, notices = shown(write(tmp_path / "a.mp4", list(map(join, STREET, REAR))))
    assert_shows(frames, STREET)
    assert "cameras' views" in notices and other in notices


def test_the_crop_that_the_notice_names_gives_the_other_camera(tmp_path):
    file = write(tmp_path / "a.mp4", [np.vstack(pair) for pair in zip(STREET, REAR, strict=True)])
    assert_shows(shown(file, input__crop="480x216+0+216")[0], REAR)
    assert shown(file, input__crop="none")[0][0].left.shape[0] == 432
    with pytest.raises(InputError, match="beyond the 480x432 picture"):
        shown(file, input__crop="480x216+0+300")
    with pytest.raises(InputError, match=r"such as 1280x720\+0\+720"):
        config(input__crop="top")


def test_a_stereo_cameras_views_stay_together():
    frame = small_frames()[0]
    assert two_views([np.hstack([frame.left, cv2.cvtColor(frame.right, cv2.COLOR_GRAY2BGR)])]) is None


def test_a_calibration_of_the_whole_picture_keeps_its_bars(tmp_path):
    camera = replace(CAMERA, width=640, cx=319.5)
    (tmp_path / "a.yaml").write_text(calibration_yaml(camera, 0))
    frames, _ = shown(write(tmp_path / "a.mp4", [padded(each, left=80) for each in STREET]))
    assert frames[0].camera == replace(camera, baseline=0)


@cache
def real(clip, first, count=4):
    capture = open_capture(DATA / clip)
    return [cv2.resize(capture.read()[1], (800, 450)) for _ in range(first + count)][first:]


@needs_data
@pytest.mark.parametrize(("turns", "name"), [(1, "clockwise"), (2, "half"), (3, "anticlockwise")])
def test_a_street_whose_people_lie_is_turned_upright(tmp_path, turns, name):
    pictures = real("jaad/video_0067.mp4", 0)
    frames, notices = shown(write(tmp_path / "a.mp4", [np.rot90(each, turns) for each in pictures], rate=3))
    assert_shows(frames, pictures)
    assert f"turned upright as by input.rotate={name}" in notices and frames[0].camera.wide


def empty_street():
    """Houses under a bright sky, above a road whose marks lie level."""
    rng, picture = np.random.default_rng(0), np.full((216, 480), 220.0)
    picture[50:120] = rng.uniform(60, 160, (2, 69)).repeat(35, 0).repeat(7, 1)[:, :480]
    picture[120:] = rng.uniform(50, 110, (32, 15)).repeat(3, 0).repeat(32, 1)
    return cv2.cvtColor(picture.astype(np.uint8), cv2.COLOR_GRAY2BGR)


@pytest.mark.parametrize(("turns", "name"), [(1, "clockwise"), (2, "half"), (3, "anticlockwise")])
def test_an_empty_street_that_seems_turned_is_named_with_a_cure_that_works(tmp_path, turns, name):
    file = write(tmp_path / "a.mp4", [np.rot90(empty_street(), turns)])
    assert f"set input.rotate to {name}" in shown(file)[1] and "rotate" not in shown(file, input__rotate="none")[1]
    assert Fault.PICTURE_TURNED in shown(file)[0][0].inspection.faults
    frames, notices = shown(file, input__rotate=name)
    assert Fault.PICTURE_TURNED not in frames[0].inspection.faults
    assert_shows(frames, [empty_street()])
    assert notices == "" and frames[0].camera == shown(write(tmp_path / "b.mp4", [empty_street()]))[0][0].camera


def test_an_upright_video_gets_a_phones_lens(tmp_path):
    camera = shown(write(tmp_path / "a.mp4", [STREET[0][:, 160:320]]), input__rotate="none")[0][0].camera
    assert not camera.wide and np.degrees(2 * np.arctan(80 / camera.fx)) == pytest.approx(50)


@pytest.mark.parametrize("runs", [[2] * 11, [3] * 8, [1, 4, 4, 4, 4, 4], [2, 3] * 5], ids=str)
def test_copies_are_left_out_and_the_rest_keep_their_numbers_and_times(tmp_path, runs):
    pictures = street()[::2][: len(runs)]
    frames, notices = shown(write(tmp_path / "a.mp4", np.repeat(pictures, runs, 0)))
    assert_shows(frames, pictures)
    assert list(frames) == [0, *np.cumsum(runs[:-1])] and times(frames) == pytest.approx(np.array(list(frames)) / RATE)
    assert f"saved {max(runs)} times" in notices


@pytest.mark.parametrize("runs", [[1, 1, 1, 1, 2] * 3, [2, 1, 3, 1, 2, 2, 1, 3, 3, 1], [1, 1, 30]], ids=str)
def test_odd_copies_and_a_standing_picture_stay(tmp_path, runs):
    frames, notices = shown(write(tmp_path / "a.mp4", np.repeat(street()[: len(runs)], runs, 0)))
    assert len(frames) == sum(runs) and notices == ""


def test_a_slow_camera_that_freezes_still_delivers_frames_to_be_judged(tmp_path):
    frames, _ = shown(write(tmp_path / "a.mp4", np.repeat(street()[:12:2], [3, 3, 3, 3, 3, 30], 0)))
    assert max(np.diff(list(frames))) <= 3 and max(frames) >= 42


def remarks(pictures, speed, rate_given=False):
    check = PaceCheck(notices := Notices(), rate_given)
    for picture in pictures:
        check.see(Picture(picture, None), Ego(vx=speed or 0.0, measured=speed is not None))
    return " ".join(notices.counts)


def test_an_impossible_speed_names_the_rate_unless_that_is_given():
    assert "--fps" in remarks(street(), 54.0) and remarks(street(), 54.0, rate_given=True) == ""
    assert remarks(street(), 36.0) == remarks(street(), None) == remarks(street(), -2.0) == ""


def test_a_drive_backwards_names_the_rear_camera():
    assert "rear camera" in remarks(street(), -8.0)


def test_pictures_too_far_apart_to_follow_are_a_time_lapse(tmp_path):
    recording = open_recording(write(tmp_path / "a.mp4", [street(1, place)[0] for place in range(10)]))
    assert len(list(recording.frames())) == 10 and "time-lapse" in " ".join(recording.notices.counts)


def test_a_phones_tag_tells_a_time_lapse():
    assert "taken at 2 Hz" in remark_on_tags({"com.android.capture.fps": "2.000000"}, 30)
    assert remark_on_tags({"com.android.capture.fps": "30.000000"}, 29.97) == ""
