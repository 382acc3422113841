"""On rendered streets, whose truth is exact."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import SMALL, config, small_frames

from ped_intent.curb.stage import CurbStage
from ped_intent.health.sight import sight_of
from ped_intent.health.thumbnail import thumbnail
from ped_intent.simulation.drive import Drive
from ped_intent.simulation.street import Car, Street
from ped_intent.stereo.stage import StereoStage

EMPTY = Drive((), 8.0, 2.0, rate=5.0)


def curbs_of(frames, prior=(), picture=True):
    stereo, stage = StereoStage(config()), CurbStage(config(curb__picture=picture), prior)
    return [stage.step(stereo.step(frame)) for frame in frames][-1]


@pytest.mark.parametrize(("height", "pitch"), [(1.35, 0.03), (0.7, -0.02), (2.4, 0.15)])
def test_the_ground_plane_is_measured(height, pitch):
    ground = StereoStage(config()).step(replace(EMPTY, camera_height=height, pitch=pitch).frame(0)).scene.ground
    assert ground.source == "stereo" and ground.height == pytest.approx(height, rel=0.04)
    assert (ground.pitch, ground.roll) == pytest.approx((pitch, 0), abs=0.008)


def test_roll_is_measured():
    frame = EMPTY.frame(0)
    disparity = (frame.camera.fx * frame.camera.baseline / EMPTY.render(0).depth).astype(np.float32)
    # With its right side down, the camera sees the world turned anticlockwise.
    turned = cv2.warpAffine(
        disparity, cv2.getRotationMatrix2D((frame.camera.cx, frame.camera.cy), 3, 1), disparity.shape[::-1]
    )
    assert StereoStage(config()).step(replace(frame, right=None, disparity=turned)).scene.ground.roll == pytest.approx(
        np.radians(3), abs=0.005
    )


def test_disparity_is_right_on_the_road():
    view = StereoStage(config()).step(small_frames()[0])
    error = abs(view.disparity - 135 / SMALL.render(0).depth)[140:, 100:]
    assert np.median(error) < 0.25


def test_curbs_are_found_on_both_sides_and_paint_and_shadow_are_not():
    curbs = curbs_of(map(EMPTY.frame, range(6)))
    assert sorted(curb.side for curb in curbs) == [-1, 1]
    for curb in curbs:
        near = curb.points[curb.points[:, 0] < 8 + 20]
        errors = abs(near[:, 1] - (4.5 if curb.side > 0 else -2.0))
        assert near[:, 0].max() > 8 + (15 if curb.side > 0 else 19)
        assert (errors < 0.1).mean() >= 0.9 and errors.max() < 0.15
        assert curb.height == pytest.approx(0.12, abs=0.05) and (curb.sigma > 0).all()


def test_a_flush_pavement_has_no_step():
    assert curbs_of(map(replace(EMPTY, street=Street(curb_height=0.0)).frame, range(3)), picture=False) == ()


def test_a_curb_outlasts_a_car_that_pulls_up_before_it():
    hidden = replace(EMPTY, cars=(Car(16.0, -1.4), Car(21.0, -1.4)))

    def covered(curbs):
        return any(curb.side < 0 and (abs(curb.points - [20, -2]).max(1) < 0.3).any() for curb in curbs)

    assert not covered(curbs_of([hidden.frame(4)]))
    assert covered(curbs_of([*map(EMPTY.frame, range(4)), hidden.frame(4)]))


def test_a_bend_is_followed():
    frame, (rows, columns) = EMPTY.frame(0), np.indices((432, 960))
    right, drop = (columns - 479.5) / 900, ((rows - 215.5) / 900).clip(1e-3)

    def on_pavement(depth):
        return -right * depth < -2.5 + 0.008 * depth**2 * -1

    depth = np.where(on_pavement(1.35 / drop), 1.23 / drop, 1.35 / drop)
    (curb,) = curbs_of(
        [replace(frame, left=np.full((432, 960), 99, np.uint8), right=None, disparity=(270 / depth).astype(np.float32))]
    )
    assert (
        np.ptp(curb.points[:, 1]) > 2 and np.median(abs(curb.points[:, 1] + 2.5 + 0.008 * curb.points[:, 0] ** 2)) < 0.3
    )


MAPPED = [np.array([[-10, -2.1], [60, -2.1]])]


def length(height, prior):
    frames = map(replace(EMPTY, street=Street(curb_height=height)).frame, range(5))
    return sum(len(curb.points) for curb in curbs_of(frames, prior, picture=False) if curb.side < 0)


def test_a_map_helps_with_a_faint_curb():
    assert length(0.07, MAPPED) > length(0.07, ())


def test_a_map_invents_no_curb():
    assert length(0.0, MAPPED) == 0


def is_blind(image):
    return sight_of(thumbnail(image)).fault is not None


def test_blindness_is_told_from_dusk():
    image, noise = small_frames()[0].right, np.random.default_rng(0).normal(0, 2, (216, 480))
    assert not is_blind(image) and not is_blind(image // 5)
    assert all(
        is_blind(each.clip(0, 255).astype(np.uint8))
        for each in (noise + 8, noise + 255, cv2.GaussianBlur(image, (0, 0), 30) + noise)
    )
