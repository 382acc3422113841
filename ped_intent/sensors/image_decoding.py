"""sensor_msgs images to arrays. Messages may come from rclpy or from rosbags."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from ..compute.patches import as_grey
from ..core.config import MAX_IMAGE_SIDE, MIN_IMAGE_SIDE
from ..core.errors import InputError
from .image_headers import stated_size

_COLOUR = {
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgr": (3, None),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "mono": (1, None),
}
# OpenCV names a Bayer pattern by its second row, and ROS by its first.
_BAYER = {
    "rggb": cv2.COLOR_BayerBG2BGR,
    "bggr": cv2.COLOR_BayerRG2BGR,
    "gbrg": cv2.COLOR_BayerGR2BGR,
    "grbg": cv2.COLOR_BayerGB2BGR,
}
_ENCODINGS: dict[str, tuple[str, int, int | None]] = {  # element type, channels, conversion to BGR
    **{f"{name}{bits}": (f"u{bits // 8}", *rest) for name, rest in _COLOUR.items() for bits in (8, 16)},
    **{f"bayer_{name}{bits}": (f"u{bits // 8}", 1, code) for name, code in _BAYER.items() for bits in (8, 16)},
    **{
        f"{bits}uc{count}": (f"u{bits // 8}", count, cv2.COLOR_BGRA2BGR if count == 4 else None)
        for bits in (8, 16)
        for count in (1, 3, 4)
    },
    **dict.fromkeys(("yuv422", "uyvy"), ("u1", 2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), ("u1", 2, cv2.COLOR_YUV2BGR_YUY2)),
    "nv21": ("u1", 1, cv2.COLOR_YUV2BGR_NV21),
    "nv12": ("u1", 1, cv2.COLOR_YUV2BGR_NV12),
    "nv24": ("u1", 1, cv2.COLOR_YUV2BGR),
    "32fc1": ("f4", 1, None),
}
_PLANE_ROWS = {"nv21": 1.5, "nv12": 1.5, "nv24": 3}
HOT_SHARE = 0.001  # of the pixels may be hot or stuck; a sensor with more is sold as faulty
MOST_SPARED = 10  # at most one pixel in so many is passed over as hot, however few rows the image has
NEAREST_DEPTH = 0.1  # m; a nearer depth stands for unknown
FARTHEST_DEPTH = 1e4  # m; so does a farther one
DEPTH_HEADER = 12  # bytes before a compressedDepth image: its format, a scale and an offset


def check_size(width: int, height: int) -> None:
    if not (MIN_IMAGE_SIDE <= width <= MAX_IMAGE_SIDE and MIN_IMAGE_SIDE <= height <= MAX_IMAGE_SIDE):
        raise InputError(
            f"the image is {width}x{height}; each side must be {MIN_IMAGE_SIDE} to {MAX_IMAGE_SIDE} px: "
            "resize it at the driver"
        )


def _bytes(message: Any) -> np.ndarray:
    return np.frombuffer(message.data, np.uint8)


def unpack(message: Any) -> np.ndarray:
    """An Image's elements as they are stored, without row padding."""
    encoding = message.encoding.lower()
    if encoding not in _ENCODINGS:
        raise InputError(
            f"the image encoding '{message.encoding}' is not supported: publish mono, RGB, BGR, YUV or Bayer"
        )
    element, channels, _ = _ENCODINGS[encoding]
    dtype = np.dtype((">" if message.is_bigendian else "<") + element)
    data = _bytes(message)
    rows = int(message.height * _PLANE_ROWS.get(encoding, 1))
    used = message.width * channels * dtype.itemsize
    step = message.step or used
    if encoding in _PLANE_ROWS and step * rows > data.size:
        step = used  # some drivers count the chroma plane into the step
    if step < used or data.size < step * rows or not used * rows:
        raise InputError(
            f"a {message.width}x{message.height} {message.encoding} image has step {message.step} and {data.size} "
            "bytes, which do not fit: check the driver"
        )
    array = (
        np.ascontiguousarray(data[: step * rows].reshape(rows, step)[:, :used]).view(dtype).astype(element, copy=False)
    )
    return array.reshape(rows, message.width, channels) if channels > 1 else array


