"""Folders of images, what their names say, EuRoC, videos, and what is not read."""

import zipfile
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from support import CAMERA, calibration_yaml, folder_of, lines, read, small_frames

from ped_intent.core.errors import InputError
from ped_intent.core.notices import Notices
from ped_intent.output.sensor_bag import sensor_rows
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.images.files import natural_order
from ped_intent.recordings.images.names import frame_stamps, read_names

TRUE = small_frames()
START = 1_700_000_000


def times_of(names, fps=0.0):
    """Seconds since the first image in the order of `names`, and the notices."""
    notices, paths = Notices(), [Path(f"{name}.png") for name in names]
    series = read_names(natural_order(paths), notices, counted=bool(fps))
    stamps = dict(zip(series.paths, frame_stamps(series, fps, notices), strict=True))
    return [(stamps[path] - min(stamps.values())) / 1e9 for path in paths if path in stamps], " ".join(notices.counts)


def write(folder, names, side="left"):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in zip(names, TRUE, strict=False):
        if name is not None:
            cv2.imwrite(str(folder / f"{name}.png"), getattr(frame, side))
    return folder


def pair(path, left, right):
    for side, names, offset in (("left", left, 0), ("right", right, CAMERA.baseline)):
        write(path / side, names, side)
        (path / f"{side}.yaml").write_text(calibration_yaml(CAMERA, offset))
    return path


TIMES = [0, 0.125, 0.25, 0.5, 0.625, 1.0, 1.125]
NAMES = {
    "seconds": lambda time: f"{START + time}",
    "milliseconds": lambda time: f"{round((START + time) * 1e3)}",
    "microseconds": lambda time: f"cam0_{round((START + time) * 1e6)}",
    "nanoseconds": lambda time: f"{START * 10**9 + round(time * 1e9)}",
    "seconds and nanoseconds": lambda time: f"{START + int(time)}_{round(time % 1 * 1e9)}",
    "a counter and a stamp": lambda time: f"{round(time * 8):04d}_{START + time:.6f}",
    "a date": lambda time: f"2024-05-17_13-04-{time + 10:06.3f}",
    "a compact date": lambda time: f"20240517_1304{int(time) + 10}_{round(time % 1 * 1e3):03d}",
    "a date, then a stamp": lambda time: f"n015-2018-07-24-11-22-45+0800__CAM_FRONT__{round((START + time) * 1e6)}",
    "seconds since the boot": lambda time: f"{653 + time}",
    "milliseconds since the start": lambda time: f"{round(time * 1e3)}",
    "microseconds since the boot": lambda time: f"{round((1200 + time) * 1e6)}",
    "nanoseconds since the boot": lambda time: f"{round((1200 + time) * 1e9)}",
}


@pytest.mark.parametrize("form", NAMES)
def test_stamps_give_order_and_time(form):
    assert times_of([NAMES[form](time) for time in TIMES])[0] == pytest.approx(TIMES)


def test_a_guessed_unit_is_said():
    assert "taken for milliseconds" in times_of(["0", "100", "200"])[1]


def test_unix_seconds_need_no_notice():
    assert times_of([START + 0.1, START + 0.2])[1] == ""


@pytest.mark.parametrize(
    "pattern", ["{:06d}", "cam2_frame{}", "aachen_000007_{:06d}_leftImg8bit", "20240517_130400_{:04d}"]
)
def test_a_gap_in_numbers_is_a_gap_in_time(pattern):
    times, notices = times_of([pattern.format(number) for number in (8, 9, 10, 14, 15)], fps=20)
    assert times == pytest.approx([0, 0.05, 0.1, 0.3, 0.35]) and "3 frames are missing" in notices


@pytest.mark.parametrize("stride", [5, 30])
def test_the_rate_is_that_of_the_images_kept(stride):
    assert times_of([stride * index for index in range(4)], fps=5) == (pytest.approx([0, 0.2, 0.4, 0.6]), "")


def test_a_given_rate_wins_over_stamps_and_says_so():
    times, notices = times_of([START + time for time in (0.0, 0.125, 0.25, 0.5)], fps=10)
    assert times == pytest.approx([0, 0.1, 0.2, 0.4]) and "stamps say 8 Hz" in notices


