"""What the markers and the overlay show, without ROS."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import config, small_frames

from ped_intent.messages import live_view, style
from ped_intent.messages.marker_sheet import TEXT
from ped_intent.messages.markers import result_sheet
from ped_intent.messages.sensor_fields import cloud_points
from ped_intent.output.overlay import draw_overlay
from ped_intent.pipeline import Pipeline


@cache
def calm():
    pipeline = Pipeline()
    return [pipeline.step(frame) for frame in small_frames(9)][-1]  # the first after the warm-up


def warned(result):
    return replace(result, risks=tuple(replace(risk, warning=True) for risk in result.risks))


def blind(result):
    return replace(result, view=replace(result.view, scene=replace(result.view.scene, blind=True)))


def group(sheet, name):
    return [each for each in sheet.markers if each.get("ns") == name]


def rgb(marker):
    return tuple(marker["color"][channel] for channel in "rgb")


@pytest.mark.parametrize(
    ("change", "caveat", "words", "colour"),
    [
        (warned, "", "WARNING", style.ALARM),
        (blind, "", "CAMERA BLIND", style.UNKNOWN),
        (replace, "2 s LATE", "2 s LATE", style.UNKNOWN),
        (lambda result: warned(blind(result)), "", "WARNING\nCAMERA BLIND", style.ALARM),
    ],
)
def test_a_warning_or_a_caveat_is_the_largest_text_and_frames_the_overlay(change, caveat, words, colour):
    sheet = result_sheet(change(calm()), config(), "odom", caveat=caveat)
    largest = max((each for each in sheet.markers if each.get("type") == TEXT), key=lambda each: each["scale"]["z"])
    assert (largest["text"], rgb(largest), rgb(group(sheet, "people")[0])) == (words, colour, colour)
    corner = draw_overlay(change(calm()), config(), caveat)[-1, -1]
    assert corner[::-1] / 255 == pytest.approx(colour, abs=0.01)


def test_a_calm_frame_has_no_headline():
    sheet = result_sheet(calm(), config(), "odom")
    assert not group(sheet, "status")


def test_labels_have_narrow_spaces():
    (label,) = group(result_sheet(calm(), config(), "odom"), "labels")
    assert 0 < label["scale"]["x"] < label["scale"]["z"] / 2


def test_the_watchdogs_sign_outlives_the_ground_that_hides_it():
    live_view.draw_watchdog(sheet := result_sheet(calm(), config(), "odom"))
    ground, sign = group(sheet, "watchdog")
    assert any(ground["lifetime"].values()) and not any(sign["lifetime"].values()) and ground["color"]["a"] == 1
    assert sign["pose"]["position"]["z"] + sign["scale"]["z"] / 2 < ground["pose"]["position"]["z"]


def test_points_in_deep_shade_are_brighter_than_the_ground():
    view = replace(calm().view, left=np.zeros_like(calm().view.left))
    assert cloud_points(view, view.disparity, False).view(np.uint8)[:, 12:15].min() > 2 * 255 * max(live_view.GROUND)
