"""Spoils pictures as failing cameras do, and runs the monitors alone."""

import itertools
from dataclasses import replace
from functools import cache

import cv2
import numpy as np
from support import DATA, config

from ped_intent.core.geometry import Ego, Scene
from ped_intent.health.cameras import CameraMonitor
from ped_intent.health.monitor import HealthMonitor
from ped_intent.recordings.formats import open_recording

KITTI = DATA / "kitti_raw/2011_09_26/2011_09_26_drive_0005_sync"


def scenes_of(frames, **settings):
    cameras, monitor, ego = CameraMonitor(), HealthMonitor(config(**settings)), Ego()
    scenes = []
    for frame in frames:
        inspection, ego = cameras.inspected(frame, ego).inspection, frame.ego
        scenes.append(monitor.assessed(Scene(frame.stamp_ns, frame.camera, frame.ground, ego, frame.epoch), inspection))
    return scenes


def labels(scene):
    return [fault.label for fault in scene.faults]


def with_pictures(frames, onset, pictures):
    """From `onset` on, `pictures(index)` gives the fields that change."""
    return [replace(frame, **pictures(index)) if index >= onset else frame for index, frame in enumerate(frames)]


def alone(frames):
    return [replace(frame, right=None, camera=replace(frame.camera, baseline=0.0)) for frame in frames]


@cache
def real_frames(path, start, count):
    return [frame for _, frame in itertools.islice(open_recording(path, config()).frames(), start, start + count)]


def _bytes(values):
    return values.clip(0, 255).astype(np.uint8)


def noisy(image, sigma, seed=0):
    noise = np.random.default_rng(seed).standard_normal(image.shape[:2], np.float32)
    return _bytes(image + sigma * noise.reshape(noise.shape + (1,) * (image.ndim - 2)))


def misted(image, sigma=0.0072):
    """`sigma` is a share of the width."""
    return _bytes(cv2.GaussianBlur(image, (0, 0), sigma * image.shape[1]) * 0.6 + 80)


def covered(image, inside):
    """Something dark and out of focus lies where `inside(x, y)` holds, in shares of the image."""
    y, x = np.mgrid[:90, :160]
    mask = cv2.resize(cv2.GaussianBlur(inside(x / 160, y / 90).astype(np.float32), (0, 0), 1.5), image.shape[1::-1])
    mask = mask.reshape(mask.shape + (1,) * (image.ndim - 2))
    return _bytes(image * (1 - mask) + 34 * mask)


def captioned(image, height=0.97, second=10):
    text, (rows, columns) = f"DASHCAM  031 km/h  N 00.0000 E 000.0000    2024/05/17 13:04:{second}", image.shape[:2]
    place, size = (columns // 60, int(height * rows)), columns / 1350
    return cv2.putText(image.copy(), text, place, cv2.FONT_HERSHEY_SIMPLEX, size, (255,) * 3, 2, cv2.LINE_AA)


def lost_below(image, share, fill=None):
    """As a decoder leaves it: one shade, or the last good row drawn down."""
    image, row = image.copy(), int(share * len(image))
    image[row:] = image[row] if fill is None else fill
    return image


def turned(image, camera, yaw=0.0, pitch=0.0):
    """By small angles, in degrees."""
    move = np.array([[1, 0, camera.fx * np.radians(yaw)], [0, 1, camera.fy * np.radians(pitch)]])
    return cv2.warpAffine(image, move, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)


def compressed(image, quality):
    return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], cv2.IMREAD_UNCHANGED)
