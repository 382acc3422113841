"""KITTI's layouts, written from the simulated drive."""

import cv2
import numpy as np
import pytest
from support import CAMERA, SMALL, read, small_frames

from ped_intent.core.errors import InputError
from ped_intent.core.geometry import Ground
from ped_intent.ego_motion.mount import Mount
from ped_intent.ego_motion.odometry.history import Pose
from ped_intent.recordings.kitti.raw import EARTH_RADIUS, IMU_HEIGHT, IMU_LEFT, on_centre_line

TRUE = small_frames()
K = np.array([[CAMERA.fx, 0, CAMERA.cx], [0, CAMERA.fy, CAMERA.cy], [0, 0, 1]])
P = [K @ np.column_stack([np.eye(3), [-offset, 0, 0]]) for offset in (0, CAMERA.baseline)]
TO_OPTICAL = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
CAMERA_IN_IMU = np.array([1.0, -0.25, 1.35 - IMU_HEIGHT])
SPEED = SMALL.speed * 10 / SMALL.rate  # what the images show when they are stamped at 10 Hz
RAW_K, RAW_D, RAW_SIZE = (
    np.array([[520, 0, 275], [0, 520, 140], [0, 0, 1.0]]),
    np.array([-0.2, 0.05, 0, 0, 0]),
    (552, 280),
)


def text(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)


def row(values):
    return " ".join(str(float(value)) for value in np.ravel(values))


def matrices(path, **named):
    text(path, "".join(f"{name}: {row(values)}\n" for name, values in named.items()))


def images(left, right, name="{:06d}", numbers=range(4), change=lambda image: image):
    for folder, side in ((left, "left"), (right, "right")):
        folder.mkdir(parents=True, exist_ok=True)
        for number in numbers:
            cv2.imwrite(str(folder / f"{name.format(number)}.png"), change(getattr(TRUE[number], side)))


def oxts(frame):
    """Eastward on the equator."""
    record = np.zeros(30)
    record[[1, 8]] = np.degrees(SPEED * frame / 10 / EARTH_RADIUS), SPEED
    return row(record) + "\n"


def stamps(path, frames=range(4)):
    text(path, "".join(f"2011-09-26 13:04:32.{frame}00000000\n" for frame in frames))


def benchmark_calibration(path, scale=1.0):
    projections = {f"P{number}": np.diag([scale, scale, 1]) @ P[number % 2] for number in range(4)}
    velodyne = np.column_stack([TO_OPTICAL, -TO_OPTICAL @ CAMERA_IN_IMU])
    matrices(path, **projections, R_rect=np.eye(3), Tr_velo_cam=velodyne, Tr_imu_velo=np.eye(3, 4))


def cameras(names):
    each = {"S": RAW_SIZE, "K": RAW_K, "D": RAW_D, "R_rect": np.eye(3), "S_rect": (480, 216)}
    return {
        f"{key}_{name}": value for name, p in zip(names, P, strict=True) for key, value in {**each, "P_rect": p}.items()
    }


