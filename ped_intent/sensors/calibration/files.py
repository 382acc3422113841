"""Calibration files of ROS, OpenCV, Kalibr and EuRoC, told apart by their keys."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cv2
import numpy as np

from ...core.config import InputConfig
from ...core.errors import InputError
from ...files.text_files import LARGEST_SETTINGS_FILE, parse_yaml, read_text
from .camera import FISHEYE_COEFFICIENTS, MOST_COEFFICIENTS, Calibration
from .rectification import rectified_alone, rectified_pair

Content = dict[str, Any]
Cameras = list[Calibration | None]  # left and right
_YAML = (".yaml", ".yml")
SUFFIXES = (*_YAML, ".xml", ".json")

# Each key of a camera_calibration file, how many numbers it has, and what CameraInfo and OpenCV's tutorials call it.
_KEYS: dict[str, tuple[int, tuple[str, ...]]] = {
    "image_width": (1, ("width", "imagewidth")),
    "image_height": (1, ("height", "imageheight")),
    "camera_matrix": (9, ("k", "cameramatrix", "mtx", "intrinsic_matrix")),
    "distortion_model": (0, ()),
    "distortion_coefficients": (0, ("d", "dist", "distcoeffs", "dist_coeffs", "dist_coeff", "distortion_coeffs")),
    "rectification_matrix": (9, ("r",)),
    "projection_matrix": (12, ("p",)),
}
_NOTES = {"camera_name", "camera_model", "header", "roi", "binning_x", "binning_y", "board_width", "board_height"}
_SLIP = 0.85  # how like a missing key another must be, by name alone
_LIKENESS = 0.5  # and when it holds such a matrix
_SIDE_WORDS = (("1", "l", "left"), ("2", "r", "right"))
_LENS_MODELS = {  # Kalibr's and EuRoC's names
    **dict.fromkeys(("radtan", "radial-tangential", "radial_tangential", "none"), "plumb_bob"),
    "equi": "equidistant",
}


@contextmanager
def _in_file(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _parse_xml(text: str, path: Path) -> Content:
    """OpenCV's FileStorage."""
    if "<!DOCTYPE" in text:  # its entities can multiply as YAML's aliases do
        raise InputError(f"{path} has a DOCTYPE, which OpenCV never writes: give the file that cv::FileStorage wrote")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: {error}; mend the XML there") from error
    words = {each.tag: each.findtext("data", each.text or "").replace('"', " ").split() for each in root}
    return {key: value[0] if len(value) == 1 else value for key, value in words.items()}


def _lowered(content: Mapping[Any, Any]) -> Content:
    return {str(key).strip().lower(): value for key, value in content.items()}


def _read(path: Path) -> Content:
    text = read_text(path, LARGEST_SETTINGS_FILE, comment="#")
    return _lowered(_parse_xml(text.strip(), path) if text.lstrip().startswith("<") else parse_yaml(text, path))


def _numbers(content: Content, key: str, count: int = 0) -> np.ndarray:
    """Zeros where the key is absent."""
    value = content.get(key, [0] * count)
    try:
        array = np.array(value["data"] if isinstance(value, dict) else value, float).ravel()
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{key} must be a list of numbers, or have one under 'data'") from error
    if (count and len(array) != count) or not np.isfinite(array).all():
        raise InputError(f"{key} has {np.isfinite(array).sum()} numbers and needs {count or len(array)}")
    return array


def _require(content: Content, *keys: str) -> None:
    for key in keys:
        if key not in content:
            near = difflib.get_close_matches(key, list(content), 1, _SLIP)
            raise InputError(f"there is no {key}: " + (f"rename '{near[0]}'" if near else "give the whole calibration"))


def _first(content: Content, *keys: str) -> str:
    return next((key for key in keys if key in content), "")


def _size(content: Content) -> tuple[int, int]:
    """Zeros where it is not stated: the calibration is then taken to be for the images."""
    if key := _first(content, "resolution", "image_size", "imagesize", "size"):
        width, height = _numbers(content, key, 2)
    else:
        width, height = (
            _numbers(content, _first(content, name, *_KEYS[name][1]), 1)[0] for name in ("image_width", "image_height")
        )
    return int(width), int(height)


