"""Each kind of fault is caught in time and by name, and its sound look-alike is left alone."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest
from failing_cameras import (
    KITTI,
    alone,
    captioned,
    compressed,
    covered,
    labels,
    lost_below,
    misted,
    noisy,
    real_frames,
    scenes_of,
    turned,
    with_pictures,
)
from support import DATA, ROOT, SMALL, needs_data, scene_at

from ped_intent.compute.patches import as_grey
from ped_intent.core.geometry import Ego
from ped_intent.health.faults import Fault
from ped_intent.health.warm_up import WarmUp

ONSET = 9  # the first frame that fails; the warm-up is over by then


@cache
def rendered():
    return [replace(SMALL, speed=6.0).frame(index) for index in range(20)]


@pytest.fixture(params=["rendered", pytest.param("real", marks=needs_data)])
def drive(request):
    return rendered() if request.param == "rendered" else real_frames(KITTI, 0, 20)


def assert_caught(frames, expected, within, onset=ONSET):
    """Sound before the onset, and from `within` s after it to the end, every frame has exactly these faults."""
    scenes = scenes_of(frames)
    after = [labels(scene) for scene in scenes if scene.seconds_since(scenes[onset].stamp_ns) >= within]
    assert not scenes[onset - 1].faults and after and after == [expected] * len(after)


def assert_sound(frames):
    scenes = scenes_of(frames)
    after = [labels(scene) for scene in scenes if scene.seconds_since(scenes[0].stamp_ns) >= 0.6]
    assert after and after == [[]] * len(after)


def test_a_scene_is_invalid_exactly_when_a_fault_is_disabling():
    assert all(scene_at(0).with_faults(fault).valid != fault.disabling for fault in Fault)
    assert labels(scene_at(0, blind=True, ego=Ego())) == ["camera_blind", "motion_unknown"]


def test_the_manual_lists_every_fault_with_its_effect():
    rows = (ROOT / "docs/health.md").read_text()
    effects = {True: "disabling", False: "limiting"}
    assert [fault for fault in Fault if f"| `{fault.label}` | {effects[fault.disabling]} |" not in rows] == []


def test_a_sound_pair_and_a_sound_single_camera_have_no_fault(drive):
    assert_sound(drive)
    assert_sound(alone(drive))


def shown(drive, left, right):
    return {"left": drive[left].left, "right": drive[right].right}


@pytest.mark.parametrize(
    ("indices", "expected", "within"),
    [
        (lambda n: (ONSET, ONSET), ["camera_frozen"], 0.37),
        (lambda n: (n, ONSET), ["right_camera_frozen"], 0.11),
        (lambda n: (ONSET, n), ["camera_frozen", "right_camera_alone"], 0.11),
        (lambda n: (ONSET - 4 + (n - ONSET) % 4,) * 2, ["camera_looping"], 0.11),
        (lambda n: (n, n - 1), ["pair_out_of_step"], 0.2),
    ],
    ids=["both frozen", "right frozen", "left frozen", "loop", "right late"],
)
def test_pictures_that_are_not_of_the_present(drive, indices, expected, within):
    assert_caught(with_pictures(drive, ONSET, lambda n: shown(drive, *indices(n))), expected, within)


@pytest.mark.parametrize("source", ["odometry", "images"])
def test_one_frozen_camera_is_caught_under_fresh_noise_and_a_running_clock(drive, source):
    frames = [replace(frame, ego=replace(frame.ego, source=source)) for frame in alone(drive)]
    frozen = with_pictures(frames, ONSET, lambda n: {"left": captioned(noisy(drive[ONSET].left, 2, n), second=n)})
    assert_caught(frozen, ["camera_frozen"], 0.37)


def test_a_slow_camera_saved_at_three_times_its_rate_is_no_fault(drive):
    assert_sound(with_pictures(drive, 0, lambda n: shown(drive, n // 3 * 3, n // 3 * 3)))


def standing(count, ego, picture):
    first = alone(rendered())[0]
    return [replace(first, stamp_ns=n * 10**8, ego=ego, left=picture(first.left, n)) for n in range(count)]


@pytest.mark.parametrize("source", ["odometry", "images"])
def test_a_standing_car_is_no_fault(source):
    assert_sound(standing(40, Ego(measured=True, source=source), lambda image, n: noisy(image, 1, n)))


def test_without_odometry_a_picture_that_lacks_even_noise_is_frozen_in_the_end():
    assert_caught(standing(40, Ego(measured=True, source="images"), lambda image, n: image), ["camera_frozen"], 2.2)


SPOILT = {
    "black": (np.zeros_like, "camera_blind"),
    "path covered": (lambda image: covered(image, lambda x, y: abs(x - 0.5) < 0.25), "camera_blind"),
    "half covered": (lambda image: covered(image, lambda x, y: x > 0.5), "camera_blind"),
    "noise only": (lambda image: noisy(np.full_like(image, 40), 12), "camera_blind"),
    "black under a caption": (lambda image: captioned(np.zeros_like(image)), "camera_blind"),
    "a caption across the road": (lambda image: captioned(np.zeros_like(image), 0.6), "camera_blind"),
    "dazzled under a caption": (lambda image: 255 - captioned(np.zeros_like(image)), "camera_blind"),
    "misted": (misted, "camera_blurred"),
    "misted and compressed": (lambda image: compressed(misted(image), 70), "camera_blurred"),
    "packets lost": (lambda image: lost_below(image, 0.33, 128), "picture_damaged"),
    "smeared": (lambda image: lost_below(image, 0.5), "picture_damaged"),
}


@pytest.mark.parametrize("case", SPOILT)
def test_a_picture_that_shows_nothing_where_the_car_is_going(drive, case):
    spoil, fault = SPOILT[case]
    frames = with_pictures(alone(drive)[: ONSET + 4], ONSET, lambda n: {"left": spoil(drive[n].left)})
    assert_caught(frames, [fault], 0.15 if fault == "camera_blurred" else 0)
    assert scenes_of(frames)[-1].range == 0


USABLE = {
    "dim": lambda image: noisy(image / 8, 2),
    "captioned": captioned,
    "a mirror at the side": lambda image: covered(image, lambda x, y: x < 0.2),
    "coarsely compressed": lambda image: compressed(image, 15),
}


@pytest.mark.parametrize("case", USABLE)
def test_a_poor_but_usable_picture_stays_valid(drive, case):
    scenes = scenes_of(with_pictures(alone(drive)[: ONSET + 3], ONSET, lambda n: {"left": USABLE[case](drive[n].left)}))
    assert all(scene.valid for scene in scenes[ONSET:])


def test_one_blurred_frame_is_a_pothole(drive):
    assert_sound(with_pictures(drive, ONSET, lambda n: {"left": misted(drive[n].left)} if n == ONSET else {}))


@pytest.mark.parametrize(
    ("side", "expected"), [("right", ["right_camera_blind"]), ("left", ["camera_blind", "right_camera_alone"])]
)
def test_the_eye_that_is_covered_is_named(drive, side, expected):
    assert_caught(with_pictures(drive, ONSET, lambda n: {side: getattr(drive[n], side) * 0 + 30}), expected, 0)


def test_cameras_that_change_places(drive):
    swapped = with_pictures(drive, ONSET, lambda n: {"left": drive[n].right, "right": as_grey(drive[n].left)})
    assert_caught(swapped, ["cameras_swapped"], 0)


@pytest.mark.parametrize("angles", [{"yaw": 0.5}, {"yaw": -0.5}, {"pitch": 0.5}], ids=str)
def test_a_camera_that_is_turned_by_half_a_degree(drive, angles):
    knocked = with_pictures(drive, ONSET, lambda n: {"right": turned(drive[n].right, drive[n].camera, **angles)})
    assert_caught(knocked, ["pair_misaligned"], 0)


def test_a_pair_that_is_put_right_is_used_again(drive):
    def knocked(n):
        return {"right": turned(drive[n].right, drive[n].camera, yaw=0.5)} if n < 8 else {}

    scenes = scenes_of(with_pictures(drive, 6, knocked))
    assert Fault.PAIR_MISALIGNED in scenes[7].faults and not scenes[-1].faults


@cache
def real_disparities():
    matcher = cv2.StereoSGBM.create(0, 48, 5, 200, 800, uniquenessRatio=10, speckleWindowSize=40, speckleRange=2)
    frames = real_frames(KITTI, 0, 20)
    halves = ([cv2.pyrDown(as_grey(image)) for image in (frame.left, frame.right)] for frame in frames)
    size = frames[0].left.shape[1::-1]
    return [
        cv2.resize(matcher.compute(*pair) / np.float32(8), size, interpolation=cv2.INTER_NEAREST) for pair in halves
    ]


def with_depth(disparity):
    frames, sound = real_frames(KITTI, 0, 20), real_disparities()
    frames = [replace(frame, right=None, disparity=each) for frame, each in zip(frames, sound, strict=True)]
    return with_pictures(frames, ONSET, lambda n: {"disparity": disparity(sound, n)})


@needs_data
@pytest.mark.parametrize(
    ("disparity", "expected", "within"),
    [
        (lambda sound, n: sound[n], [], 0),
        (lambda sound, n: sound[n // 2 * 2], [], 0),
        (lambda sound, n: sound[ONSET], ["depth_frozen"], 0.2),
        (lambda sound, n: np.zeros_like(sound[n]), ["depth_blind"], 0),
        (lambda sound, n: sound[n - 5] * np.float32(1.001), ["depth_out_of_step"], 0.5),
    ],
    ids=["sound", "half the rate", "frozen", "empty", "late"],
)
def test_depth_that_fails(disparity, expected, within):
    assert_caught(with_depth(disparity), expected, within)


@needs_data
def test_a_short_depth_camera_shortens_the_range():
    camera = real_frames(KITTI, 0, 20)[0].camera
    scenes = scenes_of(with_depth(lambda sound, n: sound[n] * (sound[n] > camera.fx * camera.baseline / 12)))
    assert scenes[ONSET - 1].range > 25 and scenes[-1].range == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize(
    "spoil",
    [lambda image: image // 6, lambda image: image // 4 + 150, lambda image: misted(image, 0.0025)],
    ids=["darkness", "haze", "thin mist"],
)
def test_the_range_falls_with_the_picture(drive, spoil):
    scenes = scenes_of(with_pictures(alone(drive)[: ONSET + 1], ONSET, lambda n: {"left": spoil(drive[n].left)}))
    assert scenes[-1].valid and 0 < scenes[-1].range < 0.85 * scenes[-2].range


def test_a_car_too_fast_to_stop_within_the_range_is_limited_but_valid():
    fast = [replace(frame, ego=replace(frame.ego, vx=25.0)) for frame in alone(rendered())]
    last = scenes_of(fast)[-1]
    assert labels(last) == ["too_fast"] and last.valid


def warming(times, **last_changes):
    """The times at which it warms up. The changes hold from 2 s on."""
    warm_up = WarmUp()
    return [time for time in times if warm_up.step(scene_at(time, **(last_changes if time >= 2 else {})))]


TENTHS = [step / 10 for step in range(40)]


def test_a_start_and_a_new_epoch_warm_up_for_half_a_second():
    assert warming(TENTHS, epoch=1) == TENTHS[:5] + TENTHS[20:25]


def test_a_dropout_warms_up_and_one_lost_frame_does_not():
    assert warming(TENTHS[:10] + TENTHS[20:]) == TENTHS[:5] + TENTHS[20:25]
    assert warming(TENTHS[:10] + TENTHS[11:]) == TENTHS[:5]


def test_a_slow_camera_is_not_for_ever_warming_up():
    assert warming(TENTHS[::4])[-1] < 1


def test_sight_that_returns_warms_up():
    warm_up = WarmUp()
    assert [time for time in TENTHS if warm_up.step(scene_at(time, blind=1 <= time < 2))] == TENTHS[:5] + TENTHS[20:25]


@needs_data
@pytest.mark.parametrize(
    "clip",
    ["collisions/5_046.avi", "collisions/4_001.avi", "jaad/video_0048.mp4", "collisions/5_051.avi"],
    ids=["night", "dusk", "a standing car", "looking down on plain asphalt"],
)
def test_sound_video_stays_valid(clip):
    assert all(scene.valid for scene in scenes_of(real_frames.__wrapped__(DATA / clip, 0, 40))[20:])
