"""The stages that do not depend on the tracks, and so can run frames ahead of them, in a process of their own."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.shedding import Shed
from ..core.types import Curb, Frame, RawDetections, StereoView
from ..curb.stage import CurbStage
from ..detection.stage import DetectionStage
from ..health.fallback import searched_image
from ..stereo.stage import StereoStage
from .worker import Channel

AHEAD = 12  # the most frames that are under way
SPARE = 3  # frames that must lie ready for the worker to detect too


@dataclass(frozen=True)
class Prepared:
    """Without the images, which the sender still has."""

    scene: Scene
    has_right: bool
    disparity: np.ndarray | None
    curbs: tuple[Curb, ...]
    found: RawDetections | None

    def view(self, frame: Frame) -> StereoView:
        left = searched_image(frame, self.scene.raised)
        return StereoView(self.scene, left, frame.right if self.has_right else None, self.disparity)


def serve(channel: Channel) -> None:
    """Whichever process is ahead runs the detector, so both stay busy in a crowd and on an empty road alike."""
    logging.disable()  # the sender builds the same stages, and says what there is to say
    with suppress(EOFError, ConnectionError):
        config, curb_map, may_detect = channel.receive()
        try:
            _prepare_frames(channel, config, curb_map, may_detect)
        except Exception as error:  # raised again where this frame's result is awaited
            channel.send(error)
            while True:
                channel.receive()


def _prepare_frames(channel: Channel, config: Config, curb_map: Sequence[np.ndarray], may_detect: bool) -> None:
    stereo, curb, detection = StereoStage(config), CurbStage(config, curb_map), DetectionStage(config)
    # A search that sheds work needs the tracks.
    may_detect &= Shed.named(config.runtime.shed) < Shed.FAR_BANDS
    backlog: deque[Frame] = deque()
    made = 0
    while True:
        while not backlog or channel.has_message():
            backlog.append(channel.receive())
        ahead = AHEAD - len(backlog) >= SPARE
        view = stereo.step(backlog.popleft())
        found = detection.find(view) if may_detect and ahead and made % config.detection.every == 0 else None
        channel.send(Prepared(view.scene, view.right is not None, view.disparity, curb.step(view), found))
        made += 1
