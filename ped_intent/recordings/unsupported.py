"""Names what a file or folder is when it is no recording that can be read, and the way from it to one."""

from __future__ import annotations

import re
from pathlib import Path

from ..sensors.image_headers import stated_size

_HEAD = 1 << 16  # bytes
_TO_IMAGES = "export its images to left/ and right/, named by their stamps"
# What it is and the cure, by the file's first bytes and then by its name.
_BY_CONTENT = {
    rb"PK\x03\x04|\x1f\x8b|BZh|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar": ("an archive", "unpack it, and give the folder"),
    rb"#ROS(BAG|RECORD|LOG) V1": ("a ROS bag of format 1", "rewrite it with 'rosbag fix' of ROS 1"),
    rb"version https://git-lfs": ("a Git LFS pointer, not the file itself", "run 'git lfs pull'"),
    rb"\x89HDF": ("an HDF5 file", _TO_IMAGES),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x0a\x0d\x0d\x0a": (
        "a network capture",
        "replay it through the camera's ROS driver, and record a bag",
    ),
    rb"RRF\d": ("a Rerun recording", _TO_IMAGES),
    rb"MDF {5}|UnFinMF": ("an ASAM MDF measurement", _TO_IMAGES),
}
_BY_NAME = {
    r"\.svo2?$": (
        "a ZED SVO recording",
        "play it through the ZED ROS 2 wrapper and record a bag, or export its images with the ZED SDK",
    ),
    r"\.tfrecords?(-|$)": ("a TFRecord file, as in the Waymo Open Dataset", _TO_IMAGES),
    r"\.vrs$": ("a VRS recording", _TO_IMAGES),
    r"\.record(\.\d+)?$": ("an Apollo Cyber record", _TO_IMAGES),
    r"\.(csv|tsv)$": ("a table", "give tracks to 'ped-intent predict'"),
    r"\.(npy|npz|mat)$": ("a file of arrays", _TO_IMAGES),
    r"\.(heic|avif|jp2|gif|exr|dng|raw|cr2|nef|arw)$": (
        "an image in a format that is not read",
        "convert the images to PNG or JPEG",
    ),
    r"\.(mcap|db3|bag)$": ("named as a bag but empty or damaged at its start", "copy or record it again"),
    r"\.(mp4|mov|avi|mkv)$": ("named as a video but empty or damaged at its start", "copy it again"),
}
_DATA_SETS = {
    "samples/CAM_FRONT": (
        "a nuScenes folder",
        "convert a scene with nuscenes2mcap, or put one scene's CAM_FRONT images in a folder",
    ),
    "sensors/cameras": ("an Argoverse 2 log", "give one camera's folder, such as sensors/cameras/ring_front_center"),
    "leftImg8bit": ("a Cityscapes folder of unrelated stills", "put one sequence's images in left/ and right/"),
}
_ANY = "give a ROS bag, a video, a folder of images, or a KITTI, EuRoC or MOTChallenge sequence"


def _file(path: Path) -> tuple[str, str] | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD)
    by_name = (found for pattern, found in _BY_NAME.items() if re.search(pattern, path.name.lower()))
    by_content = (found for pattern, found in _BY_CONTENT.items() if re.match(pattern, head, re.DOTALL))
    image = ("a single image", "give the folder of a sequence of them") if stated_size(head) else None
    if path.suffix.lower() == ".npz":  # a ZIP file by content
        return next(by_name)
    return next(by_content, None) or next(by_name, None) or image


def data_set(path: Path) -> str:
    """The refusal of a known data set's top folder, or ''."""
    for mark, (what, cure) in _DATA_SETS.items():
        if (path / mark).is_dir():
            return f"{path} is not a recording but {what}: {cure}"
    return ""


def refusal(path: Path) -> str:
    if found := _file(path):
        return f"{path} is not a recording that can be read, but {found[0]}: {found[1]}"
    for each in sorted(path.iterdir()) if path.is_dir() else ():
        if found := _file(each):
            return f"{path} is not a recording; {each.name} in it is {found[0]}: {found[1]}"
    return f"{path} is not a recording: {_ANY}"
