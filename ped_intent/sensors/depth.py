"""A depth image in metres, with what is wrong with its units and range put right or named."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from .image_decoding import decode_depth, unpack

SAMPLED = np.s_[::6, ::6]
MILLIMETRES = 300.0  # a median depth above this is not in metres
NEAREST_STREET = 1.5  # m; the median depth of any street is more
FARTHEST_STREET = 100.0  # m; and less than this
SHORT_RANGE = 20.5  # m; at town speeds, the warning needs people further away than this
PILED_UP = 0.02  # share of the pixels at the very largest value that shows them to be clipped
CUT_OFF = 0.1  # share of the pixels without depth that shows the rest to be cut off
FRAMES = 3  # on which the range must be short before that is said
USUAL_CURE = "raise the driver's maximum depth, or give both cameras' images"
ZED_CURE = "in the ZED wrapper, set video.publish_left_right to true, or raise depth.max_depth to 40"
_FIELDS = ("height", "width", "encoding", "is_bigendian")


class DepthReader:
    def __init__(self, topic: str = "") -> None:
        self._cure = ZED_CURE if "zed" in topic.lower() else USUAL_CURE
        self.remarks: list[str] = []  # on the last image
        self._farthest, self._frames, self._short = 0.0, 0, ""

    def metres(self, message: Any) -> np.ndarray:
        """NaN where unknown."""
        self.remarks = []
        depth = decode_depth(self._in_metres(message))
        sampled = depth[SAMPLED]
        known = sampled[np.isfinite(sampled)]
        if not len(known) or not NEAREST_STREET < np.median(known) < FARTHEST_STREET:
            self.remarks.append(
                "the depth image is empty, or its values are not those of a street in metres (32FC1) or millimetres "
                "(16UC1): check its units, or set input.depth_topic to none"
            )
            return depth
        farthest = known.max()
        clipped = farthest < 2 * SHORT_RANGE and (known == farthest).mean() > PILED_UP
        self._farthest, self._frames = max(self._farthest, float(farthest)), self._frames + 1
        if self._farthest > SHORT_RANGE:
            self._short = ""
        elif self._frames >= FRAMES and not self._short and (clipped or 1 - len(known) / sampled.size > CUT_OFF):
            cause = f"the depth image ends at {self._farthest:.0f} m, so people beyond are ranged only roughly"
            self._short = f"{cause}: {self._cure}"
        if self._short:
            self.remarks.append(self._short)
        # Clipped pixels would put everything far away at the limit.
        return np.where(depth < farthest, depth, np.float32("nan")) if clipped else depth

    def _in_metres(self, message: Any) -> Any:
        if getattr(message, "encoding", "").lower() != "32fc1":
            return message
        values = unpack(message)
        sampled = values[SAMPLED]
        known = sampled[np.isfinite(sampled) & (sampled > 0)]
        if not len(known) or np.median(known) < MILLIMETRES:
            return message
        self.remarks.append("the 32FC1 depth image is not in metres: it is read as millimetres; publish it in metres")
        fields = {name: getattr(message, name) for name in _FIELDS} | {"is_bigendian": False, "step": 0}
        return SimpleNamespace(**fields, data=(values * np.float32(1e-3)).astype("<f4").tobytes())
