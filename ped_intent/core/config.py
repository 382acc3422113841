"""Every parameter of the system."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from .errors import InputError
from .parameters import Section, Spec, check_format_version, did_you_mean, parameter
from .rig_config import InputConfig, MountConfig
from .shedding import Shed

FORMAT_VERSION = 1
MAX_IMAGE_SIDE = 8192  # px; a larger image is taken for a damaged header
MIN_IMAGE_SIDE = 64  # px; a smaller one holds no person to find
MAX_HORIZON = 10.0
VARIANTS = ("sc+hsv+ac", "sc+hsv", "hsv", "sc", "slds", "lds")


@dataclass(frozen=True)
class StereoConfig(Section):
    min_range: float = parameter(3.0, "Nearest distance matched.", "m", (0.5, 20))
    coarse_width: int = parameter(440, "The whole image is matched at no more than this width.", "px", (160, 4096))
    road_interval: float = parameter(0.11, "Least time between frames on which curbs are measured.", "s", (0, 0.2))
    refine_road: bool = parameter(True, "Match the road again, finely, for the curb stage.")


@dataclass(frozen=True)
class DetectionConfig(Section):
    detector: str = parameter("compact", "The shipped net, or OpenCV's HOG.", choices=("compact", "hog"))
    model: str = parameter("", "A compact detector of your own training.")
    verifier: str = parameter("", "A verifier of your own training. The shipped one serves only the shipped detector.")
    reviewer: str = parameter("", "A wide verifier of your own, for boxes that stay undecided. 'none': they stay so.")
    night_model: str = parameter("", "A detector of your own for dark pictures. 'none': the day's serves there too.")
    legs_model: str = parameter("", "A legs net of your own training. 'none': a rule lengthens wide, cut-off boxes.")
    yolox_model: str = parameter("", "A YOLOX ONNX file. When set, it is the detector.")
    min_height: float = parameter(
        40.0,
        "Shortest person to find surely; the search reaches two thirds of it. Time grows with the inverse square.",
        "px",
        (16, 1000),
    )
    max_range: float = parameter(
        33.0,
        "With depth or a wide lens, the search is scaled for adults at this range, if they exceed min_height.",
        "m",
        (5, 300),
    )
    look_ahead: bool = parameter(True, "Above 30 km/h, search the car's far path again, enlarged.")
    min_score: float = parameter(0.2, "Weaker boxes are dropped.", "", (0.01, 1))
    every: int = parameter(1, "Run the detector on every nth frame.", "frames", (1, 30))
    sweep_interval: float = parameter(
        0.1,
        "The longest time between two searches of the whole picture. 0 searches every frame.",
        "s",
        (0, 0.2),
    )
    stereo_gate: bool = parameter(True, "Drop boxes that no standing person fits.")
    unknown: bool = parameter(True, "With depth, also report whatever has a person's size and is on the car's path.")


@dataclass(frozen=True)
class TrackingConfig(Section):
    setup: str = parameter(
        "detections", "Where a track's image position comes from.", choices=("detections", "dbn", "orf+kf", "orf")
    )
    start_score: float = parameter(0.58, "Score at which a box is as likely a person as not.", "", (0.01, 0.99))
    max_occlusion: float = parameter(2.5, "A hidden person keeps their track this long.", "s", (0, 10))
    coast: float = parameter(
        0.12, "An unseen person is still reported this long; three times as long behind another.", "s", (0, 10)
    )
    max_pedestrians: int = parameter(100, "Most tracks at once; the nearest are kept.", "", (1, 500))
    person_height: float = parameter(1.7, "Assumed where nothing else gives the range.", "m", (1, 2.2))
    places: str = parameter("", "An interesting-places file from 'ped-intent train places'. Empty: neutral.")


@dataclass(frozen=True)
class UpperBodyConfig(Section):
    enabled: bool = parameter(False, "Hold undetected close people, and know them again, by a 3-D appearance model.")
    min_height: float = parameter(80.0, "Shortest person it is used on.", "px", (30, 4000))
    bonnet: float = parameter(0.02, "Share of the image's height, from below, that the car itself hides.", "", (0, 0.7))
    budget: int = parameter(4, "Most people fitted in a frame, nearest first.", "", (1, 100))
    memory: float = parameter(6.0, "A lost person can get their identity back for this long.", "s", (0, 30))


@dataclass(frozen=True)
class OrientationConfig(Section):
    nets: str = parameter("cnn", "The deeper nets, or the local receptive field nets.", choices=("cnn", "lrf"))
    head_model: str = parameter("", "A head net of your own training.")
    body_model: str = parameter("", "A body net of your own training.")
    look_model: str = parameter("", "A look net of your own training. 'none': the head net alone tells a look.")
    pictorial_structure: bool = parameter(True, "Choose head and body regions together.")
    filter: str = parameter("joint", "How angles are followed over time.", choices=("joint", "independent", "none"))
    particles: int = parameter(300, "Particles a person.", "", (50, 5000))
    coupling_speed: float = parameter(
        0.4, "Above this speed the body is drawn toward the direction of travel.", "m/s", (0, 5)
    )
    budget: int = parameter(12, "Most people read in a frame, most critical first; the rest coast.", "", (1, 500))


@dataclass(frozen=True)
class HeadPoseConfig(Section):
    method: str = parameter(
        "net",
        "How close heads give pan, tilt and roll.",
        choices=("net", "texture+colour", "texture", "track-then-pose", "off"),
    )
    model: str = parameter("", "A pose net, or exemplars, of your own training.")
    min_size: float = parameter(28.0, "Smallest head it is used on.", "px", (8, 1000))
    budget: int = parameter(3, "Most heads read in a frame, most critical first.", "", (1, 100))


@dataclass(frozen=True)
class CurbConfig(Section):
    max_range: float = parameter(24.0, "How far ahead to look.", "m", (8, 60))
    min_height: float = parameter(
        0.04, "Lowest measured step that counts. Matching flattens a step to about half its height.", "m", (0.01, 0.3)
    )
    memory: float = parameter(5.0, "An unseen stretch is kept this long.", "s", (0, 60))
    map: str = parameter("", "A CSV of line_id, x, y in odom: where curbs are expected.")
    picture: bool = parameter(True, "Also find the road's edge in the picture, which is all that one camera has.")
    picture_interval: float = parameter(0.19, "Least time between frames on which it is looked for.", "s", (0, 0.3))
    model: str = parameter("", "A road net of your own training.")


@dataclass(frozen=True)
class PredictionConfig(Section):
    parameters: str = parameter(
        "", "A file from 'ped-intent fit', or 'paper' for the lateral two-mode preset. Empty: the shipped set."
    )
    variant: str = parameter(VARIANTS[0], "Which context the DBN uses.", choices=VARIANTS)
    learned_correction: bool = parameter(
        True, "Refine the full variant's roll-out from the last two seconds of motion."
    )
    horizon: float = parameter(2.0, "How far ahead to predict.", "s", (0.1, MAX_HORIZON))
    corridor_width: float = parameter(2.6, "Width of the car's corridor.", "m", (0.5, 10))
    corridor_time: float = parameter(
        4.0,
        "The corridor reaches as far as the car drives in this time: at least 8 m, or 20 m without odometry.",
        "s",
        (0.5, 20),
    )


@dataclass(frozen=True)
class VehicleConfig(Section):
    width: float = parameter(1.8, "Of the car's body.", "m", (0.2, 5))
    length: float = parameter(4.5, "Of the car's body.", "m", (0.2, 30))
    front: float = parameter(
        0.0,
        "The car's front ahead of the base frame. 0: 2 m ahead of the camera, and at most 3.8 m or at the camera.",
        "m",
        (0, 30),
    )
    margin: float = parameter(0.25, "Kept around the body: half a person's width.", "m", (0, 3))
    wheelbase: float = parameter(2.7, "Between the axles. It turns a steering angle into a yaw rate.", "m", (0.1, 15))


@dataclass(frozen=True)
class WarningConfig(Section):
    reaction_time: float = parameter(0.7, "From a warning until the brakes act.", "s", (0, 3))
    deceleration: float = parameter(7.0, "Of full braking.", "m/s²", (1, 12))
    threshold: float = parameter(
        0.6,
        "Chance of a conflict that braking would help, from which it warns at the last moment to brake.",
        "",
        (0.05, 1),
    )
    sure_threshold: float = parameter(
        0.95,
        "Chance from which the warning comes sooner, for someone who can no longer stop short.",
        "",
        (0.05, 1),
    )
    release_threshold: float = parameter(0.3, "A warning lasts while the chance is at least this.", "", (0.01, 1))
    hold: float = parameter(0.5, "And then this much longer.", "s", (0, 5))


@dataclass(frozen=True)
class RuntimeConfig(Section):
    provider: str = parameter(
        "cpu",
        "onnxruntime execution provider. A fallback to CPU is reported.",
        choices=("cpu", "cuda", "tensorrt", "openvino"),
    )
    seed: int = parameter(0, "Seeds every particle filter and forest.", "", (0, 2**31 - 1))
    deadline: float = parameter(
        0.08,
        "Nodes shed work to answer within this time of an image's arrival. Older answers allow for their age.",
        "s",
        (0.01, 30),
    )
    share_images: bool = parameter(
        True, "Nodes on one machine read the stereo node's images in place, while nobody else subscribes to them."
    )
    shed: str = parameter(
        Shed.NOTHING.label,
        "Always do without this and the choices before it, even with time to spare.",
        choices=tuple(each.label for each in Shed),
    )
    cue_wait: float = parameter(0.05, "How long the predictor node waits for orientation and curbs.", "s", (0, 30))
    odometry_wait: float = parameter(
        0.02, "How long the stereo node waits for odometry before it extrapolates.", "s", (0, 30)
    )
    hang_limit: float = parameter(
        3.0, "A node that hangs this long ends itself, so that it is restarted. 0 is never.", "s", (0, 3600)
    )
    odom_frame: str = parameter("odom", "Frame of the outputs, where the odometry names none.")
    marker_frame: str = parameter(
        "follow", "Markers and points move with the car and need no TF, or lie in odom.", choices=("follow", "odom")
    )
    autoware_objects: bool = parameter(False, "Also publish autoware_perception_msgs/PredictedObjects.")
    vision_detections: bool = parameter(False, "Also publish vision_msgs/Detection3DArray.")


@dataclass(frozen=True)
class Config:
    input: InputConfig = field(default_factory=InputConfig)
    mount: MountConfig = field(default_factory=MountConfig)
    stereo: StereoConfig = field(default_factory=StereoConfig)
    detection: DetectionConfig = field(default_factory=DetectionConfig)
    tracking: TrackingConfig = field(default_factory=TrackingConfig)
    upper_body: UpperBodyConfig = field(default_factory=UpperBodyConfig)
    orientation: OrientationConfig = field(default_factory=OrientationConfig)
    head_pose: HeadPoseConfig = field(default_factory=HeadPoseConfig)
    curb: CurbConfig = field(default_factory=CurbConfig)
    prediction: PredictionConfig = field(default_factory=PredictionConfig)
    runtime: RuntimeConfig = field(default_factory=RuntimeConfig)
    vehicle: VehicleConfig = field(default_factory=VehicleConfig)
    warning: WarningConfig = field(default_factory=WarningConfig)

    def updated(self, values: Mapping[str, Any]) -> Config:
        """A copy with these 'section.name' values."""
        known, config = specs(), self
        for name, value in values.items():
            if name not in known:
                same_leaf = [each for each in known if each.split(".")[1] == name.split(".")[-1]]
                raise InputError(
                    f"'{name}' is not a parameter"
                    + (did_you_mean(name, same_leaf) or did_you_mean(name, known) or "; see docs/parameters.md")
                )
            section, key = name.split(".")
            config = replace(
                config, **{section: replace(getattr(config, section), **{key: known[name].check(name, value)})}
            )
        return config


def specs() -> dict[str, Spec]:
    defaults = Config()
    return {
        f"{section.name}.{each.name}": each.metadata["spec"]
        for section in fields(Config)
        for each in fields(getattr(defaults, section.name))
    }


def config_from_values(values: Mapping[str, Any], base: Config) -> Config:
    values = {
        name: value
        for name, value in values.items()
        if name not in ("use_sim_time", "start_type_description_service") and not name.startswith("qos_overrides.")
    }
    check_format_version(values.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    return base.updated(values)


def load_config(path: Path | str) -> Config:
    """Reads plain sections or a ROS parameter file."""
    from ..files.config_file import read_config  # which builds on this module, where the public name must stay

    return read_config(path)
