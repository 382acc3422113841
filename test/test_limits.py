"""Small files that would take all the memory, and text whose unit or encoding is not what it should be."""

import sqlite3
import struct
from contextlib import closing

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags import rosbag2
from support import messages, read

from ped_intent.core.config import load_config
from ped_intent.core.errors import InputError
from ped_intent.core.parameters import check_format_version
from ped_intent.files.table import read_table
from ped_intent.files.text_files import read_text, read_yaml
from ped_intent.messages.cdr import build, serialise, typestore
from ped_intent.recordings.bags import files as bag_files
from ped_intent.recordings.images.files import read_image
from ped_intent.recordings.tracks.time_units import seconds_of
from ped_intent.sensors.calibration.files import from_yaml
from ped_intent.sensors.image_decoding import ImageDecoder, decode_depth
from ped_intent.sensors.image_headers import stated_size


@pytest.fixture(autouse=True)
def audible(caplog):
    caplog.set_level("WARNING", "ped_intent")  # a command in an earlier test may have silenced it


def levels(template, count=5):
    """Few enough that a broken guard fails the test and not the machine."""
    aliases = (", ".join([f"*a{level}"] * 9) for level in range(count))
    return "a0: &a0 {x: 1}\n" + "".join(f"a{n}: &a{n} {template % each}\n" for n, each in enumerate(aliases, 1))


YAML_FAULTS = {
    "aliases": (levels("[%s]"), "aliases repeat"),
    "merge keys": (levels("{<<: [%s]}"), "aliases repeat"),
    "a long text, repeated": (f"a: &a {'x' * 50000}\nb: [{'*a, ' * 20}]", "aliases repeat"),
    "a loop": ("input: &a {fps: *a}", "refers to itself"),
    "a merged loop": ("input: &a {<<: *a}", "refers to itself"),
    "brackets": ("a: " + "[" * 900, "nested"),
    "dashes": ("a:\n" + "- " * 900 + "1", "nested"),
    "depth by aliases": ("a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60)), "nested"),
    "a long number": ("a: 0x" + "f" * 5000, "digits"),
    "no date": ("a: 2024-13-45", "line 1"),
    "a wrong tag": ("a: !!bool perhaps", "line 1"),
    "a huge list": ("a: [" + "1," * 60000 + "]", "too many"),
    "a huge file": ("#" * 2**21, "too large"),
}


@pytest.mark.parametrize("reader", [load_config, from_yaml])
@pytest.mark.parametrize("fault", YAML_FAULTS)
def test_yaml_beyond_the_limits_is_refused(tmp_path, reader, fault):
    (tmp_path / "c.yaml").write_text(YAML_FAULTS[fault][0])
    with pytest.raises(InputError, match=YAML_FAULTS[fault][1]):
        reader(tmp_path / "c.yaml")


def test_ordinary_aliases_and_merge_keys_work(tmp_path):
    (tmp_path / "c.yaml").write_text("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a")
    assert read_yaml(tmp_path / "c.yaml") == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}, "c": {"x": 1, "y": 2}}


def test_aliases_in_a_bags_qos_profiles_are_not_expanded(tmp_path, monkeypatch):
    with rosbag2.Writer(tmp_path / "a", version=8) as writer:
        topic, kind, time, values = next(row for row in messages() if "image" in row[0])
        writer.write(writer.add_connection(topic, kind, typestore=typestore()), time, serialise(kind, values))
    with closing(sqlite3.connect(tmp_path / "a/a.db3")) as database, database:
        database.execute("UPDATE topics SET offered_qos_profiles = ?", [levels("{<<: [%s]}")])
    monkeypatch.setattr(bag_files, "Ros2Reader", lambda path: pytest.fail("the profiles were parsed"))
    assert len(read(tmp_path / "a")[0]) == 1


@pytest.mark.parametrize("version", [1, "1", 1.0, "1.0"])
def test_a_format_version_may_be_quoted(version):
    check_format_version(version, 1)


@pytest.mark.parametrize(("version", "expected"), [("2", "upgrade"), ("one", "write 1"), (0, "write 1")])
def test_other_format_versions_are_refused(version, expected):
    with pytest.raises(InputError, match=expected):
        check_format_version(version, 1)


FORMATS = [".png", ".jpg", ".tif", ".bmp", ".webp", ".ppm", ".pam", ".jp2", ".ras", ".hdr", ".pfm", ".avif", ".gif"]


def encoded(suffix, width, height, *options):
    if not cv2.haveImageWriter(f"a{suffix}"):
        pytest.skip(f"this OpenCV has no {suffix}")
    return cv2.imencode(suffix, np.zeros((height, width, 3), "f4" if suffix in (".hdr", ".pfm") else "u1"), options)[1]


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_formats_header_gives_its_size(suffix):
    assert stated_size(encoded(suffix, 130, 70).data) == (130, 70)