def _model(content: Content) -> str:
    if str(content.get("fisheye_model", content.get("fisheye"))).lower() in (
        "1",
        "true",
    ):  # as OpenCV's tutorial notes it
        return "equidistant"
    name = str(content.get("distortion_model") or "").strip().lower()
    return _LENS_MODELS.get(name, name)


def _refuse_typos(content: Content) -> None:
    """A misspelt matrix would silently be left at its default. Any other key is a note."""
    missing = sorted(_KEYS.keys() - content.keys())
    for key in sorted(content.keys() - {*_KEYS, *_NOTES}):
        for near in difflib.get_close_matches(key, missing, 1, _LIKENESS):
            try:
                count = len(_numbers(content, key))
            except InputError:
                count = 0
            fits = (
                FISHEYE_COEFFICIENTS <= count <= MOST_COEFFICIENTS
                if near == "distortion_coefficients"
                else count == _KEYS[near][0] > 1
            )
            if (fits and key[:3] == near[:3]) or difflib.SequenceMatcher(None, key, near).ratio() >= _SLIP:
                raise InputError(f"unknown key '{key}'; did you mean '{near}'?")


def _one_camera(content: Content) -> Calibration:
    """ROS camera_calibration, a CameraInfo from `ros2 topic echo`, or OpenCV's calibration of one camera."""
    content = dict(content)
    for ours, (_, others) in _KEYS.items():
        if theirs := _first(content, *others):
            content.setdefault(ours, content.pop(theirs))
    _refuse_typos(content)
    if "camera_matrix" not in content and "projection_matrix" not in content:
        raise InputError("there is no camera_matrix: give a file of ROS camera_calibration, OpenCV, Kalibr or EuRoC")
    return Calibration.of(
        _size(content),
        _numbers(content, "camera_matrix", 9),
        _model(content),
        _numbers(content, "distortion_coefficients"),
        _numbers(content, "rectification_matrix", 9),
        _numbers(content, "projection_matrix", 12),
    )


def _kalibr_lens(camera: Any) -> Calibration:
    """One camera of a camchain, or an EuRoC sensor.yaml."""
    content = _lowered(camera) if isinstance(camera, dict) else {}
    if (model := str(content.get("camera_model", "pinhole")).strip().lower()) != "pinhole":
        raise InputError(
            f"Kalibr's camera model '{model}' is not supported: calibrate with pinhole-radtan or pinhole-equi"
        )
    distortion = _first(content, "distortion_coefficients") or "distortion_coeffs"
    distorts = str(content.get("distortion_model", "none")).lower() != "none"
    _require(content, "intrinsics", *([distortion] if distorts else []))
    fx, fy, cx, cy = _numbers(content, "intrinsics", 4)
    if min(cx, cy) <= 0:
        raise InputError("intrinsics must be fu, fv, cu, cv in pixels, all above zero: calibrate the camera again")
    matrix = [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]
    return Calibration.of(
        _size(content), matrix, _model(content), _numbers(content, distortion), np.eye(3), np.zeros(12)
    )


def _pose(content: Content, key: str) -> np.ndarray:
    _require(content, key)
    return _numbers(content, key, 16).reshape(4, 4)


def _kalibr(content: Content) -> Cameras:
    left = _kalibr_lens(content["cam0"])
    if "cam1" not in content:
        return [rectified_alone(left), None]
    right, between = _kalibr_lens(content["cam1"]), _pose(_lowered(content["cam1"]), "t_cn_cnm1")
    return list(rectified_pair(left, right, between[:3, :3], between[:3, 3]))


def _euroc_pair(left: Content, right: Content) -> Cameras:
    """T_BS takes a point from a camera's frame to the body's."""
    between = np.linalg.pinv(_pose(right, "t_bs")) @ _pose(left, "t_bs")
    return list(rectified_pair(_kalibr_lens(left), _kalibr_lens(right), between[:3, :3], between[:3, 3]))


def _sided(content: Content, side: int, name: str, *more: str) -> str:
    """The key of one camera's matrix in a stereo file: M1, K_left, cameraMatrixL, left_camera_matrix and so on."""
    stems, words = (*more, name, *_KEYS[name][1]), _SIDE_WORDS[side]
    forms = ("{stem}{word}", "{stem}_{word}", "{word}_{stem}")
    return _first(content, *(form.format(stem=stem, word=word) for stem in stems for word in words for form in forms))


