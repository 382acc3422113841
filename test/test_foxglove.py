"""Foxglove's types and video topics, in each encoding."""

import base64
import json
import sys

import av
import cv2
import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, timestamp_pb2
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import CAMERA, bag_of, messages, on, read, small_frames

from ped_intent.core.errors import InputError
from ped_intent.core.notices import Notices
from ped_intent.messages.cdr import build, serialise, typestore
from ped_intent.messages.message_fields import header
from ped_intent.recordings.bags.files import BagFiles

TRUE = small_frames()
STAMPS = [frame.stamp_ns for frame in TRUE]
LATENCY = 3 * 10**7  # ns from a stamp to its log time
FIELDS = {
    "RawImage": "uint32 width\nuint32 height\nstring encoding\nuint32 step\nuint8[] data",
    "CompressedImage": "uint8[] data\nstring format",
    "CompressedVideo": "uint8[] data\nstring format",
    "CameraCalibration": "uint32 width\nuint32 height\nstring distortion_model\n"
    "float64[] D\nfloat64[9] K\nfloat64[9] R\nfloat64[12] P",
}
PROTOBUF_TYPES = {"uint32": 7, "string": 9, "uint8[]": 12}


def packets(codec="libx264", **options):
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = 480, 216, "yuv420p", 16
    encoder.gop_size, encoder.max_b_frames, encoder.thread_count = 4, 0, 1
    encoder.options = {"crf": "12", **options}
    frames = [av.VideoFrame.from_ndarray(frame.left, "bgr24") for frame in TRUE]
    for index, frame in enumerate(frames):
        frame.pts = index
    return [bytes(packet) for frame in (*frames, None) for packet in encoder.encode(frame)]


def image_rows(kind):
    if kind == "RawImage":
        size = {"width": 480, "height": 216, "encoding": "rgb8", "step": 1440}
        values = [size | {"data": frame.left[..., ::-1].tobytes()} for frame in TRUE]
    elif kind == "CompressedImage":
        values = [{"data": cv2.imencode(".png", frame.left)[1].tobytes(), "format": "png"} for frame in TRUE]
    else:
        values = [{"data": packet, "format": "h264"} for packet in packets()]
    return [("/front/image", kind, stamp, each) for stamp, each in zip(STAMPS, values, strict=True)]


def calibration_row():
    k = np.array([[CAMERA.fx, 0, CAMERA.cx], [0, CAMERA.fy, CAMERA.cy], [0, 0, 1]])
    matrices = {"D": np.zeros(5), "K": k, "R": np.eye(3), "P": k @ np.eye(3, 4)}
    values = {"width": 480, "height": 216, "distortion_model": "plumb_bob"}
    return (
        "/front/calibration",
        "CameraCalibration",
        STAMPS[0],
        values | {n: m.ravel().tolist() for n, m in matrices.items()},
    )


def protobuf(kind, stamp, values):
    files = descriptor_pb2.FileDescriptorSet()
    file = files.file.add(
        name="a.proto", package="foxglove", syntax="proto3", dependency=[timestamp_pb2.DESCRIPTOR.name]
    )
    files.file.add().ParseFromString(timestamp_pb2.DESCRIPTOR.serialized_pb)
    fields = file.message_type.add(name=kind).field
    fields.add(name="timestamp", number=1, type=11, label=1, type_name=".google.protobuf.Timestamp")
    for number, (form, name) in enumerate(map(str.split, FIELDS[kind].splitlines()), 2):
        fields.add(name=name, number=number, type=PROTOBUF_TYPES.get(form, 1), label=1 if form in PROTOBUF_TYPES else 3)
    pool = descriptor_pool.DescriptorPool()
    for each in files.file[::-1]:
        pool.Add(each)
    message = message_factory.GetMessageClass(pool.FindMessageTypeByName(f"foxglove.{kind}"))(**values)
    message.timestamp.seconds, message.timestamp.nanos = divmod(stamp, 10**9)
    return files.SerializeToString(), message.SerializeToString()


