"""What a video file says of itself: fields, pixel shape, streams, damage and times."""

import os
import sys
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from support import DATA, needs_data, read
from videos import RATE, add_stream, assert_shows, differ, encode, shown, street, times, write

from ped_intent.core.errors import InputError
from ped_intent.core.notices import Notices
from ped_intent.health.faults import Fault
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.video import open_capture
from ped_intent.recordings.video.picture import Picture
from ped_intent.recordings.video.recording import open_reader
from ped_intent.recordings.video.timeline import Timeline
from ped_intent.stereo.stage import StereoStage

STREET = street()


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.ts", "a.flv", "rtsp:a.mov", os.fsdecode(b"\xfc.mp4")])
def test_b_frames_come_in_order_and_on_time(tmp_path, name):
    file = write(tmp_path / f"x{name[name.index('.') :]}", STREET[:10], bf="3").rename(tmp_path / name)
    frames, notices = shown(file)
    assert_shows(frames, STREET[:10])
    assert times(frames) == pytest.approx(np.arange(10) / RATE, abs=1e-3) and notices == ""


def test_a_tag_that_is_not_utf_8_does_no_harm(tmp_path):
    file = write(tmp_path / "a.mp4", STREET[:5], prepare=lambda stream: stream.container.metadata.update(title="Koeln"))
    assert file.read_bytes().count(b"Koeln") == 1
    file.write_bytes(file.read_bytes().replace(b"Koeln", "Köln!".encode("latin-1")))
    assert_shows(shown(file)[0], STREET[:5])


@pytest.mark.parametrize("first", [0, 1])
def test_an_interlaced_frame_shows_its_first_field_without_a_comb(tmp_path, first):
    moments = [np.roll(cv2.blur(STREET[0][..., [1, 1, 1]], (3, 5)), 6 * index, 1) for index in range(12)]
    woven = [each.copy() for each in moments[1::2]]
    for picture, earlier in zip(woven, moments[::2], strict=True):
        picture[first::2] = earlier[first::2]
    with av.open(str(tmp_path / "a.ts"), "w") as container:
        stream, graph = add_stream(container, woven, flags="+ildct+ilme"), av.filter.Graph()
        source = graph.add_buffer(width=480, height=216, format="bgr24", time_base=Fraction(1, RATE))
        graph.link_nodes(source, graph.add("setfield", ("tff", "bff")[first]), graph.add("buffersink")).configure()
        for index, picture in enumerate(woven):
            (frame := av.VideoFrame.from_ndarray(picture, "bgr24")).pts = index
            graph.push(frame)
            container.mux(stream.encode(graph.pull()))
        container.mux(stream.encode(None))
    frames = shown(tmp_path / "a.ts")[0]
    assert len(frames) == 6
    assert all(differ(frames[n].left, moments[2 * n]) < 0.55 * differ(woven[n], moments[2 * n]) for n in frames)


def narrow_pixels(path, shape):
    squeezed = [cv2.resize(each, (int(480 / shape), 216), interpolation=cv2.INTER_AREA) for each in STREET[:3]]
    return write(path, squeezed, prepare=lambda stream: setattr(stream.codec_context, "sample_aspect_ratio", shape))


@pytest.mark.parametrize(("name", "shape"), [("a.mp4", Fraction(4, 3)), ("a.mkv", Fraction(2))])
def test_narrow_pixels_are_made_square(tmp_path, name, shape):
    assert_shows(shown(narrow_pixels(tmp_path / name, shape))[0], STREET[:3])


