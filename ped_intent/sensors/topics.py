"""Finds the camera and odometry topics among those of a bag or a live graph."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ..core.config import InputConfig
from ..core.errors import InputError
from ..core.parameters import did_you_mean
from .facing import YAWS, faces_away, is_corner_camera, named_yaw, words_of
from .motion_topics import MOTIONS, POSES, STEERING_REPORTS, find_odometry, find_steering

IMAGES = ("Image", "CompressedImage")
TF_TOPICS = ("/tf_static", "/tf")
# All that the default instance publishes, and the images of an instance in any other namespace.
_OWN_OUTPUT = re.compile(r"^/ped_intent/|/ped_intent/(.+/)?((left|right)/image_rect|disparity|overlay)(/\w+)?$")
# What image_transport and its plugins advertise below an image, the best first.
_TRANSPORTS = ("", "compressedDepth", "compressed", "ffmpeg", "foxglove", "h264", "zstd", "theora", "nitros")
_UNREADABLE = ("zstd", "theora", "nitros")
_PARTNERS = {
    "left": "right",
    "Left": "Right",
    "infra1": "infra2",
    "fisheye1": "fisheye2",
    "cam0": "cam1",
    "image_00": "image_01",
    "image_02": "image_03",
    "camera_00": "camera_01",
    "camera_02": "camera_03",
}
_DEPTH = re.compile(
    r"(depth(?!ai)|disparity)(?!.*/(color|rgb|left|right|infra\d?|ir)/)|stereo/image_raw$", re.IGNORECASE
)
_SIDE_BY_SIDE = re.compile(r"stereo(_raw)?/(image_(rect|raw)_color|color/(rect|raw)/image)|side_by_side")
_NO_CAMERA = re.compile(r"confidence|overlay|debug|theora|mask|/passthrough/|/preview/|/nn/")
_VARIANT_WORDS = re.compile(r"colou?r|gr[ae]y|mono|rgb|raw|rect(ified)?|compressed|image|[_/]")
_ROLE_WORDS = re.compile(
    r"depth|disparity|registered|aligned|converted|to|stereo|left|right|infra\d?|ir|colou?r|gr[ae]y|mono|rgb|raw|"
    r"rect(ified)?|images?|map|"
)


@dataclass(frozen=True)
class Topics:
    """An empty name is a role that nothing fills. Both cameras may share one CameraInfo topic."""

    left: str
    right: str = ""
    depth: str = ""
    left_info: str = ""
    right_info: str = ""
    odometry: str = ""
    depth_info: str = ""
    steering: str = ""
    odometry_is_pose: bool = False
    guessed: bool = field(default=False, compare=False)  # nothing but its being there says that it is the right camera
    remarks: tuple[str, ...] = field(default=(), compare=False)  # on what was passed over

    @property
    def rectified(self) -> bool:
        # KITTI converters publish the rectified images as image_raw, with the raw cameras' distortion.
        return bool(re.search(r"(?<![a-z])rect|^/kitti", self.left.lower()))

    @property
    def side_by_side(self) -> bool:
        return not self.right and bool(_SIDE_BY_SIDE.search(self.left))

    def roles(self) -> dict[str, str]:
        return {role: topic for role, topic in vars(self).items() if topic and isinstance(topic, str)}


def is_own_output(topic: str) -> bool:
    return bool(_OWN_OUTPUT.search(topic))


def _split(topic: str) -> tuple[str, str]:
    """The image's own name, and its transport."""
    name, _, last = topic.rpartition("/")
    return (name, last) if name and last in _TRANSPORTS else (topic, "")


def _preference(topic: str) -> tuple[bool, int, bool, bool, int]:
    """Beside image_rect_color, the image_rect of image_proc is grey."""
    name, transport = _split(topic)
    transport = transport or ("compressed" if name.endswith("compressed") else "")
    grey, colour = re.search(r"gr[ae]y|mono|_00", name), re.search(r"rect_colou?r", name)
    return "rect" not in name, _TRANSPORTS.index(transport), bool(grey), not colour, len(topic)


def _readable(images: Sequence[str]) -> tuple[list[str], list[str]]:
    """Camera topics and depth topics. compressedDepth is advertised below every image, but speaks only for depth."""
    names = [_split(topic)[0] for topic in images]
    cameras, depths = [], []
    for topic in images:
        name, transport = _split(topic)
        if transport in _UNREADABLE:
            continue
        if _DEPTH.search(name) or (transport == "compressedDepth" and names.count(name) == 1):
            depths.append(topic)
        elif transport != "compressedDepth":
            cameras.append(topic)
    return cameras, depths