def test_a_stray_among_stamps_is_left_out():
    times, notices = times_of([*(START + time for time in TIMES), "preview"])
    assert times == pytest.approx(TIMES) and "preview.png" in notices


def test_two_series_in_one_folder_are_named():
    assert "several patterns" in times_of(["front_1", "front_2", "rear_1", "rear_2"])[1]


def test_stamps_pair_by_the_nearest(tmp_path):
    stamps = [START * 10**9 + index * 10**8 for index in range(8)]
    left, right = [*stamps[:7], None], [None if index == 2 else stamp + 40_000 for index, stamp in enumerate(stamps)]
    frames, notices = read(pair(tmp_path, left, right))
    assert [frame.stamp_ns for frame in frames] == [stamps[index] for index in (0, 1, 3, 4, 5, 6)]
    assert (frames[2].right == TRUE[3].right).all() and "no right image" in notices


def test_stamps_too_far_apart_are_refused_with_the_cure(tmp_path):
    pair(tmp_path, *([START * 1000 + index * 100 + lag for index in range(8)] for lag in (0, 35)))
    with pytest.raises(InputError, match="max_stamp_skew"):
        read(tmp_path)
    assert len(read(tmp_path, input__max_stamp_skew=0.04)[0]) == 8


def test_numbers_pair_past_a_cameras_own_number(tmp_path):
    frames, _ = read(pair(tmp_path, [f"cam0_{n}" for n in range(7)], [None, *(f"cam1_{n}" for n in range(1, 8))]))
    assert len(frames) == 6 and (frames[0].right == TRUE[1].right).all()


def test_a_flat_folder_is_one_camera(tmp_path):
    frames, notices = read(write(tmp_path, range(8)))
    assert len(frames) == 8 and frames[0].right is None and "no calibration" in notices


def test_a_list_gives_numbered_images_their_times(tmp_path):
    (write(tmp_path, range(3)) / "times.txt").write_text("# s\n0.0\n5.0e-02\n0.2\n")
    assert [frame.stamp_ns for frame in read(tmp_path)[0]] == [0, 5 * 10**7, 2 * 10**8]


def test_results_beside_the_images_are_not_the_recording(cli, tmp_path):
    assert cli("run", write(tmp_path, range(3)), "--out", tmp_path)[0] == 0
    assert len(read(tmp_path)[0]) == 3


def test_a_flat_folder_may_hold_a_pair(tmp_path):
    for side, offset in (("left", 0), ("right", CAMERA.baseline)):
        write(tmp_path, [f"{side}{index:02d}" for index in range(8)], side)
        (tmp_path / f"{side}.yaml").write_text(calibration_yaml(CAMERA, offset))
    frames, _ = read(tmp_path)
    assert len(frames) == 8 and frames[0].camera == CAMERA and (frames[5].right == TRUE[5].right).all()


def test_euroc_takes_its_times_from_the_list(tmp_path):
    write(tmp_path / "mav0/cam0/data", "abcd")
    rows = [f"{1200 * 10**9 + index * 5 * 10**7},{name}.png\r\n" for index, name in enumerate("bace")]
    (tmp_path / "mav0/cam0/data.csv").write_text("#timestamp [ns],filename\r\n" + "".join(rows))
    frames, notices = read(tmp_path)
    assert [frame.stamp_ns - 1200 * 10**9 for frame in frames] == [0, 5 * 10**7, 10**8]
    assert (frames[0].left == TRUE[1].left).all()
    assert all(words in notices for words in ("are left out", "are missing", "no calibration"))


def video_of(path, milliseconds, codec="mpeg4"):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 1000, width=480, height=216, bit_rate=10**8)
        for index, time in enumerate(milliseconds):
            frame = av.VideoFrame.from_ndarray(TRUE[index % 8].left, "bgr24")
            frame.pts = time
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize("name", ["drive.mp4", "drive.mkv", "früh.mov"])
def test_a_video_keeps_its_own_uneven_times(tmp_path, name):
    times = [0, 40, 80, 200, 240, 300, 340, 380]
    frames, notices = read(video_of(tmp_path / name, times))
    assert [frame.stamp_ns / 1e6 for frame in frames] == pytest.approx(times, abs=1) and "cut short" not in notices
    assert abs(frames[5].left.astype(int) - TRUE[5].left).mean() < 4


