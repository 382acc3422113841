"""The topics that real drivers advertise, with every transport that Jazzy puts beside an image."""

import pytest
from support import config

from ped_intent.core.errors import InputError
from ped_intent.sensors.topics import find_topics

TRANSPORTS = {
    "": "Image",
    "/compressed": "CompressedImage",
    "/compressedDepth": "CompressedImage",
    "/zstd": "CompressedImage",
    "/theora": "Packet",
}


def advertised(prefix, *images):
    types = {f"{prefix}/{name}{ending}": kind for name in images for ending, kind in TRANSPORTS.items()}
    return types | {f"{prefix}/{name}".rsplit("/", 1)[0] + "/camera_info": "CameraInfo" for name in images}


def found(types, instance="", **settings):
    return find_topics(types, config(**settings).input, instance)


ZED_4 = [
    f"{side}{raw}/image_{'raw' if raw else 'rect'}_{tone}"
    for side in ("left", "right", "rgb")
    for raw in ("", "_raw")
    for tone in ("color", "gray")
] + ["stereo/image_rect_color", "stereo_raw/image_raw_color", "depth/depth_registered", "confidence/confidence_map"]
ZED_5 = [
    f"{side}/{tone}/{raw}/image"
    for side in ("left", "right", "rgb")
    for tone in ("color", "gray")
    for raw in ("rect", "raw")
] + ["stereo/color/rect/image", "stereo/color/raw/image", "depth/depth_registered", "roi_mask/image"]
IMAGE_PROC = ["image_raw", "image_mono", "image_color", "image_rect", "image_rect_color"]
REALSENSE = ["color/image_raw", "depth/image_rect_raw"]
RIGS = {
    "ZED 4": (ZED_4, "left/image_rect_color", "right/image_rect_color"),
    "ZED 5": (ZED_5, "left/color/rect/image", "right/color/rect/image"),
    "ZED 5, default": (
        ["rgb/color/rect/image", "depth/depth_registered"],
        "rgb/color/rect/image",
        "depth/depth_registered",
    ),
    "ZED 5, side by side": (["stereo/color/rect/image", "stereo/color/raw/image"], "stereo/color/rect/image", ""),
    "OAK-D, default": (
        ["rgb/image_raw", "rgb/image_rect", "rgb/preview/image_raw", "stereo/image_raw", "nn/passthrough/image_raw"],
        "rgb/image_rect",
        "stereo/image_raw",
    ),
    "OAK-D, pair": (
        ["rgb/image_raw", "stereo/image_raw", "left/image_rect", "right/image_rect"],
        "left/image_rect",
        "right/image_rect",
    ),
    "OAK-D, with a net": (["rgb/image_raw", "nn/image_raw"], "rgb/image_raw", ""),
    "RealSense, default": (REALSENSE, "color/image_raw", ""),
    "RealSense, aligned": (
        [*REALSENSE, "aligned_depth_to_color/image_raw"],
        "color/image_raw",
        "aligned_depth_to_color/image_raw",
    ),
    "RealSense, infrared": (
        [*REALSENSE, "infra1/image_rect_raw", "infra2/image_rect_raw"],
        "infra1/image_rect_raw",
        "infra2/image_rect_raw",
    ),
    "stereo_image_proc": (
        [f"{side}/{name}" for side in ("left", "right") for name in IMAGE_PROC],
        "left/image_rect_color",
        "right/image_rect_color",
    ),
    "image_proc": (IMAGE_PROC, "image_rect_color", ""),
    "one camera": (["image_raw"], "image_raw", ""),
}


@pytest.mark.parametrize("prefix", ["/rig/node", "/depthai"])
@pytest.mark.parametrize("rig", RIGS)
def test_the_drivers_topics_are_found(rig, prefix):
    images, left, partner = RIGS[rig]
    topics = found(advertised(prefix, *images))
    assert (topics.left, topics.right or topics.depth) == (f"{prefix}/{left}", partner and f"{prefix}/{partner}")
    assert topics.left_info == topics.left.rsplit("/", 1)[0] + "/camera_info"


def test_a_bag_of_the_compressed_transports():
    types = advertised("/oak", "rgb/image_raw", "stereo/image_raw")
    topics = found({topic: kind for topic, kind in types.items() if kind != "Image"})
    assert (topics.left, topics.depth) == ("/oak/rgb/image_raw/compressed", "/oak/stereo/image_raw/compressedDepth")


def test_a_transport_that_cannot_be_read_is_named():
    with pytest.raises(InputError, match=r"zstd transport.*republish"):
        found({"/front/image_raw/zstd": "CompressedImage"})