@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (180, False), (-90, False), (0, True)])
def test_a_tag_turns_the_picture(tmp_path, degrees, mirrored):
    stored = [np.rot90(each[:, ::-1] if mirrored else each, -degrees // 90) for each in STREET[:2]]
    if not hasattr(av.video.stream.VideoStream, "set_display_rotation"):
        pytest.skip("this PyAV cannot write the tag")
    file = write(
        tmp_path / "a.mp4", stored, prepare=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored)
    )
    frames, notices = shown(file)
    assert_shows(frames, STREET[:2])
    assert notices == ""


@pytest.fixture
def two_streams(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        rear, front = add_stream(container, STREET), add_stream(container, STREET)
        rear.disposition, front.disposition = 0, av.stream.Disposition.default.value
        encode(container, rear, street(3, place=1))
        encode(container, front, STREET[:3])
    return tmp_path / "a.mp4"


def test_the_stream_marked_to_be_played_is_used_and_the_others_are_named(two_streams):
    frames, notices = shown(two_streams)
    assert_shows(frames, STREET[:3])
    assert "1 (480x216), 2 (480x216), and stream 2 is used" in notices and "input.video_stream" in notices


def test_another_stream_can_be_chosen(two_streams):
    assert_shows(shown(two_streams, input__video_stream=1)[0], street(3, place=1))
    with pytest.raises(InputError, match=r"video_stream is 3.*2 \(480x216\)"):
        shown(two_streams, input__video_stream=3)


@pytest.mark.parametrize("between", [b"", b"--frame\r\nContent-Type: image/jpeg\r\n\r\n"])
def test_motion_jpeg_is_a_video(tmp_path, between):
    jpegs = (cv2.imencode(".jpg", each)[1].tobytes() for each in STREET[:4])
    (tmp_path / "a.mjpeg").write_bytes(b"".join(between + each + b"\r\n" * bool(between) for each in jpegs))
    frames, notices = shown(tmp_path)
    assert_shows(frames, STREET[:4])
    assert "--fps" in notices and times(shown(tmp_path, input__fps=5)[0]) == pytest.approx([0, 0.2, 0.4, 0.6])


def test_a_photograph_with_a_gain_map_is_no_video(tmp_path):
    (tmp_path / "a.jpg").write_bytes(cv2.imencode(".jpg", STREET[0])[1].tobytes() * 2)
    with pytest.raises(InputError, match="single image"):
        open_recording(tmp_path / "a.jpg")


def with_hole(path, codec, packet, **options):
    """Part of a packet is lost from a transport stream, or overwritten in any other file."""
    with av.open(str(write(path, STREET, codec, **options))) as container:
        spoiled = list(container.demux(video=0))[packet]
        start, length = spoiled.pos + 376, max(spoiled.size // 376, 1) * 188
    data = path.read_bytes()
    path.write_bytes(data[:start] + bytes(length * (path.suffix != ".ts")) + data[start + length :])
    return path


@pytest.mark.parametrize(
    ("name", "codec", "packet", "options"),
    [
        ("a.ts", "libx264", 8, {"g": "8"}),
        ("a.mp4", "libx264", 9, {"g": "8", "bf": "3"}),
        ("a.ts", "libx265", 6, {}),
        ("a.avi", "mpeg4", 9, {"g": "8"}),
    ],
)
def test_every_garbled_picture_is_marked_or_skipped_until_the_next_key_frame(tmp_path, name, codec, packet, options):
    sound = [each.image for each in open_reader(write(tmp_path / f"sound{name}", STREET, codec, **options)).pictures()]
    pictures = list(open_reader(with_hole(tmp_path / name, codec, packet, **options)).pictures())
    garbled = [each for each in pictures if differ(each.image, sound[round(each.time * RATE)]) > 0]
    assert all(each.damaged for each in garbled) and (garbled or len(pictures) < len(sound))
    assert not pictures[0].damaged and not pictures[-1].damaged


def test_a_garbled_frame_is_no_clear_road_and_is_not_converted(cli, tmp_path):
    file = with_hole(tmp_path / "a.ts", "libx264", 16, g="8")
    recording = open_recording(file)
    stage = StereoStage(recording.config)
    scenes = [stage.step(frame).scene for _, frame in recording.frames()]
    assert not any(Fault.PICTURE_DAMAGED in scene.faults for scene in scenes[:14])
    assert scenes[16:] and all(Fault.PICTURE_DAMAGED in scene.faults and not scene.valid for scene in scenes[16:])
    assert "a.ts is damaged" in " ".join(recording.notices.counts)
    assert (
        cli("convert", file, "--out", tmp_path / "bag")[0] == 0 and 14 <= open_recording(tmp_path / "bag").count <= 16
    )


@pytest.mark.parametrize("start", [0, 3, 20])
def test_no_track_runs_across_the_joint_of_two_streams(tmp_path, start):
    first, second = write(tmp_path / "a.ts", STREET[:10]), write(tmp_path / "b.ts", street(6, place=1), start=start)
    first.write_bytes(first.read_bytes() + second.read_bytes())
    frames, notices = read(first)
    assert [frame.epoch for frame in frames] == [0] * 10 + [1] * 6
    assert (np.diff([frame.stamp_ns for frame in frames]) > 0).all()
    assert "time jumped" in notices and "damaged" not in notices


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ([0, 3, 4, 5, 6, 7, 4.5, 9, 11], [0, 3, 4, 5, 6, 7, 8, 9, 11]),
        ([0, 1, 900, 3, 4], [0, 1, 2, 3, 4]),
        ([0, 1, 1, 3, None, None], [0, 1, 2, 3, 4, 5]),
        ([0, 3, 1, 2, 6, 4, 5], [0, 0.5, 1, 2, 3, 4, 5]),
    ],
)
def test_a_stray_time_is_put_between_its_neighbours(tmp_path, stated, expected):
    reader = open_reader(write(tmp_path / "a.mp4", STREET[:2]))
    reader.pictures = lambda: (Picture(STREET[0], time and time / RATE) for time in stated)
    assert [shot.time * RATE for shot in Timeline(0, Notices()).shots(reader)] == pytest.approx(expected)


def test_a_file_of_sound_alone_is_refused(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), layout="mono")
        frame.sample_rate = 8000
        container.mux(container.add_stream("pcm_s16le", 8000).encode(frame))
    with pytest.raises(InputError, match="no video stream"):
        open_recording(tmp_path / "a.mkv")


def test_without_pyav_opencv_decodes_and_the_cure_is_named(tmp_path, monkeypatch):
    file = narrow_pixels(tmp_path / "a.mp4", Fraction(4, 3))
    monkeypatch.setitem(sys.modules, "av", None)
    frames, notices = shown(file)
    assert_shows(frames, STREET[:3])
    assert times(frames) == pytest.approx(np.arange(3) / RATE) and "pip install --upgrade av" in notices
    with pytest.raises(InputError, match="video_stream needs PyAV"):
        shown(file, input__video_stream=2)


@needs_data
def test_a_sound_clip_is_as_opencv_shows_it():
    frames, notices = shown(DATA / "collisions/4_001.avi")  # at night, and with a copy of every other picture or so
    capture = open_capture(DATA / "collisions/4_001.avi")
    assert list(frames) == list(range(35)) and times(frames) == pytest.approx(np.arange(35) / 30) and notices == ""
    assert max(differ(frame.left, capture.read()[1]) for frame in frames.values()) < 0.5
