"""Growth and drift from pixels, and what the tracker makes of them on one camera that hardly knows its speed."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import config, scene_at

from ped_intent.core.geometry import Camera, Ground
from ped_intent.core.types import Detections, StereoView
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.stage import RiskStage
from ped_intent.tracking.looming import Lookback
from ped_intent.tracking.stage import TrackingStage

MONO = Camera(500.0, 500.0, 319.5, 139.5, 640, 280, 0.0)
RATE = 20  # Hz


def texture(seed, shape):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=shape), (0, 0), 3.0)
    return (128 + 50 * noise / noise.std()).clip(0, 255).astype(np.uint8)


STREET, CLOTHES = texture(0, (280, 640)), texture(1, (150, 60))


def picture(box, clothes=CLOTHES):
    across, down = (box[2:] - box[:2]) / clothes.shape[::-1]
    to_box = np.array([[across, 0, box[0]], [0, down, box[1]]])
    return cv2.warpAffine(clothes, to_box, (640, 280), STREET.copy(), borderMode=cv2.BORDER_TRANSPARENT)


def scene(time, speed=0.0):
    made = scene_at(time, speed, camera=MONO, ground=Ground(1.35, source="images"))
    return replace(made, ego=replace(made.ego, source="images", speed_sigma=0.3 * speed))


def box_of(ahead, left, stature=1.7):
    scale = MONO.fx / ahead
    middle, bottom = MONO.cx - left * scale, MONO.cy + 1.35 * scale
    return np.array([middle - 0.2 * stature * scale, bottom - stature * scale, middle + 0.2 * stature * scale, bottom])


def looked_back(then, now, span=0.1, clothes=CLOTHES):
    lookback = Lookback()
    for time, box in ((0.0, then), (span, now)):
        lookback.add(StereoView(scene(time), picture(box, clothes), None, None))
    return lookback.earlier and lookback.measure(now[None], now[None], np.array([True]))[0]


@pytest.mark.parametrize(("nearer", "aside"), [(0.0, 0.0), (1.0, 0.0), (-0.5, 0.2), (0.5, -1.4)])
def test_the_earlier_box_is_found_from_pixels_alone(nearer, aside):
    then = box_of(12 + nearer, aside)
    assert looked_back(then, box_of(12, 0)).box == pytest.approx(then, abs=0.8)


def test_frames_too_far_apart_are_not_compared():
    assert looked_back(box_of(13, 0), box_of(12, 0), span=0.5) is None


def followed(place, seconds, believed_speed, stature=1.7, riding=0.0, score=0.9):
    """The last track if there is one, and each frame's warning. `place` is relative to the camera. Boxes are noisy."""
    settings, rng = config(upper_body__enabled=False), np.random.default_rng(0)
    tracking, prediction, risk, warned = TrackingStage(settings), PredictionStage(settings), RiskStage(settings), []
    for time in np.arange(-0.2, seconds, 1 / RATE):
        box, now = box_of(*place(time), stature), scene(time, believed_speed)
        rows = slice(int(time >= -1e-9))  # the detector is late to find them
        boxes = (box + rng.normal(0, 0.03 * (box[3] - box[1]), 4))[None]
        found = Detections(boxes[rows], np.full(1, score)[rows], np.full(1, np.nan)[rows], np.full(1, riding)[rows])
        tracks = tracking.step(StereoView(now, picture(box), None, None), found)
        warned.append(any(each.warning for each in risk.step(now, tracks, prediction.step(now, tracks, (), ()))))
    return next(iter(tracks), None), np.array(warned)


@pytest.mark.parametrize("believed_speed", [5.0, 10.0, 18.0])
@pytest.mark.parametrize("stature", [1.2, 1.9])
def test_a_steady_bearing_and_a_growing_image_warn_whatever_the_speed_is_thought_to_be(believed_speed, stature):
    _, warned = followed(lambda time: (2 + 10 * (2.2 - time), -1.5 * (2.2 - time)), 1.7, believed_speed, stature)
    assert warned[-RATE // 2 :].all()


@pytest.mark.parametrize("believed_speed", [5.0, 18.0])
def test_a_rider_whose_image_does_not_grow_is_left_alone(believed_speed):
    track, warned = followed(lambda time: (9.0, 0.2), 1.5, believed_speed, riding=0.9)
    assert not warned.any() and track.velocity[0] == pytest.approx(believed_speed, abs=1.0)


def test_someone_whose_bearing_opens_is_left_alone():
    assert not followed(lambda time: (25 - 10 * time, -3.0), 1.6, 10.0)[1].any()


@pytest.mark.parametrize("velocity", [(0.0, 14.0), (0.0, -5.0), (-15.0, 0.0)], ids=["fast", "slow", "oncoming"])
def test_a_new_track_knows_its_velocity_within_three_frames(velocity):
    track, _ = followed(lambda time: np.array([14.0, 0.0]) + time * np.array(velocity), 2.5 / RATE, 0.0, riding=0.9)
    assert np.linalg.norm(track.velocity - velocity) < 0.3 * np.linalg.norm(velocity)


def test_a_faint_box_that_crosses_on_a_collision_course_is_warned_of():
    _, warned = followed(lambda time: (2 + 8 * (1.8 - time), 3.0 * (1.8 - time)), 1.2, 8.0, score=0.27)
    assert warned[-RATE // 2 :].all()


@pytest.mark.parametrize(
    "place",
    [lambda time: (18 - 8 * time, 0.0), lambda time: (6.0, 0.5), lambda time: (20 - 8 * time, 2 + 2 * time)],
    ids=["a post or paint ahead", "a reflection in the windscreen", "something that moves away from the path"],
)
def test_any_other_faint_box_is_no_track(place):
    track, warned = followed(place, 1.4, 8.0, score=0.27)
    assert track is None and not warned.any()