def _decompress(data: np.ndarray, declared: str) -> np.ndarray:
    if (size := stated_size(data.data)) and max(size) > MAX_IMAGE_SIDE:
        check_size(*size)
    try:
        image = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR) if size else None
    except cv2.error:
        image = None
    if image is None:
        raise InputError(
            f"a compressed image of format '{declared}' cannot be decoded: only intact JPEG and PNG are supported"
        )
    return image


def _bits_in_use(image: np.ndarray, at_least: int) -> int:
    """Hot pixels do not count, nor does one line of them, which is where some cameras put their counters."""
    spare = min(int(HOT_SHARE * image.size) + image.size // min(image.shape[:2]), image.size // MOST_SPARED)
    bits, most = at_least, int(image.max()).bit_length()
    while bits < most and np.count_nonzero(image >= 1 << bits) > spare:
        bits += 1
    return bits


class ImageDecoder:
    """One for a rig, so that both cameras' 16-bit images get the same scale."""

    def __init__(self, bit_depth: int = 0, unpacker: Callable[[Any], np.ndarray] = unpack) -> None:
        self._fixed_bits, self._bits, self._unpack = bit_depth, 8, unpacker

    def to_8_bit(self, image: np.ndarray) -> np.ndarray:
        if image.dtype == np.uint8:
            return image
        if image.dtype != np.uint16:
            raise InputError(
                f"the image holds {image.dtype} values, which is depth and not brightness: name it as input.depth_topic"
            )
        self._bits = self._fixed_bits or _bits_in_use(image, self._bits)
        return cv2.convertScaleAbs(image, alpha=255 / (2**self._bits - 1))

    def image(self, message: Any, grey: bool = False) -> np.ndarray:
        """8-bit BGR or grey."""
        if hasattr(message, "format"):
            image = _decompress(_bytes(message), message.format)
            check_size(*image.shape[1::-1])
            # "bayer_rggb8; jpeg compressed mono8" was turned grey before it was compressed.
            mosaic = re.match(r"bayer_(\w{4})(?!.*compressed mono)", message.format.lower())
            conversion = _BAYER.get(mosaic.group(1)) if mosaic and image.ndim == 2 else None
            conversion = (
                cv2.COLOR_RGB2BGR if image.ndim == 3 and re.search(r"compressed rgb", message.format) else conversion
            )
        else:
            check_size(message.width, message.height)
            image, conversion = self._unpack(message), _ENCODINGS[message.encoding.lower()][2]
            if message.encoding.lower() == "nv24":
                image = np.dstack([image[: message.height], image[message.height :].reshape(message.height, -1, 2)])
        image = self.to_8_bit(
            image[..., :3] if image.ndim == 3 and image.shape[2] == 4 and conversion == cv2.COLOR_BGRA2BGR else image
        )
        if conversion is not None and conversion != cv2.COLOR_BGRA2BGR:
            try:
                image = cv2.cvtColor(image, conversion)
            except cv2.error as error:
                raise InputError("a YUV image must have even sides: check the driver") from error
        return as_grey(image) if grey else np.ascontiguousarray(image)


def decode_depth(message: Any) -> np.ndarray:
    """Metres from a depth Image or a DisparityImage; NaN where unknown."""
    if hasattr(message, "min_disparity"):
        disparity = unpack(message.image)
        focal = message.f
        baseline = abs(getattr(message, "t", None) or getattr(message, "T", 0))
        if not focal * baseline > 0:
            raise InputError(
                "the DisparityImage has no focal length or baseline: check the stereo calibration of its publisher"
            )
        depth = np.float32(focal * baseline) / np.where(
            (disparity > 0) & (disparity >= message.min_disparity), disparity, np.float32("nan")
        )
    elif hasattr(message, "format"):
        data = _bytes(message)
        header = DEPTH_HEADER * ("compresseddepth" in message.format.lower())
        depth = _decompress(data[header:], message.format)
        if header and message.format.lower().startswith("32f"):
            scale, offset = np.frombuffer(data[4:DEPTH_HEADER].tobytes(), "<f4")
            depth = scale / (np.where(depth > 0, depth, np.nan) - offset)
    else:
        depth = unpack(message)
    if depth.ndim != 2 or depth.dtype == np.uint8:
        raise InputError("the depth image is not 16UC1 in millimetres or 32FC1 in metres: check input.depth_topic")
    depth = (depth * 1e-3 if depth.dtype == np.uint16 else depth).astype(np.float32)
    return np.where((depth > NEAREST_DEPTH) & (depth < FARTHEST_DEPTH), depth, np.float32("nan"))