def _partner(topic: str, cameras: Sequence[str]) -> str:
    """By the same transport, if it has that."""
    if is_corner_camera(topic, cameras):
        return ""
    name, transport = _split(topic)
    for other in (name.replace(left, right) for left, right in _PARTNERS.items() if left in name):
        if found := [each for each in cameras if _split(each)[0] == other]:
            return min(found, key=lambda each: (_split(each)[1] != transport, _preference(each)))
    return ""


def _rigs(cameras: Sequence[str]) -> list[str]:
    """The best left image of each stereo pair, or where there is none, of each camera."""
    groups: dict[str, list[str]] = {}
    pairs = [topic for topic in cameras if _partner(topic, cameras)]
    for topic in pairs or cameras:
        rig = re.split("|".join(_PARTNERS), topic)[0] if pairs else topic
        groups.setdefault(_VARIANT_WORDS.sub("", rig), []).append(topic)
    return sorted(min(variants, key=_preference) for variants in groups.values())


def _left_camera(cameras: Sequence[str], instance: str, passed_over: Collection[str]) -> str:
    """An instance takes the camera that shares its name. Of a ring of cameras, the default one takes the front."""
    ring = any(is_corner_camera(topic, cameras) for topic in cameras)
    name = instance or ("front" if ring else "")
    named = [topic for topic in cameras if _bears_name(topic, name)]
    rigs = _rigs([topic for topic in named if not is_corner_camera(topic, named)] or cameras)
    fitting = [topic for topic in rigs if topic not in passed_over and not faces_away(instance, named_yaw(topic))]
    if rigs and not fitting:
        raise InputError(
            f"this instance is '{instance}', but by its name or by TF {rigs[0]} looks the other way: "
            "start the right camera, or name this one with camera_namespace"
        )
    if len(fitting) > 1:
        raise InputError(
            f"several cameras were found ({', '.join(fitting)}): choose with input.camera_namespace or input.left_topic"
        )
    return fitting[0] if fitting else ""


def _bears_name(topic: str, name: str) -> bool:
    def meanings(text: str) -> set[str | float]:
        return {YAWS.get(word, word) for word in words_of(text)}

    return bool(name) and meanings(name) <= meanings(topic)


def _info_for(image: str, infos: Sequence[str]) -> str:
    """The CameraInfo in the image's own namespace, or failing that one named for the same side."""
    beside = [info for info in infos if image.startswith(info.rsplit("/", 1)[0] + "/")]
    sides = {word for pair in _PARTNERS.items() for word in pair if word in image}
    same_side = [info for info in infos if any(word in info for word in sides)]
    ranked = (
        [info for info in beside if info in same_side or not sides]
        or same_side
        or (infos if len(infos) == 1 and not sides else [])
    )
    return (
        max(
            ranked,
            key=lambda info: (len(set(re.split("[/_]", info)) & set(re.split("[/_]", image))), -len(info)),
            default="",
        )
        if image
        else ""
    )


def _infos_for_pair(left: str, right: str, infos: Sequence[str]) -> tuple[str, str]:
    """Two images in one namespace, such as left_image and right_image, get one camera_info from image_transport."""
    own = _info_for(left, infos), _info_for(right, infos)
    shared = [info for info in infos if all(each.startswith(info.rsplit("/", 1)[0] + "/") for each in (left, right))]
    return own if any(own) or not shared else (max(shared, key=len),) * 2


def _infos_for_halves(image: str, infos: Sequence[str]) -> tuple[str, str]:
    """Of the cameras whose views a side-by-side image holds."""
    left, right = (_info_for(re.sub("stereo(?!.*stereo)", side, image), infos) for side in ("left", "right"))
    return (left, right) if left != right else (_info_for(image, infos), "")


def _device(topic: str) -> set[str]:
    """The words of a name that say whose image it is, and not which."""
    return {word for word in re.split("[/_]", _split(topic)[0].lower()) if not _ROLE_WORDS.fullmatch(word)}


def _depth_for(left: str, depths: Sequence[str], kinds: Mapping[str, str]) -> tuple[str, list[str]]:
    """With remarks. A depth camera's colour sensor has a viewpoint of its own, and needs depth aligned to it."""
    own = [topic for topic in depths if _device(topic) <= _device(left) or _device(left) <= _device(topic)]
    words = "aligned_depth_to_color|registered" if "/color/" in left else "^(?!.*aligned_depth_to_color)"
    if fitting := [topic for topic in own if kinds[topic] == "DisparityImage" or re.search(words, topic)]:
        ranks = {topic: (len(_device(topic) ^ _device(left)), _TRANSPORTS.index(_split(topic)[1])) for topic in fitting}
        return min(fitting, key=lambda topic: (ranks[topic], topic)), []
    if own:
        return "", [
            f"the depth on {min(own)} is not aligned with {left}, and is not used: "
            "have the driver align it, or name it as input.depth_topic to have it registered"
        ]
    return "", [
        f"the depth on {min(depths)} seems to be another camera's than {left}, and is not used: "
        "if it is this one's, name it as input.depth_topic"
    ] if depths else []