def _opencv_lens(content: Content, side: int) -> Calibration:
    matrix, distortion = _sided(content, side, "camera_matrix", "m"), _sided(content, side, "distortion_coefficients")
    if not (matrix and distortion):
        raise InputError(f"M{side + 1} or D{side + 1} is missing: put OpenCV's intrinsics file beside the extrinsics")
    return Calibration.of(
        _size(content),
        _numbers(content, matrix, 9),
        _model(content),
        _numbers(content, distortion),
        _numbers(content, _sided(content, side, "rectification_matrix"), 9),
        _numbers(content, _sided(content, side, "projection_matrix"), 12),
    )


def _opencv_pair(content: Content) -> Cameras:
    left, right = _opencv_lens(content, 0), _opencv_lens(content, 1)
    if all(_sided(content, side, name) for side in (0, 1) for name in ("rectification_matrix", "projection_matrix")):
        return [left, right]
    if not {"r", "t"} <= content.keys():
        raise InputError("R or T is missing: put OpenCV's extrinsics file beside the intrinsics")
    rotation = _numbers(content, "r")
    rotation = cv2.Rodrigues(rotation)[0] if len(rotation) == 3 else _numbers(content, "r", 9).reshape(3, 3)
    return list(rectified_pair(left, right, rotation, _numbers(content, "t", 3)))


def _is_opencv_stereo(content: Content) -> bool:
    if _first(content, "camera_matrix", "projection_matrix", *_KEYS["camera_matrix"][1], "p"):
        return False
    return bool(_sided(content, 0, "camera_matrix", "m")) or {"r", "t"} <= content.keys()


def _other_half(path: Path) -> Content:
    """OpenCV's stereo sample writes intrinsics.yml and extrinsics.yml."""
    name = re.sub("(in|ex)(?=trinsic)", lambda found: "ex" if found[1] == "in" else "in", path.name)
    return _read(path.with_name(name)) if name != path.name and path.with_name(name).is_file() else {}


def _cameras(path: Path, content: Content, partner: Content) -> Cameras:
    """A file of one camera gives it as the left."""
    if _is_opencv_stereo(content):
        content = (partner if partner != content and _is_opencv_stereo(partner) else _other_half(path)) | content
    with _in_file(path):
        if "cam0" in content:
            return _kalibr(content)
        if "intrinsics" in content and not _first(content, "camera_matrix", "projection_matrix"):
            return [rectified_alone(_kalibr_lens(content)), None]
        return _opencv_pair(content) if _is_opencv_stereo(content) else [_one_camera(content), None]


def read_cameras(left: Path | None, right: Path | None = None) -> Cameras:
    """A left file that describes a pair gives the right camera too."""
    first, second = (_read(path) if path else {} for path in (left, right))
    cameras: Cameras = _cameras(left, first, second) if left else [None, None]
    if right is None:
        return cameras
    if "t_bs" in first and "t_bs" in second:
        with _in_file(right):
            return _euroc_pair(first, second)
    own = _cameras(right, second, first)
    return [cameras[0], own[1] or own[0]]


def given_cameras(config: InputConfig) -> Cameras:
    return read_cameras(*(Path(name) if name else None for name in (config.left_calibration, config.right_calibration)))


def looks_like_calibration(path: Path) -> bool:
    if not (path.suffix.lower() in SUFFIXES and path.is_file() and path.stat().st_size <= LARGEST_SETTINGS_FILE):
        return False
    keys = rb"(?im)^[ \t<\"]*(cam0|intrinsics|(left_)?camera_?matrix\w*|[mk]_?(1|l|left)|mtx\w*)\"?\s*(:|type_id)"
    return bool(re.search(keys, path.read_bytes().replace(b"\0", b"")))


def named_file(folder: Path, stem: str) -> Path | None:
    """XML and JSON beside images are more often labels, so those count only if their keys say so."""
    paths = (folder / f"{stem}{suffix}" for suffix in SUFFIXES)
    return next(
        (path for path in paths if (path.is_file() and path.suffix in _YAML) or looks_like_calibration(path)), None
    )


def calibration_files(folder: Path) -> list[Path]:
    """Those that show by their keys what they are, whatever their name."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and looks_like_calibration(path))


def from_yaml(path: Path) -> Calibration:
    """The camera of any calibration file, or the left one of a pair."""
    return next(camera for camera in read_cameras(path) if camera)