def distorted(image):
    pixels = np.indices(RAW_SIZE[::-1], np.float32)[::-1].reshape(2, -1).T[:, None].copy()
    where = cv2.undistortPoints(pixels, RAW_K, RAW_D, P=K).reshape(*RAW_SIZE[::-1], 2)
    return cv2.remap(image, where, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


def raw_drive(path, change=lambda image: image):
    images(path / "image_02/data", path / "image_03/data", "{:010d}", change=change)
    for sensor in ("image_02", "image_03", "oxts"):
        stamps(path / sensor / "timestamps.txt")
    for frame in range(4):
        text(path / f"oxts/data/{frame:010d}.txt", oxts(frame))
    matrices(path / "calib_cam_to_cam.txt", **cameras(("02", "03")), R_rect_00=np.eye(3))
    matrices(path / "calib_velo_to_cam.txt", R=TO_OPTICAL, T=-TO_OPTICAL @ CAMERA_IN_IMU)
    matrices(path / "calib_imu_to_velo.txt", R=np.eye(3), T=np.zeros(3))
    return path


def tracking(path, name="0000", numbers=range(4)):
    images(path / "image_02" / name, path / "image_03" / name, numbers=numbers)
    benchmark_calibration(path / f"calib/{name}.txt")
    text(path / f"oxts/{name}.txt", "".join(map(oxts, range(8))))
    return path


def assert_drive(frames, numbers=range(4), mounted=True):
    assert vars(frames[0].camera) == pytest.approx(vars(CAMERA))
    assert [(frame.stamp_ns - frames[0].stamp_ns) / 1e8 for frame in frames] == pytest.approx(list(numbers))
    for frame, number in zip(frames, numbers, strict=True):
        assert abs(frame.right.astype(int) - TRUE[number].right).mean() < 2
        place = [SPEED * number / 10, 0] + CAMERA_IN_IMU[:2] * mounted
        assert frame.ego.position == pytest.approx(place, abs=1e-4) and frame.ego.vx == pytest.approx(SPEED)
    if mounted:
        assert frames[0].ground.height == pytest.approx(1.35)
        assert frames[0].ego.mount.y == pytest.approx(CAMERA_IN_IMU[1] + IMU_LEFT)


def test_a_raw_drives_base_frame_is_on_the_centre_line(tmp_path):
    assert_drive(read(raw_drive(tmp_path))[0])


def test_the_centre_line_leaves_a_turning_camera_where_it_was():
    imu = Pose(0, 3 + 2j, 0.7, 5 + 0.1j, 0.4)
    before = imu.carrying(Mount(1.0, -0.25, 0, Ground()), True)
    after = on_centre_line(imu).carrying(Mount(1.0, -0.25 + IMU_LEFT, 0, Ground()), True)
    assert [*after.position, *after.velocity] == pytest.approx([*before.position, *before.velocity])


def test_an_unsynced_drive_is_rectified(tmp_path):
    assert_drive(read(raw_drive(tmp_path, distorted))[0])


def test_an_unsynced_drive_is_paired_by_time(tmp_path):
    right = raw_drive(tmp_path / "drive_extract", distorted) / "image_03"
    for number in (2, 3):  # the right camera dropped frame 1, and numbered on
        (right / f"data/{number:010d}.png").replace(right / f"data/{number - 1:010d}.png")
    stamps(right / "timestamps.txt", (0, 2, 3))
    assert_drive(read(right.parent)[0], (0, 2, 3))


def test_a_tracking_sequence_with_a_gap(tmp_path):
    assert_drive(read(tracking(tmp_path, numbers=(0, 1, 4, 5)))[0], (0, 1, 4, 5))


def test_several_tracking_sequences_are_listed(tmp_path):
    tracking(tracking(tmp_path / "training"), "0007", range(3))
    with pytest.raises(InputError, match=r"image_02/0000.*image_02/0007"):
        read(tmp_path)


def test_one_of_several_tracking_sequences_can_be_given(tmp_path):
    tracking(tracking(tmp_path / "training"), "0007", range(3))
    assert_drive(read(tmp_path / "training/image_02/0007")[0], range(3))


def test_archives_unpacked_side_by_side(tmp_path):
    root = tracking(tmp_path / "data_tracking_image_2/training")
    for name in ("image_03", "calib", "oxts"):
        (tmp_path / f"data_tracking_{name}/training").mkdir(parents=True)
        (root / name).rename(tmp_path / f"data_tracking_{name}/training/{name}")
    assert_drive(read(root)[0])


def test_an_odometry_sequence(tmp_path):
    sequence = tmp_path / "sequences/04"
    images(sequence / "image_0", sequence / "image_1")
    matrices(sequence / "calib.txt", P0=P[0], P1=P[1], Tr=np.eye(3, 4))
    text(sequence / "times.txt", "".join(f"{frame / 10:e}\n" for frame in range(4)))
    poses = (np.column_stack([np.eye(3), [0, 0, SPEED * frame / 10]]) for frame in range(4))
    text(tmp_path / "poses/04.txt", "".join(row(pose) + "\n" for pose in poses))
    assert_drive(read(sequence)[0], mounted=False)


def test_object_frames_are_unrelated_and_have_their_own_calibration(tmp_path):
    images(tmp_path / "image_2", tmp_path / "image_3", numbers=range(2))
    for number, scale in enumerate((1.0, 1.02)):
        benchmark_calibration(tmp_path / f"calib/{number:06d}.txt", scale)
    frames, notices = read(tmp_path)
    assert [frame.camera.fx for frame in frames] == pytest.approx([450, 459])
    assert [frame.epoch for frame in frames] == [0, 1] and "unrelated stills" in notices


def test_the_stereo_benchmarks_scenes_have_two_frames_each(tmp_path):
    for scene in ("000000", "000001"):
        images(tmp_path / "image_2", tmp_path / "image_3", scene + "_1{}", range(2))
        matrices(tmp_path / f"calib_cam_to_cam/{scene}.txt", **cameras(("02", "03")))
    frames, _ = read(tmp_path)
    assert [frame.epoch for frame in frames] == [0, 0, 1, 1] and frames[1].stamp_ns - frames[0].stamp_ns == 10**8
    assert frames[3].camera.baseline == pytest.approx(CAMERA.baseline)


@pytest.mark.parametrize(("kind", "change"), [("data_rect", lambda image: image), ("data_rgb", distorted)])
def test_kitti_360(tmp_path, kind, change):
    drive, flip = tmp_path / "data_2d_raw/drive_0000_sync", np.diag([1, -1, -1])
    images(drive / "image_00" / kind, drive / "image_01" / kind, "{:010d}", change=change)
    stamps(drive / "image_00/timestamps.txt")
    matrices(tmp_path / "calibration/perspective.txt", **cameras(("00", "01")))
    matrices(
        tmp_path / "calibration/calib_cam_to_pose.txt", image_00=flip @ np.column_stack([TO_OPTICAL.T, CAMERA_IN_IMU])
    )
    poses = (np.column_stack([flip, [900 + SPEED * frame / 10, 40, 115]]) for frame in range(4))
    text(tmp_path / "data_poses/drive_0000_sync/poses.txt", "".join(f"{n} {row(p)}\n" for n, p in enumerate(poses)))
    assert_drive(read(drive)[0])


def test_a_damaged_calibration_is_refused_in_words(tmp_path):
    text(tracking(tmp_path) / "calib/0000.txt", "P2: 1 2 3\n")
    with pytest.raises(InputError, match="incomplete"):
        read(tmp_path)