def test_a_given_rate_wins_over_a_videos(tmp_path):
    frames, _ = read(video_of(tmp_path / "a.mp4", [0, 40, 80]), input__fps=5)
    assert [frame.stamp_ns for frame in frames] == [0, 2 * 10**8, 4 * 10**8]


def test_a_video_takes_the_calibration_of_its_name(tmp_path):
    (tmp_path / "a.yaml").write_text(calibration_yaml(CAMERA, 0))
    assert read(video_of(tmp_path / "a.mp4", [0, 40]))[0][0].camera.fx == CAMERA.fx


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return video_of(tmp_path_factory.mktemp("video") / "dashcam.mp4", range(0, 400, 50))


def test_run_takes_a_video(cli, video, tmp_path):
    assert cli("run", video, "--out", tmp_path / "out", "--no-report")[0] == 0
    assert [record["stamp"] for record in lines(tmp_path / "out")] == pytest.approx(np.arange(8) / 20)


def test_doctor_takes_a_video(cli, video):
    assert "20.0 Hz" in cli("doctor", video)[1]


def test_convert_takes_a_video(cli, video, tmp_path):
    assert cli("convert", video, "--out", tmp_path / "bag")[0] == 0 and len(read(tmp_path / "bag")[0]) == 8


def test_a_video_cut_short_is_said(tmp_path):
    writer = cv2.VideoWriter(str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 16, (480, 216))
    for frame in TRUE * 2:
        writer.write(frame.left)
    writer.release()
    data = (tmp_path / "a.avi").read_bytes()
    (tmp_path / "a.avi").write_bytes(data[: len(data) // 2])
    frames, notices = read(tmp_path / "a.avi")
    assert 4 < len(frames) < 10 and "cut short" in notices


def test_a_video_without_its_index_is_refused_in_words(tmp_path):
    video = video_of(tmp_path / "a.mp4", range(0, 400, 50))
    video.write_bytes(video.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"cut short.*untrunc") as refusal:
        read(video)
    assert "ffmpeg" not in str(refusal.value).lower()  # which cannot open it either


def test_the_only_recording_in_a_folder_is_used(tmp_path):
    folder_of(tmp_path / "monday")
    assert "the only recording" in read(tmp_path)[1]


def test_several_recordings_in_a_folder_are_listed(tmp_path):
    folder_of(tmp_path / "monday")
    folder_of(tmp_path / "tuesday")
    with pytest.raises(InputError, match=r"holds several.*monday.*tuesday"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.svo2", b"data", "ZED SVO.*record a bag"),
        ("a.h5", b"\x89HDF\r\n", "HDF5.*export"),
        ("tracks.csv", b"track_id,t,x,y", "ped-intent predict"),
        ("a.mp4", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("a.mp4", b"#EXTM3U\nother.ts", "named as a video"),
        ("a.png", cv2.imencode(".png", TRUE[0].left)[1].tobytes(), "single image"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=expected):
        read(tmp_path / name)


def test_an_archive_is_named_in_its_folder_too(tmp_path):
    with zipfile.ZipFile(tmp_path / "drive.zip", "w") as archive:
        archive.writestr("a", "b")
    with pytest.raises(InputError, match=r"drive\.zip in it is an archive: unpack"):
        read(tmp_path)


def test_a_folder_opened_for_replay_sends_the_same_messages_without_measuring_any_motion(tmp_path):
    measured, replayed = (open_recording(folder_of(tmp_path / name)) for name in "ab")
    replayed.for_replay = True
    whole, bare = ([frame for _, frame in each.frames()] for each in (measured, replayed))
    assert list(sensor_rows(bare)) == list(sensor_rows(whole))
    assert whole[-1].ego.measured and not bare[-1].ego.measured
