"""The pipeline in two halves, of which a second process takes one. The front half does not depend on the tracks.

With depth the worker takes the front half. With one camera that half is light, and the worker takes the back half.
"""

from __future__ import annotations

import itertools
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..attention.motion import MotionWatch
from ..compute.process import starting_up
from ..core.config import Config
from ..core.geometry import Scene
from ..core.shedding import Shed
from ..core.types import Curb, Detections, Frame, Glance, StereoView
from ..curb.stage import CurbStage
from ..detection.stage import DetectionStage
from ..health.fallback import searched_image
from ..stereo.stage import StereoStage
from .worker import Channel

if TYPE_CHECKING:
    from ..pipeline import Pipeline

AHEAD = 12  # the most frames that are under way
SPARE = 3  # frames that must lie ready for the worker to detect too


@dataclass(frozen=True)
class Prepared:
    """Without the images, which the sender still has."""

    scene: Scene
    has_right: bool
    disparity: np.ndarray | None
    movers: tuple[tuple[float, float], ...]
    curbs: tuple[Curb, ...]
    found: Detections | Glance | None

    def view(self, frame: Frame) -> StereoView:
        left = searched_image(frame, self.scene.raised)
        return StereoView(self.scene, left, frame.right if self.has_right else None, self.disparity, self.movers)


def serve(channel: Channel) -> None:
    """Whichever process is ahead runs the detector, so both stay busy in a crowd and on an empty road alike."""
    logging.disable()  # the sender builds the same stages, and says what there is to say
    with suppress(EOFError, ConnectionError):
        half, *arguments = channel.receive()
        try:
            half(channel, *arguments)
        except Exception as error:  # raised again where this frame's result is awaited
            channel.send(error)
            while True:
                channel.receive()


class FrontHalf:
    def __init__(self, config: Config, curb_map: Sequence[np.ndarray], may_detect: bool) -> None:
        self._stereo, self._motion, self._curb = StereoStage(config), MotionWatch(), CurbStage(config, curb_map)
        # A search that sheds work needs the tracks.
        may_detect &= Shed.named(config.runtime.shed) < Shed.FAR_BANDS
        self._detection = DetectionStage(config) if may_detect else None
        self._due = itertools.cycle([True] + [False] * (config.detection.every - 1))

    def step(
        self, frame: Frame, has_time: bool, alert: bool = False
    ) -> tuple[StereoView, Detections | Glance | None, tuple[Curb, ...]]:
        view = self._motion.step(self._stereo.step(frame))
        found = self._detection.ahead(view, alert) if next(self._due) and has_time and self._detection else None
        return view, found, self._curb.step(view)


@cache
def pipeline_class() -> type[Pipeline]:
    with starting_up():
        from ..pipeline import Pipeline  # slow to import, which the other half need not wait for

    return Pipeline


def interpret_views(channel: Channel, config: Config) -> None:
    """Sends back what each result holds beside its view and curbs, and whether every frame needs all stages."""
    pipeline = pipeline_class()(config)
    while True:
        result = pipeline.interpret(*channel.receive())
        predictions = tuple(replace(each, outlook=None) for each in result.predictions)
        channel.send((result.tracks, result.orientations, predictions, result.risks, pipeline.attention.alert))


def prepare_frames(channel: Channel, config: Config, curb_map: Sequence[np.ndarray], may_detect: bool) -> None:
    front = FrontHalf(config, curb_map, may_detect)
    backlog: deque[Frame] = deque()
    while True:
        while not backlog or channel.has_message():
            backlog.append(channel.receive())
        ahead = AHEAD - len(backlog) >= SPARE
        view, found, curbs = front.step(backlog.popleft(), ahead)
        channel.send(Prepared(view.scene, view.right is not None, view.disparity, view.movers, curbs, found))
