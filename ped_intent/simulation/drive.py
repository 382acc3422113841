"""A simulated stereo drive with exact truth. The pipeline gets only pixels, calibration and odometry from it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..compute.patches import as_grey
from ..core.config import Config
from ..core.geometry import Camera, Ego, Placement
from ..core.types import Frame
from ..files.safe_writing import write_whole
from ..recordings.recording import LazyFrame, Recording
from . import headlights
from .figure import Look, Posture, draw_person
from .raster import Canvas, View, look_along
from .street import Car, Street, draw_car, draw_street
from .walker import STEP_LENGTH, Walker

FORMAT_VERSION = 1
START_NS = 1_700_000_000 * 10**9
REAR_CAMERA = Placement(x=-0.7, yaw=np.pi)
DAY_NOISE = 1.2  # grey levels


@dataclass(frozen=True)
class Drive:
    walkers: tuple[Walker, ...]
    speed: float
    duration: float
    cars: tuple[Car, ...] = ()
    street: Street = Street()
    camera: Camera = Camera(900.0, 900.0, 479.5, 215.5, 960, 432, 0.3)
    camera_height: float = 1.35
    pitch: float = 0.03
    rate: float = 16.0
    seed: int = 0
    turn: tuple[float, float] = (np.inf, 0.0)  # from this time on the car leaves the street's curvature for this one
    odometry_gaps: tuple[tuple[float, float], ...] = ()  # from, until
    blind_spells: tuple[tuple[float, float], ...] = ()
    night: bool = False
    reverses: bool = False  # the camera is then at the car's tail, and still looks the way that it goes

    @property
    def count(self) -> int:
        return round(self.duration * self.rate)

    def ego(self, time: float) -> Ego:
        """The truth."""
        turned_at, curvature = min(time, self.turn[0]), self.street.curvature
        place, yaw = complex(*self.street.place(self.speed * turned_at, 0)), curvature * self.speed * turned_at
        if time > turned_at:
            curvature, distance = self.turn[1], self.speed * (time - turned_at)
            place += complex(*Street(curvature=curvature).place(distance, 0)) * np.exp(1j * yaw)
            yaw += curvature * distance
        velocity = self.speed * np.exp(1j * yaw)
        values = place.real, place.imag, yaw, velocity.real, velocity.imag, curvature * self.speed
        x, y, yaw, vx, vy, yaw_rate = map(float, values)
        return Ego(x, y, yaw, vx, vy, yaw_rate, measured=True, mount=REAR_CAMERA if self.reverses else Placement())

    def postures(self, time: float) -> list[Posture]:
        now, postures = np.array(time), []
        for walker in self.walkers:
            (distance, pace), position = walker.progress(now), walker.position(now)
            head = float(walker.head_yaw(now, self.ego(time).position))
            postures.append(
                Posture(
                    np.append(position, self.street.elevation(*position)),
                    walker.heading,
                    head,
                    float(np.pi * distance / STEP_LENGTH),
                    float(pace),
                    rides=walker.rides,
                )
            )
        return postures

    def render(self, time: float, offset: float = 0.0) -> Canvas:
        """From `offset` metres to the right of the left camera. The car nods a little on its springs."""
        camera, ego, street = self.camera, self.ego(time), self.street
        axes = look_along(ego.yaw, self.pitch + 0.002 * np.sin(7 * time) - street.grade * (ego.x > street.grade_start))
        canvas = Canvas(
            View(
                np.append(ego.to_odom(np.array([0, -offset])), self.camera_height + street.rise(ego.x)),
                axes,
                camera.fx,
                (camera.cx, camera.cy),
                (camera.width, camera.height),
            )
        )
        draw_street(canvas, self.street)
        for car in self.cars:
            draw_car(canvas, car, street, time)
        for number, (walker, posture) in enumerate(zip(self.walkers, self.postures(time), strict=True)):
            draw_person(canvas, Look.random(np.random.default_rng([self.seed, number, 1]), walker.stature), posture)
        return canvas

    def frame(self, index: int) -> Frame:
        time, rng = index / self.rate, np.random.default_rng([self.seed, index])
        images = []
        for offset in (0.0, self.camera.baseline):
            canvas = self.render(time, offset)
            lit = headlights.in_headlights(canvas, self.ego(time).yaw) if self.night else canvas.colour
            noise = (headlights.NOISE if self.night else DAY_NOISE) * rng.standard_normal(
                (*lit.shape[:2], 1), np.float32
            )
            images.append(cv2.convertScaleAbs(cv2.GaussianBlur(lit, (3, 3), 0.6) + noise))
        if any(begin <= time < end for begin, end in self.blind_spells):
            images = [np.full_like(image, 255) for image in images]
        ego = replace(self.ego(time), measured=not any(begin <= time < end for begin, end in self.odometry_gaps))
        return Frame(START_NS + round(time * 1e9), self.camera, images[0], as_grey(images[1]), ego=ego)

    def truth(self, index: int) -> dict[str, Any]:
        time = index / self.rate
        people = [
            {
                "id": number,
                "position": posture.position[:2].round(4).tolist(),
                "body_yaw": posture.body_yaw,
                "head_yaw": posture.head_yaw,
                "standing": posture.stride < 0.2,
                "stops": walker.stop_after is not None,
            }
            for number, (walker, posture) in enumerate(zip(self.walkers, self.postures(time), strict=True))
        ]
        curbs = [self.street.left_curb, self.street.right_curb]
        return {
            "version": FORMAT_VERSION,
            "simulated": True,
            "frame": index,
            "stamp": START_NS / 1e9 + time,
            "car": self.ego(time).position.tolist(),
            "curb_y": curbs,
            "pedestrians": people,
        }

    def write_truth(self, path: Path) -> None:
        write_whole(path, "".join(json.dumps(self.truth(index)) + "\n" for index in range(self.count)).encode())


class RenderedDrive(Recording):
    kind = "simulation"

    def __init__(self, name: str, drive: Drive, config: Config) -> None:
        super().__init__(Path(name), config)
        self.drive, self.count = drive, drive.count

    def _lazy_frames(self) -> Iterator[LazyFrame]:
        return (partial(self.drive.frame, index) for index in range(self.count))
