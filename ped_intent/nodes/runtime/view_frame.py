"""Puts the frame of the markers and points on TF, fixed to the car."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import astuple

import numpy as np

from ...core.geometry import Placement
from ...messages.message_fields import header, xyz, yaw_quaternion
from ...messages.topics import TF_STATIC
from .stage_node import LATCHED, StageNode

NOTICEABLE = 0.01  # m or rad; a mount that moves by less is not sent again


class ViewFrame:
    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._sent: Placement | None = None
        with suppress(ModuleNotFoundError):  # without tf2_msgs there is no RViz either
            node.outputs[TF_STATIC] = node.advertise(TF_STATIC, LATCHED)

    def place(self, mount: Placement) -> None:
        node = self._node
        unmoved = self._sent and np.allclose(astuple(mount), astuple(self._sent), rtol=0, atol=NOTICEABLE)
        if unmoved or TF_STATIC not in node.outputs:
            return
        self._sent = mount
        link = {
            "header": header(node.get_clock().now().nanoseconds, node.config.mount.base_frame.lstrip("/")),
            "child_frame_id": node.instance.view_frame,
            "transform": {"translation": xyz([mount.x, mount.y]), "rotation": yaw_quaternion(mount.yaw)},
        }
        node.publish(TF_STATIC, {"transforms": [link]})
