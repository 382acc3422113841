"""Inputs that several tests share."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml

from ped_intent.core.config import Config
from ped_intent.core.geometry import Camera, Ego, Ground, Scene
from ped_intent.core.types import Track
from ped_intent.messages.cdr import serialise
from ped_intent.output.sensor_bag import sensor_messages, write_bag
from ped_intent.recordings.formats import open_recording
from ped_intent.simulation.drive import Drive
from ped_intent.simulation.walker import Walker

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data in ../shared/data is absent")

CAMERA = Camera(450.0, 450.0, 239.5, 107.5, 480, 216, 0.3)
SMALL = Drive((Walker((11.0, -3.4), np.pi / 2, glances=((0.0, 9.0),)),), 3.0, 1.5, camera=CAMERA)


@cache
def small_frames(count=8):
    return tuple(SMALL.frame(index) for index in range(count))


def config(**values):
    return Config().updated({name.replace("__", "."): value for name, value in values.items()})


def messages(count=8):
    """Rows of topic, type, time and fields, free to be changed."""
    return [list(row) for row in sensor_messages(small_frames(count))]


def near_miss_messages():
    """Of a drive on which someone is warned of."""
    drive = replace(SMALL, walkers=(Walker((9.0, -2.4), np.pi / 2),))
    return sensor_messages(map(drive.frame, range(24)))


def on(rows, word):
    return [row[3] for row in rows if word in row[0]]


def bag_of(path, rows):
    write_bag(path, ((topic, kind, time, serialise(kind, values)) for topic, kind, time, values in rows))
    return path


def read(path, **settings):
    """A recording's frames, and its notices as one text."""
    recording = open_recording(path, config(**settings))
    return [frame for _, frame in recording.frames()], "\n".join(recording.notices.summary())


def calibration_yaml(camera, offset):
    projection = [camera.fx, 0, camera.cx, -camera.fx * offset, 0, camera.fy, camera.cy, 0, 0, 0, 1, 0]
    matrices = {
        "camera_matrix": np.reshape(projection, (3, 4))[:, :3].ravel().tolist(),
        "distortion_coefficients": [0] * 5,
        "rectification_matrix": np.eye(3).ravel().tolist(),
        "projection_matrix": projection,
    }
    content = {"image_width": camera.width, "image_height": camera.height, "distortion_model": "plumb_bob"}
    return yaml.safe_dump(content | {name: {"data": data} for name, data in matrices.items()}, default_flow_style=None)


def folder_of(path, count=8):
    for side, offset in (("left", 0.0), ("right", CAMERA.baseline)):
        (path / side).mkdir(parents=True)
        (path / f"{side}.yaml").write_text(calibration_yaml(CAMERA, offset))
        for index, frame in enumerate(small_frames(count)):
            cv2.imwrite(str(path / side / f"{index}.png"), getattr(frame, side))
    return path


def lines(out):
    return [json.loads(line) for line in (out / "frames.jsonl").read_text().splitlines()]


def scene_at(time, speed=0.0, **changes):
    ego = Ego(speed * time, vx=speed, measured=True)
    return replace(Scene(10**9 + round(time * 1e9), CAMERA, Ground(1.35, source="stereo"), ego), **changes)


def track_at(position, velocity=(0, 0), number=1):
    position, box = np.array(position, float), np.array([200.0, 60, 230, 150])
    foot = np.array([-position[1], 1.35, position[0]])
    return Track(
        number,
        0,
        box,
        0.9,
        foot,
        position,
        np.array(velocity, float),
        np.eye(4) * 0.01,
        True,
        position,
        np.eye(2) * 0.05**2,
    )


def long_folder(path, length):
    folder_of(path)
    for side in ("left", "right"):
        for index in range(8, length):
            (path / side / f"{index}.png").symlink_to(path / side / f"{abs((index + 7) % 14 - 7)}.png")
    return path
