"""Finds the camera and odometry topics among those of a bag or a live graph."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..core.config import InputConfig
from ..core.errors import InputError
from ..core.parameters import did_you_mean

IMAGES = ("Image", "CompressedImage")
TWISTS = ("TwistStamped", "TwistWithCovarianceStamped")
TF_TOPICS = ("/tf_static", "/tf")
OWN_PREFIX = "/ped_intent/"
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
_DEPTH = re.compile(r"depth|disparity|stereo/image_raw(/|$)", re.IGNORECASE)
_NO_CAMERA = re.compile(r"confidence|overlay|debug|theora|mask|stereo(_raw)?/image_(rect|raw)_color")
_VARIANT_WORDS = re.compile(r"colou?r|gr[ae]y|mono|rgb|raw|rect(ified)?|compressed|image|[_/]")


@dataclass(frozen=True)
class Topics:
    """An empty name is a role that nothing fills."""

    left: str
    right: str = ""
    depth: str = ""
    left_info: str = ""
    right_info: str = ""
    odometry: str = ""

    @property
    def rectified(self) -> bool:
        # KITTI converters publish the rectified images as image_raw, with the raw cameras' distortion.
        return bool(re.search(r"(?<![a-z])rect|^/kitti", self.left.lower()))

    def roles(self) -> dict[str, str]:
        return {role: topic for role, topic in vars(self).items() if topic}


def _preference(topic: str) -> tuple[bool, bool, bool, int]:
    return "rect" not in topic, topic.endswith("compressed"), bool(re.search(r"gr[ae]y|mono|_00", topic)), len(topic)


def _one(groups: Mapping[str, Sequence[str]], what: str, cure: str) -> str:
    """The best variant of the only candidate."""
    best = sorted(min(variants, key=_preference) for variants in groups.values())
    if len(best) > 1:
        raise InputError(f"several {what} were found ({', '.join(best)}): choose with {cure}")
    return best[0] if best else ""


def _partner(topic: str, cameras: Sequence[str]) -> str:
    names = (topic.replace(left, right) for left, right in _PARTNERS.items() if left in topic)
    transports = (each for name in names for each in (name, f"{name}/compressed", name.removesuffix("/compressed")))
    return next((name for name in transports if name in cameras), "")


def _left_camera(cameras: Sequence[str]) -> str:
    groups: dict[str, list[str]] = {}
    pairs = [topic for topic in cameras if _partner(topic, cameras)]
    for topic in pairs or cameras:
        rig = re.split("|".join(_PARTNERS), topic)[0] if pairs else topic
        groups.setdefault(_VARIANT_WORDS.sub("", rig), []).append(topic)
    return _one(groups, "cameras", "input.camera_namespace or input.left_topic")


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


def _depth_for(left: str, depths: Sequence[str], kinds: Mapping[str, str]) -> str:
    """A depth camera's colour sensor has a viewpoint of its own, and needs depth that was aligned to it."""
    words = "aligned_depth_to_color|registered" if "/color/" in left else "^(?!.*aligned_depth_to_color)"
    fitting = [topic for topic in depths if kinds[topic] == "DisparityImage" or re.search(words, topic)]
    return min(fitting, key=lambda topic: (kinds[topic] == "CompressedImage", topic), default="")


def _odometry(kinds: Mapping[str, str]) -> str:
    for wanted in (("Odometry",), TWISTS):
        found = [topic for topic, kind in kinds.items() if kind in wanted and not re.search("cmd|command", topic)]
        if found:
            return (
                "/odom"
                if "/odom" in found
                else _one({topic: [topic] for topic in found}, "ego-motion topics", "input.odometry_topic")
            )
    return ""


def find_topics(types: Mapping[str, str], config: InputConfig) -> Topics:
    """`types` maps each topic to its message type."""
    kinds = {topic: kind.rsplit("/", 1)[-1] for topic, kind in types.items() if not topic.startswith(OWN_PREFIX)}
    prefix = f"/{config.camera_namespace.strip('/')}/".replace("//", "/")
    near = [topic for topic in kinds if f"/{topic.lstrip('/')}".startswith(prefix)]
    depths = [
        topic for topic in near if kinds[topic] == "DisparityImage" or (kinds[topic] in IMAGES and _DEPTH.search(topic))
    ]
    cameras = [
        topic for topic in near if kinds[topic] in IMAGES and topic not in depths and not _NO_CAMERA.search(topic)
    ]
    infos = [topic for topic, kind in kinds.items() if kind == "CameraInfo"]

    def given(name: str, *allowed: str) -> str:
        wanted, fitting = getattr(config, name), [topic for topic, kind in kinds.items() if kind in allowed]
        match = next((topic for topic in fitting if topic.strip("/") == wanted.strip("/")), "")
        if wanted not in ("", "none") and not match:
            raise InputError(
                f"input.{name} is '{wanted}', but no such {' or '.join(allowed)} topic exists; there are: "
                f"{', '.join(fitting) or 'none'}{did_you_mean(wanted, fitting)}"
            )
        return match

    left = given("left_topic", *IMAGES) or _left_camera(cameras)
    if not left:
        seen = ", ".join(topic for topic, kind in kinds.items() if kind in IMAGES) or "none"
        raise InputError(
            f"no camera image was found under '{prefix}' (image topics: {seen}): "
            "set input.camera_namespace or input.left_topic"
        )
    depth = given("depth_topic", "DisparityImage", *IMAGES)
    right = (
        ""
        if depth or config.right_topic == "none"
        else given("right_topic", *IMAGES) or _partner(left, [topic for topic in kinds if kinds[topic] in IMAGES])
    )
    if not (right or config.depth_topic):
        depth = _depth_for(left, depths, kinds)
    return Topics(
        left,
        right,
        depth,
        given("left_info_topic", "CameraInfo") or _info_for(left, infos),
        (given("right_info_topic", "CameraInfo") or _info_for(right, infos)) if right else "",
        "" if config.odometry_topic == "none" else given("odometry_topic", "Odometry", *TWISTS) or _odometry(kinds),
    )