def _depth_info(depth: str, infos: Sequence[str]) -> str:
    """Only one right beside it can be its own."""
    name = _split(depth)[0]
    return next((info for info in infos if info.rpartition("/")[0] in (name, name.rpartition("/")[0])), "")


def _no_camera(prefix: str, images: Sequence[str]) -> InputError:
    if packed := [topic for topic in images if _split(topic)[1] in _UNREADABLE]:
        return InputError(
            f"{packed[0]} uses the {_split(packed[0])[1]} transport, which is not supported: "
            "record the raw or compressed topic, or convert it with image_transport's republish"
        )
    return InputError(
        f"no camera image was found under '{prefix}' (image topics: {', '.join(images) or 'none'}): "
        "set input.camera_namespace or input.left_topic"
    )


def find_topics(
    types: Mapping[str, str], config: InputConfig, instance: str = "", passed_over: Collection[str] = ()
) -> Topics:
    """`types` maps each topic to its message type.

    `instance` names a graph that is not the default one, and `passed_over` are cameras known not to be its own.
    """
    kinds = {topic: kind.rsplit("/", 1)[-1] for topic, kind in types.items() if not is_own_output(topic)}
    prefix = f"/{config.camera_namespace.strip('/')}/".replace("//", "/")
    near = [topic for topic in kinds if f"/{topic.lstrip('/')}".startswith(prefix)]
    images, infos = ([topic for topic, kind in kinds.items() if kind in each] for each in (IMAGES, ("CameraInfo",)))
    cameras, depths = _readable([topic for topic in images if topic in near])
    cameras = [topic for topic in cameras if not _NO_CAMERA.search(topic)]
    depths += [topic for topic in near if kinds[topic] == "DisparityImage"]

    def given(name: str, *allowed: str) -> str:
        wanted, fitting = getattr(config, name), [topic for topic, kind in kinds.items() if kind in allowed]
        match = next((topic for topic in fitting if topic.strip("/") == wanted.strip("/")), "")
        if wanted not in ("", "none") and not match:
            raise InputError(
                f"input.{name} is '{wanted}', but no such {' or '.join(allowed)} topic exists; there are: "
                f"{', '.join(fitting) or 'none'}{did_you_mean(wanted, fitting)}"
            )
        return match

    single_views = [topic for topic in cameras if not _SIDE_BY_SIDE.search(topic)]
    instance = "" if config.camera_namespace or config.left_topic else instance
    if not (left := given("left_topic", *IMAGES) or _left_camera(single_views or cameras, instance, passed_over)):
        raise _no_camera(prefix, images)
    depth, remarks, right = given("depth_topic", "DisparityImage", *IMAGES), list[str](), ""
    if not depth and config.right_topic != "none":
        right = given("right_topic", *IMAGES) or _partner(left, [each for part in _readable(images) for each in part])
    halves = not right and not depth and bool(_SIDE_BY_SIDE.search(left))
    if not (right or halves or config.depth_topic):
        depth, remarks = _depth_for(left, depths, kinds)
    left_info, right_info = (
        _infos_for_pair(left, right, infos)
        if right
        else _infos_for_halves(left, infos)
        if halves
        else (_info_for(left, infos), "")
    )
    left_info = given("left_info_topic", "CameraInfo") or left_info
    if not depth and config.right_topic != "none":
        right_info = given("right_info_topic", "CameraInfo") or right_info
    depth_info = _depth_info(depth, infos) if depth and kinds[depth] in IMAGES else ""
    odometry = given("odometry_topic", *MOTIONS, *POSES, "TFMessage")
    if not config.odometry_topic:
        odometry, on_odometry = find_odometry(kinds, left, images)
        remarks += on_odometry
    steering = given("steering_topic", *STEERING_REPORTS)
    if not config.steering_topic and config.odometry_topic != "none":
        steering = find_steering(kinds)
    if guessed := bool(instance) and not _bears_name(left, instance):
        remarks.append(f"the instance '{instance}' takes {left} for want of another: confirm it with camera_namespace")
    return Topics(
        left,
        right,
        depth,
        left_info,
        right_info * (not depth and config.right_topic != "none"),
        odometry,
        depth_info * (depth_info != left_info),
        steering * (steering != odometry),
        kinds.get(odometry) in POSES,
        guessed,
        tuple(remarks),
    )