def as_json(kind, stamp, values):
    time = dict(zip(("sec", "nsec"), divmod(stamp, 10**9), strict=True))
    return b"{}", json.dumps(
        values | {"timestamp": time}, default=lambda data: base64.b64encode(data).decode()
    ).encode()


def write_mcap(path, rows, profile=""):
    """Rows of topic, schema name, schema encoding, schema, message encoding, time and message."""
    with path.open("wb") as file:
        writer, channels = McapWriter(file), {}
        writer.start(profile)
        for topic, name, language, schema, encoding, time, data in rows:
            if topic not in channels:
                channels[topic] = writer.register_channel(
                    topic, encoding, writer.register_schema(name, language, schema)
                )
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def write_ros(path, rows, encoding):
    ros1 = encoding == "ros1"
    store, connections = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY), {}
    storage = rosbag2.StoragePlugin.SQLITE3 if encoding == "sqlite" else rosbag2.StoragePlugin.MCAP
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8, storage_plugin=storage) as writer:
        for topic, kind, stamp, values in rows:
            name = f"foxglove_msgs/msg/{kind}"
            if topic not in connections:
                fields = "builtin_interfaces/Time timestamp\nstring frame_id\n" + FIELDS[kind]
                store.register(get_types_from_msg(fields, name))
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            arrays = [
                np.frombuffer(each, np.uint8)
                if isinstance(each, bytes)
                else np.array(each)
                if isinstance(each, list)
                else each
                for each in values.values()
            ]
            message = store.types[name](store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9)), "", *arrays)
            pack = store.serialize_ros1 if ros1 else store.serialize_cdr
            writer.write(connections[topic], stamp + LATENCY, pack(message, name))
    return path


def write(folder, rows, encoding="cdr"):
    if encoding not in ("protobuf", "json"):
        return write_ros(folder / "a.bag" if encoding == "ros1" else folder / "a", rows, encoding)
    packed = [(row, *(protobuf if encoding == "protobuf" else as_json)(*row[1:])) for row in rows]
    return write_mcap(
        folder / "a.mcap",
        [
            (row[0], f"foxglove.{row[1]}", encoding, schema, encoding, row[2] + LATENCY, data)
            for row, schema, data in packed
        ],
    )


def assert_pictures(frames, numbers=range(8)):
    assert [frame.stamp_ns for frame in frames] == [STAMPS[number] for number in numbers]
    for frame, number in zip(frames, numbers, strict=True):
        errors = [abs(frame.left.astype(int) - each.left).mean() for each in TRUE]
        assert np.argmin(errors) == number and min(errors) < 4


@pytest.mark.parametrize("encoding", ["cdr", "sqlite", "ros1", "protobuf", "json"])
@pytest.mark.parametrize("kind", ["RawImage", "CompressedImage", "CompressedVideo"])
def test_images_with_their_calibration(tmp_path, kind, encoding):
    frames, _ = read(write(tmp_path, [calibration_row(), *image_rows(kind)], encoding))
    assert_pictures(frames)
    assert frames[0].camera.fx == CAMERA.fx


def test_a_message_without_a_stamp_gets_its_log_time(tmp_path):
    rows = [
        (topic, f"foxglove.{kind}", "", b"", "json", stamp, as_json(kind, 0, values)[1])
        for topic, kind, stamp, values in image_rows("CompressedImage")
    ]
    assert_pictures(read(write_mcap(tmp_path / "a.mcap", rows))[0])


def test_video_that_starts_between_key_frames(tmp_path):
    frames, notices = read(write(tmp_path, image_rows("CompressedVideo")[1:]))
    assert_pictures(frames, range(4, 8))
    assert "3 frames of the video on /front/image" in notices


def test_video_without_a_key_frame_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"/front/image.*key frame"):
        read(write(tmp_path, image_rows("CompressedVideo")[1:4]))


def test_video_without_a_decoder_names_the_topic_and_the_extra(tmp_path, monkeypatch):
    bag = write(tmp_path, image_rows("CompressedVideo"))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"/front/image is h264.*'video' extra"):
        read(bag)


