"""What the live 3-D view shows besides results: the car, a legend, and that there are no results. Sizes in metres."""

from __future__ import annotations

from dataclasses import replace

from ..core.config import Config
from ..vehicle.car_path import CarPath
from . import style
from .marker_sheet import CUBE, FOREVER, MarkerSheet
from .markers import draw_headline

NO_DATA = "NO DATA"
CAR = (0.85, 0.9, 1.0)  # RGB
WINDOWS = (0.35, 0.45, 0.6)  # RGB
GROUND = (0.14, 0.15, 0.16)  # RGB
LEGEND = (
    ("warning", style.ALARM),
    ("may conflict", style.CAUTION),
    ("clear", style.CALM),
    ("not known", style.UNKNOWN),
    ("head", style.HEAD),
    ("body", style.BODY),
    ("curb", style.CURB),
)
LEGEND_PLACE = (-1.5, 3.6)  # m: beside the car, where the camera sees nothing
LEGEND_TOP = 2.3  # m
LEGEND_SIZE = 0.3  # m
GROUND_DEPTH = 1.5  # m: below any dip in the road
GROUND_SIDE = 400.0  # m: out to the horizon


def draw_car(sheet: MarkerSheet, config: Config) -> None:
    path, length, width = CarPath.of(sheet.ego, config), config.vehicle.length, config.vehicle.width
    front, axis, yaw = path.front[0], path.axis[0], float(path.yaw[0])
    sheet.solid("car", 1, CUBE, front - axis * length / 2, [length, width, 0.6], CAR, base=0.2, yaw=yaw)
    cabin = [0.45 * length, 0.85 * width, 0.5]
    sheet.solid("car", 2, CUBE, front - axis * 0.58 * length, cabin, WINDOWS, base=0.8, yaw=yaw)


def draw_legend(sheet: MarkerSheet) -> None:
    for row, (words, colour) in enumerate(LEGEND):
        sheet.text(
            "legend", row, words, sheet.ahead(*LEGEND_PLACE), LEGEND_TOP - 1.3 * LEGEND_SIZE * row, LEGEND_SIZE, colour
        )


def draw_watchdog(sheet: MarkerSheet) -> None:
    """A sign that never expires, below a ground that does: it shows even if the visualizer itself has died."""
    sheet.solid("watchdog", 0, CUBE, sheet.ahead(0), [GROUND_SIDE, GROUND_SIDE, 0.01], GROUND, base=-GROUND_DEPTH)
    lasting = replace(sheet, lifetime=FOREVER)  # it shares the list of markers
    lasting.text("watchdog", 1, NO_DATA, sheet.ahead(14), -GROUND_DEPTH - 3, 4.0, style.UNKNOWN)


def draw_silence(sheet: MarkerSheet, config: Config, why: str) -> None:
    """In place of everything else, until results come again."""
    lasting = replace(sheet, lifetime=FOREVER)
    lasting.clear()
    draw_car(lasting, config)
    draw_headline(lasting, NO_DATA, style.UNKNOWN)
    lasting.text("status", 1, f"{why}\nThe road may not be clear", sheet.ahead(14), 3.5, 0.8, style.UNKNOWN)
