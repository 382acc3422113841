"""Storage formats, damage, and finding the topics."""

import shutil
import sqlite3

import pytest
import zstandard
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from support import bag_of, config, messages, read, small_frames

from ped_intent.core.errors import InputError
from ped_intent.messages.cdr import serialise, typestore
from ped_intent.recordings.formats import open_recording
from ped_intent.sensors.topics import find_topics

STAMPS = [frame.stamp_ns for frame in small_frames()]


def serialised():
    return [(topic, kind, time, serialise(kind, values)) for topic, kind, time, values in messages()]


def write(writer, store, convert=lambda data, kind: data):
    with writer:
        connections = {topic: None for topic, *_ in serialised()}
        for topic, kind, time, data in serialised():
            connections[topic] = connections[topic] or writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], time, convert(data, kind))


def make(path, storage):
    if storage.startswith("ros1"):
        writer, store = rosbag1.Writer(path / "a.bag"), get_typestore(Stores.ROS1_NOETIC)
        writer.chunk_threshold = 10**5
        if storage == "ros1 lz4":
            writer.set_compression(writer.CompressionFormat.LZ4)
        write(writer, store, typestore().cdr_to_ros1)
        return path / "a.bag"
    if storage == "mcap zstd":
        with (path / "a.mcap").open("wb") as file:
            writer, channels = McapWriter(file, chunk_size=10**5), {}
            writer.start("ros2")
            for topic, kind, time, data in serialised():
                if topic not in channels:
                    definition = typestore().generate_msgdef(kind, ros_version=2)[0].encode()
                    channels[topic] = writer.register_channel(
                        topic, "cdr", writer.register_schema(kind, "ros2msg", definition)
                    )
                writer.add_message(channels[topic], time, data, time)
            writer.finish()
        return path / "a.mcap"
    writer = rosbag2.Writer(
        path / "a",
        version=8,
        storage_plugin=rosbag2.StoragePlugin.MCAP if storage == "mcap" else rosbag2.StoragePlugin.SQLITE3,
    )
    if " " in storage:
        writer.set_compression(rosbag2.CompressionMode[storage.split()[1].upper()], rosbag2.CompressionFormat.ZSTD)
    write(writer, typestore())
    return path / "a"


STORAGES = ["mcap", "mcap zstd", "sqlite", "sqlite file", "sqlite message", "ros1", "ros1 lz4"]


@pytest.mark.parametrize("storage", STORAGES)
def test_every_storage_is_read_whole(tmp_path, storage):
    bag = make(tmp_path, storage)
    frames, notices = read(bag)
    assert [frame.stamp_ns for frame in frames] == STAMPS and notices == ""
    assert (frames[5].left == small_frames()[5].left).all() and frames[5].ego == small_frames()[5].ego
    assert open_recording(bag).span == pytest.approx((STAMPS[-1] - STAMPS[0]) / 1e9)


def test_a_bags_span_counts_the_topics_that_outlast_its_images(tmp_path):
    rows = [row for row in messages() if "image" not in row[0] or row[2] <= STAMPS[1]]
    recording = open_recording(bag_of(tmp_path / "a", rows))
    assert recording.count == 2 and recording.span == pytest.approx((STAMPS[-1] - STAMPS[0]) / 1e9)


@pytest.mark.parametrize("storage", STORAGES)
def test_every_storage_is_read_up_to_a_cut(tmp_path, storage):
    bag = make(tmp_path, storage)
    file = bag if bag.is_file() else max(bag.iterdir(), key=lambda each: each.stat().st_size)
    (file.parent / "metadata.yaml").unlink(missing_ok=True)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    frames, notices = read(bag)
    assert 2 <= len(frames) < 8 and [frame.stamp_ns for frame in frames] == STAMPS[: len(frames)]
    assert "cut short" in notices


def killed_bag(path, checkpointed):
    """The files as they lie while the recorder has them open, with all but so many messages in the log."""
    source = next(make(path, "sqlite").glob("*.db3"))
    database = sqlite3.connect(source, isolation_level=None)
    rows = database.execute("SELECT * FROM messages").fetchall()[checkpointed:]
    database.executemany("DELETE FROM messages WHERE id = ?", [row[:1] for row in rows])
    database.executescript("VACUUM; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; PRAGMA synchronous = OFF")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    (path / "killed").mkdir()
    for ending in ("", "-wal", "-shm"):
        shutil.copyfile(f"{source}{ending}", path / "killed" / f"a.db3{ending}")
    database.close()
    return path / "killed"


@pytest.mark.parametrize("checkpointed", [0, 20])
def test_a_killed_recorders_last_messages_are_read_from_its_log_and_no_file_changes(tmp_path, checkpointed):
    bag = killed_bag(tmp_path, checkpointed)
    before = {file: file.read_bytes() for file in bag.iterdir()}
    frames, notices = read(bag)
    assert [frame.stamp_ns for frame in frames] == STAMPS and "read from a.db3-wal" in notices
    assert {file: file.read_bytes() for file in bag.iterdir()} == before


def test_a_log_that_cannot_be_merged_is_named(tmp_path, monkeypatch):
    def full_disk(source, target):
        raise OSError("No space left on device")

    bag = killed_bag(tmp_path, 20)
    monkeypatch.setattr(shutil, "copyfile", full_disk)
    frames, notices = read(bag)
    assert 0 < len(frames) < 8 and "a.db3-wal, and are left out" in notices and "TMPDIR" in notices


