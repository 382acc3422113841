"""Renders simulated people into a crop folder: the only source of heads turned against the body through 360°."""

from __future__ import annotations

import csv
from pathlib import Path

import cv2
import numpy as np

from ...core.angles import view_to_yaw, wrap
from ...simulation.figure import HEAD_HEIGHT, Look, Posture, draw_person
from ...simulation.raster import Canvas, View, look_along
from .pose_teacher import COLUMNS

SIZE = (72, 128)
TOP = 5  # the row of the crop at which the person begins
BOTTOM = 123  # and ends
BACKDROP = 110  # grey level

# A pair is a range to draw from.
DISTANCES = (6, 25)  # m
CAMERA_HEIGHTS = (1.1, 1.8)  # m
STRIDES = (-0.4, 1.6)  # clipped to 0 and 1, so that some stand and many stride fully
PHASES = (0, 7)  # rad
HEAD_TURNS = (-1.6, 1.6)  # rad
HEAD_TILT_SIGMA = 0.12  # rad
SUN_HEIGHT = 1.2  # in sigmas of its place across the sky


def render_crop(rng: np.random.Generator, body_view: float, head_view: float) -> tuple[np.ndarray, np.ndarray]:
    """A BGRA crop, and the head's centre in it."""
    look, distance, height = Look.random(rng), rng.uniform(*DISTANCES), rng.uniform(*CAMERA_HEIGHTS)
    focal = 2 * (BOTTOM - TOP) * distance / look.stature
    centre = (SIZE[0] - 0.5, 2 * BOTTOM - focal * height / distance)
    view = View(np.array([0, 0, height]), look_along(0.0), focal, centre, (2 * SIZE[0], 2 * SIZE[1]))
    sun = np.array([*rng.normal(size=2), SUN_HEIGHT])
    canvas = Canvas(view, sun / np.linalg.norm(sun))
    yaws = view_to_yaw([body_view, head_view], 0.0)
    stride = rng.uniform(*STRIDES)
    feet = np.array([distance, 0, 0])
    draw_person(
        canvas,
        look,
        Posture(feet, yaws[0], yaws[1], rng.uniform(*PHASES), min(max(stride, 0), 1), rng.normal(0, HEAD_TILT_SIGMA)),
    )
    alpha = cv2.resize(np.isfinite(canvas.depth).astype(np.float32), SIZE, interpolation=cv2.INTER_AREA)[..., None]
    colour = cv2.resize(canvas.colour, SIZE, interpolation=cv2.INTER_AREA) + (1 - alpha) * BACKDROP
    head, _ = view.project(feet + [0, 0, HEAD_HEIGHT * look.stature])
    return np.dstack([colour, alpha * 255]).clip(0, 255).astype(np.uint8), head / 2


def write_rendered_folder(out: Path, count: int, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    out.mkdir(parents=True, exist_ok=True)
    with (out / "labels.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow([*COLUMNS, "rendered"])
        for index in range(count):
            body = rng.uniform(-np.pi, np.pi)
            head = float(wrap(body + rng.uniform(*HEAD_TURNS)))
            crop, centre = render_crop(rng, body, head)
            cv2.imwrite(str(out / f"{index:05d}.png"), crop)
            table.writerow(
                [
                    f"{index:05d}.png",
                    f"rendered{index}",
                    *np.degrees([body, head]).round(),
                    *centre.round(1),
                    TOP,
                    BOTTOM,
                    1,
                    1,
                ]
            )