@pytest.mark.parametrize("form", [(".webp", cv2.IMWRITE_WEBP_QUALITY, 50), (".jpg", cv2.IMWRITE_JPEG_PROGRESSIVE, 1)])
def test_a_formats_other_header(form):
    assert stated_size(encoded(form[0], 130, 70, *form[1:]).data) == (130, 70)


def test_a_thumbnail_does_not_hide_the_size():
    thumbnail, image = (encoded(".jpg", side, 70).tobytes() for side in (80, 9000))
    assert stated_size(image[:2] + b"\xff\xe1" + struct.pack(">H", len(thumbnail) + 2) + thumbnail + image[2:]) == (
        9000,
        70,
    )


def test_big_tiff_with_the_high_byte_first():
    entries = b"".join(struct.pack(">HHQQ", tag, 16, 1, side) for tag, side in ((256, 20000), (257, 30000)))
    assert stated_size(b"MM\0+" + struct.pack(">HHQQ", 8, 0, 16, 2) + entries) == (20000, 30000)


@given(st.sampled_from(FORMATS[:8]), st.integers(0, 200), st.binary(max_size=40))
def test_a_damaged_header_never_raises(suffix, length, garbage):
    stated_size(encoded(suffix, 70, 70).tobytes()[:length] + garbage)


@pytest.fixture
def no_decoding(monkeypatch):
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("the pixels were decoded"))


@pytest.mark.parametrize("suffix", FORMATS[:6])
def test_an_oversized_file_is_refused_by_its_header(tmp_path, no_decoding, suffix):
    encoded(suffix, 9000, 64).tofile(tmp_path / "0.png")
    with pytest.raises(InputError, match=r"9000x64.*8192"):
        read(tmp_path)


def test_an_oversized_photograph_is_refused_by_its_header(tmp_path, no_decoding):
    (tmp_path / "a.ppm").write_bytes(b"P6\n# a comment\n20000 20000\n255\n")
    with pytest.raises(InputError, match="20000x20000"):
        read_image(tmp_path / "a.ppm")


@pytest.mark.parametrize(
    ("decode", "declared", "head"), [(ImageDecoder().image, "jpeg", 0), (decode_depth, "16UC1; compressedDepth", 12)]
)
def test_an_oversized_message_is_refused_by_its_header(no_decoding, decode, declared, head):
    data = np.pad(encoded(".png", 64, 9000).ravel(), (head, 0))
    with pytest.raises(InputError, match="64x9000"):
        decode(build("sensor_msgs/msg/CompressedImage", {"format": declared, "data": data}))


def walk(tmp_path, step, start=0.0):
    rows = "".join(f"{name},{start + index * step},{index * 0.14},0\n" for index in range(9) for name in "ab")
    (tmp_path / "t.csv").write_text("track_id,t,x,y\n" + rows)
    return read_table(tmp_path / "t.csv", ("track_id", "t", "x", "y"))


@pytest.mark.parametrize("start", [0, 1.7e9])
@pytest.mark.parametrize(("unit", "factor"), [("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9)])
def test_times_in_another_unit_are_named(tmp_path, start, unit, factor):
    with pytest.raises(InputError, match=f"must be in seconds.*{unit}"):
        seconds_of(walk(tmp_path, 0.1 * factor, start * factor))


@pytest.mark.parametrize(("step", "expected"), [(1, "frame numbers"), (0.1 / 3600, "t is in seconds")])
def test_suspect_times_are_warned_of(tmp_path, caplog, step, expected):
    seconds_of(walk(tmp_path, step))
    assert expected in caplog.text


def test_unix_seconds_pass_in_silence(tmp_path, caplog):
    assert seconds_of(walk(tmp_path, 0.1, 1.7e9))[2] == 1.7e9 + 0.1 and not caplog.text


def test_a_spreadsheets_total_is_warned_of(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("track_id,t\na,1\na,2\nTotal,3\n")
    read_table(tmp_path / "t.csv", ("track_id", "t"))
    assert "line 4" in caplog.text


def test_a_guessed_code_page_is_named(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("track_id\nпешеход", "cp1251")
    read_text(tmp_path / "t.csv")
    assert "line 2" in caplog.text and "guessed" in caplog.text and "UTF-8" in caplog.text


def test_names_in_an_unknown_code_page_stay_distinct(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"\x81A\n\x8dA\n\x8fA")
    assert len(set(read_text(tmp_path / "t.csv").split("\n"))) == 3


def test_a_comment_in_another_code_page_needs_no_warning(tmp_path, caplog):
    (tmp_path / "c.yaml").write_text("a: 1  # Höhe", "cp1252")
    assert read_yaml(tmp_path / "c.yaml") == {"a": 1} and not caplog.text