def test_depth_that_is_not_aligned_is_named():
    assert "not aligned" in found(advertised("/camera", *REALSENSE)).remarks[0]


def test_another_cameras_depth_is_passed_over_and_named():
    types = advertised("/front", "image_raw") | advertised("/rear", "depth/image_rect")
    assert found(types).depth == "" and "another camera's" in found(types).remarks[0]


def test_a_cameras_own_depth_wins_over_anothers():
    types = advertised("/front", "image_raw") | advertised("/rear", "depth/image_rect")
    assert found(types | advertised("/front", "depth/image_rect")).depth == "/front/depth/image_rect"


def test_a_goal_is_not_the_cars_pose():
    types = advertised("/zed", "image_raw") | {"/goal_pose": "PoseStamped", "/initialpose": "PoseWithCovarianceStamped"}
    assert found(types).odometry == ""
    poses = {"/zed/zed_node/pose": "PoseStamped", "/zed/zed_node/pose_with_covariance": "PoseWithCovarianceStamped"}
    assert found(types | poses).odometry == "/zed/zed_node/pose"


@pytest.mark.parametrize("instance", ["/ped_intent", "/front/ped_intent", "/ped_intent/front", "/car/ped_intent/rear"])
def test_no_instances_output_is_taken_for_a_camera(instance):
    ours = advertised(instance, "left/image_rect", "right/image_rect") | {f"{instance}/disparity": "DisparityImage"}
    topics = found(ours | advertised("/usb", "image_raw"))
    assert (topics.left, topics.right, topics.depth, topics.remarks) == ("/usb/image_raw", "", "", ())


def zed(name):
    return advertised(f"/{name}/zed_node", *ZED_4) | {f"/{name}/zed_node/odom": "Odometry"}


AUTOWARE = {
    "/localization/pose_twist_fusion_filter/kinematic_state": "Odometry",
    "/localization/kinematic_state": "Odometry",
    "/vehicle/status/velocity_status": "VelocityReport",
    "/vehicle/status/steering_status": "SteeringReport",
}


@pytest.mark.parametrize(("instance", "camera"), [("front", "zed_front"), ("rear", "zed_rear"), ("back", "zed_rear")])
def test_each_of_two_zeds_gives_its_instance_the_camera_and_the_odometry(instance, camera):
    topics = found(zed("zed_front") | zed("zed_rear"), instance)
    assert topics.left.startswith(f"/{camera}/") and not topics.guessed
    assert topics.odometry == f"/{camera}/zed_node/odom" and topics.odometry in topics.remarks[0]


@pytest.mark.parametrize(
    ("others", "odometry"),
    [
        (AUTOWARE, "/localization/kinematic_state"),
        ({"/vehicle/status/velocity_status": "VelocityReport"}, "/vehicle/status/velocity_status"),
        ({"/gps/odom": "Odometry", "/odometry/filtered": "Odometry"}, "/odometry/filtered"),
        ({"/gps/vel": "TwistStamped", "/ackermann_cmd": "AckermannDriveStamped"}, "/zed/zed_node/odom"),
    ],
    ids=["Autoware", "wheel speed", "a filter", "no satellite's twist and no command"],
)
def test_the_vehicles_own_motion_wins_over_the_cameras(others, odometry):
    assert found(zed("zed") | others).odometry == odometry


def test_steering_is_read_beside_any_odometry():
    assert found(zed("zed") | AUTOWARE).steering == "/vehicle/status/steering_status"
    assert found(zed("zed") | AUTOWARE, input__steering_topic="none").steering == ""


def test_the_front_instance_waits_while_only_the_rear_camera_is_up():
    with pytest.raises(InputError, match="looks the other way"):
        found(zed("zed_rear"), "front")
    assert found(zed("zed_rear"), "front", input__camera_namespace="/zed_rear").left


def test_a_camera_that_is_taken_for_want_of_another_is_called_a_guess():
    topics = found(zed("zed"), "front")
    assert topics.guessed and "for want of another" in topics.remarks[0]


@pytest.mark.parametrize(("instance", "camera"), [("", "front"), ("rear", "back"), ("front_left", "front_left")])
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_a_ring_of_cameras_is_no_stereo_pair(instance, camera, case):
    names = [case(f"cam_{end}{side}") for end in ("front", "back") for side in ("", "_left", "_right")]
    topics = found({topic: kind for name in names for topic, kind in advertised(f"/{name}", "image").items()}, instance)
    prefix = case(f"/cam_{camera}")
    assert (topics.left, topics.left_info, topics.right) == (f"{prefix}/image", f"{prefix}/camera_info", "")