def test_h265_in_a_compressed_image(tmp_path):
    rows = [row for row in messages() if "left/image" in row[0]]
    for row, packet in zip(rows, packets("libx265", **{"x265-params": "log-level=none:bframes=0"}), strict=True):
        row[1] = "sensor_msgs/msg/CompressedImage"
        row[3] = {"header": row[3]["header"], "format": "hevc", "data": np.frombuffer(packet, np.uint8)}
    assert_pictures(read(bag_of(tmp_path / "bag", rows))[0])


def test_vp9_from_ffmpeg_image_transport(tmp_path):
    kind, store = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket", get_typestore(Stores.ROS2_JAZZY)
    fields = "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags\n"
    store.register(get_types_from_msg(fields + "bool is_bigendian\nuint8[] data", kind))
    rows = []
    for stamp, packet in zip(STAMPS, packets("libvpx-vp9", deadline="realtime"), strict=True):
        head = build("std_msgs/msg/Header", header(stamp, "camera"))
        message = store.types[kind](head, 480, 216, "libvpx-vp9", 0, 0, False, np.frombuffer(packet, np.uint8))
        rows.append(("/image/ffmpeg", kind, "ros2msg", b"", "cdr", stamp, bytes(store.serialize_cdr(message, kind))))
    assert_pictures(read(write_mcap(tmp_path / "a.mcap", rows))[0])


def standard_rows(encoding="cdr"):
    for topic, kind, time, values in messages():
        data = serialise(kind, values)
        if encoding == "ros1":
            data, kind = bytes(typestore().cdr_to_ros1(data, kind)), kind.replace("/msg", "")
        yield topic, kind, "ros2msg", b"", encoding, time, data


def test_a_video_beside_a_cameras_own_images_is_no_second_camera(tmp_path):
    rows = [row for row in standard_rows() if "right" not in row[0]]
    video = ("/stereo/left/video", "foxglove.CompressedVideo", "", b"", "json", STAMPS[0], b"{}")
    assert_pictures(read(write_mcap(tmp_path / "a.mcap", [video, *rows]))[0])


def test_a_ros_1_bag_converted_to_mcap(tmp_path):
    frames, _ = read(write_mcap(tmp_path / "a.mcap", standard_rows("ros1"), "ros1"))
    assert_pictures(frames)
    assert frames[0].camera == CAMERA


def test_frame_transforms_give_the_mount(tmp_path):
    link = {"parent_frame_id": "base_link", "child_frame_id": on(messages(), "left/image")[0]["header"]["frame_id"]}
    link |= {"translation": {"x": 2, "z": 1.2}, "rotation": {"x": -0.5, "y": 0.5, "z": -0.5, "w": 0.5}}
    tf = ("/tf", "foxglove.FrameTransforms", "", b"", "json", STAMPS[0], json.dumps({"transforms": [link]}).encode())
    rows = [row for row in standard_rows() if "tf" not in row[0]]
    assert read(write_mcap(tmp_path / "a.mcap", [tf, *rows]))[0][0].ground.height == pytest.approx(1.2)


def test_a_damaged_message_is_skipped(tmp_path):
    rows = image_rows("RawImage")
    rows[2][3]["width"] = "wide"
    frames, notices = read(write(tmp_path, rows, "json"))
    assert len(frames) == 7 and "damaged" in notices


def test_translated_rows_can_be_played(tmp_path):
    files = BagFiles(write(tmp_path, image_rows("RawImage"), "ros1"), Notices())
    _, kind, _, data = next(files.rows(files.types))
    assert typestore().deserialize_cdr(files.as_cdr(kind, data), "sensor_msgs/msg/Image").width == 480


def test_images_in_another_encoding_are_named(tmp_path):
    row = ("/front/image", "foxglove.RawImage", "flatbuffer", b"", "flatbuffer", 1, b"data")
    with pytest.raises(InputError, match=r"/front/image are foxglove\.RawImage in flatbuffer.*republish"):
        read(write_mcap(tmp_path / "a.mcap", [row]))
