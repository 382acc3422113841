"""A phone held upright sees the road just below it, so its nearer corners are far nearer than a dashcam's."""

import cv2
import numpy as np
import pytest

from ped_intent.core.geometry import Camera, Ground
from ped_intent.core.types import Frame
from ped_intent.ego_motion.mount import Mount
from ped_intent.ego_motion.odometry.history import EgoHistory
from ped_intent.ego_motion.sources import EgoMotion

PHONE = Camera(370, 370, 171.5, 229.5, 344, 460)
GROUND = Ground()
TEXEL = 0.02  # m
RATE = 15


def over_asphalt(speed, count=10):
    rng = np.random.default_rng(0)
    grains = (cv2.resize(rng.normal(0, 18, (1500 // size, 1000 // size)), (1000, 1500)) for size in (4, 16, 50))
    asphalt = (128 + sum(grains)).clip(0, 255).astype(np.uint8)
    matrix = np.array([[PHONE.fx, 0, PHONE.cx], [0, PHONE.fy, PHONE.cy], [0, 0, 1]])
    for index in range(count):
        to_camera = np.array([[TEXEL, 0, -10], [0, 0, GROUND.height], [0, TEXEL, -speed * index / RATE]])
        image = cv2.warpPerspective(asphalt, matrix @ to_camera, (PHONE.width, PHONE.height), borderValue=128)
        image[: PHONE.height // 2] = 128
        yield Frame(round(index * 1e9 / RATE), PHONE, image)


@pytest.mark.parametrize("speed", [2.0, 4.0])
def test_the_speed_is_right_from_the_start(speed):
    motion, mount = EgoMotion(), Mount(0, 0, 0, GROUND)
    egos = [motion.step(frame, EgoHistory(), mount, False) for frame in over_asphalt(speed)]
    assert [np.hypot(*ego.velocity) for ego in egos[3:]] == pytest.approx([speed] * 7, rel=0.2)
