"""A frame's results as a MarkerArray. Sizes and heights are in metres, chosen by eye for the shipped RViz view."""

from __future__ import annotations

import textwrap

import numpy as np

from ..core.config import Config
from ..core.geometry import Scene
from ..core.types import FrameResult, Orientation, Prediction, Risk, Track
from ..vehicle.car_path import CarPath
from ..vehicle.corridor import Corridor
from . import style
from .marker_sheet import CYLINDER, LIFETIME, MarkerSheet, Rgb
from .message_fields import Fields

FOLLOW_FRAME = "ped_intent_view"  # the level frame; as RViz's fixed frame it needs no odometry
HEADLINE_AHEAD = 14.0  # m
HEADLINE_HEIGHT = 6.5  # m: above everyone, at the top of the view
HEADLINE_SIZE = 1.9  # m
HEADLINE_COLUMNS = 14  # letters that fit across the view
LABEL_SIZE = 0.45  # m
WARNED_LABEL_SIZE = 0.6  # m
RANGE_BAR = 8.0  # m across the road
STATE_PLACE = -1.5, -3.3  # m: beside the car, opposite the legend
STATE_HEIGHT = 1.9  # m
STATE_SIZE = 0.3  # m, as the legend's


def marker_array(result: FrameResult, config: Config, odom_frame: str) -> Fields:
    return {"markers": result_sheet(result, config, odom_frame).markers}


def result_sheet(
    result: FrameResult,
    config: Config,
    odom_frame: str,
    view_frame: str = FOLLOW_FRAME,
    caveat: str = "",
    lifetime: float = LIFETIME,
) -> MarkerSheet:
    """Begins by deleting all earlier markers, so those of lost tracks vanish. A caveat says why to distrust them."""
    scene, in_odom = result.view.scene, config.runtime.marker_frame == "odom"
    sheet = MarkerSheet(scene.stamp_ns, odom_frame if in_odom else view_frame, scene.ego, in_odom, lifetime)
    sheet.clear()
    words, colour = style.headline(result, caveat)
    for number, edge in enumerate(Corridor.of(scene.ego, config).edges()):
        sheet.line("corridor", number, edge, 0.2 if words else 0.05, colour if words else style.CORRIDOR)
    sheet.line("car", 0, CarPath.of(scene.ego, config).outline(config.vehicle), 0.08, style.CORRIDOR)
    for number, curb in enumerate(result.curbs):
        sheet.line("curbs", number, curb.points, 0.12, style.CURB)
    for track, orientation, prediction in result.pedestrians():
        _draw_person(sheet, track, orientation, prediction, result.risk_of(track), scene.valid and not caveat)
    _draw_range(sheet, scene)
    if words:
        draw_headline(sheet, words, colour)
    return sheet


def draw_headline(sheet: MarkerSheet, words: str, rgb: Rgb) -> None:
    lines = "\n".join(textwrap.fill(line, HEADLINE_COLUMNS) for line in words.splitlines())
    sheet.text("status", 0, lines, sheet.ahead(HEADLINE_AHEAD), HEADLINE_HEIGHT, HEADLINE_SIZE, rgb)


def _draw_range(sheet: MarkerSheet, scene: Scene) -> None:
    if scene.range:
        ends = np.array([sheet.ahead(scene.range, side * RANGE_BAR / 2) for side in (-1, 1)])
        sheet.line("range", 0, ends, 0.3, style.UNKNOWN)
    colour = style.CAUTION if scene.faults else style.CORRIDOR
    sheet.text("range", 1, style.state_of(scene), sheet.ahead(*STATE_PLACE), STATE_HEIGHT, STATE_SIZE, colour)


def _draw_person(
    sheet: MarkerSheet,
    track: Track,
    orientation: Orientation | None,
    prediction: Prediction,
    risk: Risk | None,
    trusted: bool,
) -> None:
    colour, warned = style.risk_colour(risk, trusted), bool(risk and risk.warning)
    alpha = 1.0 if warned else 0.8 if track.measured else 0.35
    sheet.solid("people", track.id, CYLINDER, track.position, [0.45, 0.45, 1.7], colour, alpha)
    if warned:
        sheet.solid("warnings", track.id, CYLINDER, track.position, [2.6, 2.6, 0.04], colour, 0.6, base=0.06)
    size = WARNED_LABEL_SIZE if warned else LABEL_SIZE
    words = style.label(track, prediction, risk, "\n")
    sheet.text("labels", track.id, words, track.position, 2.0 + size, size, style.BODY)
    sheet.line("paths", track.id, np.vstack([track.position, prediction.mean]), 0.2 if warned else 0.08, colour)
    for number, outline in enumerate(style.ellipses(prediction)):
        sheet.line("uncertainty", 2 * track.id + number, outline, 0.03, colour)
    if orientation:
        sheet.arrow("bodies", track.id, style.arrow(track.position, orientation.body_yaw, 0.9), 1.0, style.BODY)
        sheet.arrow("heads", track.id, style.arrow(track.position, orientation.head_yaw, 0.9), 1.75, style.HEAD)