def test_a_split_bag_is_read_in_order(tmp_path):
    (tmp_path / "split").mkdir()
    for number, rows in ((9, messages()[:18]), (10, messages()[18:])):
        part = next(bag_of(tmp_path / str(number), rows).glob("*.mcap"))
        (tmp_path / "split" / f"drive_{number}.mcap.zstd").write_bytes(zstandard.compress(part.read_bytes()))
    assert [frame.stamp_ns for frame in read(tmp_path / "split")[0]] == STAMPS


def test_a_file_is_known_by_its_content(tmp_path):
    shutil.copy(make(tmp_path, "mcap zstd"), tmp_path / "drive.dat")
    assert len(read(tmp_path / "drive.dat")[0]) == 8


def test_a_bags_name_alone_makes_no_recording(tmp_path):
    (tmp_path / "fake.mcap").write_text("hello")
    with pytest.raises(InputError, match="not a recording"):
        read(tmp_path / "fake.mcap")


def types(*topics):
    def kind(topic):
        endings = {
            "camera_info": "CameraInfo",
            "compressed": "CompressedImage",
            "odom": "Odometry",
            "vel": "TwistStamped",
        }
        return "any/msg/" + next((name for ending, name in endings.items() if topic.endswith(ending)), "Image")

    return {topic: kind(topic) for topic in topics}


def pair(left, right, *names):
    return [f"{side}/{name}" for side in (left, right) for name in (*names, "camera_info")]


ZED = [
    *pair(
        "/zed/zed_node/left",
        "/zed/zed_node/right",
        "image_rect_color",
        "image_rect_gray",
        "image_rect_color/compressed",
    ),
    *pair("/zed/zed_node/left_raw", "/zed/zed_node/right_raw", "image_raw_color"),
]
RIGS = {
    "ZED": (
        [*ZED, "/zed/zed_node/rgb/image_rect_color", "/zed/zed_node/depth/depth_registered"],
        "/zed/zed_node/left/image_rect_color",
        "/zed/zed_node/right/image_rect_color",
    ),
    "ZED 5": (
        pair("/zed/zed_node/left/color/rect", "/zed/zed_node/right/color/rect", "image"),
        "/zed/zed_node/left/color/rect/image",
        "/zed/zed_node/right/color/rect/image",
    ),
    "RealSense": (
        [
            *pair("/camera/camera/infra1", "/camera/camera/infra2", "image_rect_raw"),
            *pair("/camera/camera/color", "/camera/camera/depth", "image_raw"),
        ],
        "/camera/camera/infra1/image_rect_raw",
        "/camera/camera/infra2/image_rect_raw",
    ),
    "RealSense, colour": (
        pair("/camera/color", "/camera/aligned_depth_to_color", "image_raw"),
        "/camera/color/image_raw",
        "/camera/aligned_depth_to_color/image_raw",
    ),
    "OAK-D": (
        [*pair("/oak/left", "/oak/right", "image_rect", "image_raw"), *pair("/oak/rgb", "/oak/stereo", "image_raw")],
        "/oak/left/image_rect",
        "/oak/right/image_rect",
    ),
    "OAK-D, colour": (pair("/oak/rgb", "/oak/stereo", "image_raw"), "/oak/rgb/image_raw", "/oak/stereo/image_raw"),
    "kitti2bag": (
        [
            *pair("/kitti/camera_gray_left", "/kitti/camera_gray_right", "image_raw"),
            *pair("/kitti/camera_color_left", "/kitti/camera_color_right", "image_raw"),
            "/kitti/oxts/gps/vel",
        ],
        "/kitti/camera_color_left/image_raw",
        "/kitti/camera_color_right/image_raw",
    ),
}


@pytest.mark.parametrize("rig", RIGS)
def test_known_rigs_are_found(rig):
    names, left, partner = RIGS[rig]
    found = find_topics(types(*names, "/cmd_vel", "/ped_intent/left/image_rect"), config().input)
    assert (found.left, found.right or found.depth) == (left, partner)
    assert found.left_info == left.rsplit("/", 1)[0] + "/camera_info"
    assert found.right_info == (found.right and found.right.rsplit("/", 1)[0] + "/camera_info")
    assert found.odometry == "/kitti/oxts/gps/vel" * (rig == "kitti2bag") and found.rectified == ("colour" not in rig)


@pytest.fixture
def two():
    return types(
        *pair("/front/left", "/front/right", "image_raw"),
        *pair("/rear/left", "/rear/right", "image_raw"),
        "/wheel/odom",
        "/vio/odom",
    )


def test_several_cameras_are_listed(two):
    with pytest.raises(InputError, match=r"/front/left/image_raw, /rear/left/image_raw.*camera_namespace"):
        find_topics(two, config().input)


def test_of_several_odometries_the_vehicles_is_taken_and_the_others_are_named(two):
    (remark,) = find_topics(two, config(input__camera_namespace="rear").input).remarks
    assert "from /wheel/odom, not /vio/odom" in remark and "odometry_topic" in remark


def test_a_misspelt_topic_gets_a_suggestion(two):
    with pytest.raises(InputError, match="did you mean '/wheel/odom'"):
        find_topics(two, config(input__camera_namespace="rear", input__odometry_topic="/wheels/odom").input)


def test_one_of_several_cameras_can_be_chosen(two):
    assert (
        find_topics(two, config(input__camera_namespace="rear", input__odometry_topic="none").input).right_info
        == "/rear/right/camera_info"
    )
