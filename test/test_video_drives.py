"""A dashcam's folder of files as one drive, and the GPS logs beside them."""

import sys
from datetime import datetime, timedelta, timezone
from functools import reduce
from operator import xor

import numpy as np
import pytest
from support import read
from videos import RATE, assert_shows, shown, street, times, write

from ped_intent.core.errors import InputError
from ped_intent.core.notices import Notices
from ped_intent.ego_motion.visual.visual_odometry import Motion
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.video.drive import drive_in
from ped_intent.recordings.video.gps_log import read_gps_log
from ped_intent.recordings.video.logged_speed import LoggedSpeed

STREET, REAR = street(), street(6, place=1)
NOON = datetime(2024, 5, 17, 12, tzinfo=timezone.utc)
KNOT = 1852 / 3600


def folder_with(path, names):
    for name in names:
        (path / name).write_bytes(b"\0\0\0\x18ftypisom")
    return path


@pytest.mark.parametrize(
    ("front", "others"),
    [
        ("20240517_235900_NF.mp4 20240518_000000_EF.mp4", "20240517_235900_NR.mp4 20240518_000000_ER.mp4"),
        ("2024_0517_130400_001F.MP4 2024_0517_130500_003F.MP4", "2024_0517_130400_002R.MP4"),
        ("2024_0517_130400_001.MP4 2024_0517_130500_003.MP4", "2024_0517_130400_002R.MP4"),
        ("NO20240517-130400-000123F.MP4 EV20240517-130500-000124F.MP4", "NO20240517-130400-000123B.MP4"),
        ("240517_130400_001_FH.MP4 240517_130500_002_FH.MP4", "240517_130400_001_RH.MP4"),
        ("20240517_130400_0001_N_A.MP4 20240517_130500_0002_N_A.MP4", "20240517_130400_0001_N_B.MP4"),
        ("2024-05-17_13-04-00-front.mp4", "2024-05-17_13-04-00-back.mp4 2024-05-17_13-04-00-left_repeater.mp4"),
        ("REC_2024_05_17_13_04_00_F.MP4 REC_2024_05_17_13_05_00_F.MP4", "REC_2024_05_17_13_04_00_R.MP4"),
        ("MOVA0009.avi MOVA0011.avi", "MOVB0010.avi MOVB0012.avi"),
        ("FILE9.MOV FILE10.MOV", ""),
        ("GH010123.MP4 GH020123.MP4", ""),
    ],
)
def test_names_give_the_order_and_the_camera(tmp_path, front, others):
    drive = drive_in(folder_with(tmp_path, f"{front} {others}".split()))
    assert [path.name for path in drive.files] == front.split()
    assert {path.name for path in drive.others} == set(others.split())


@pytest.mark.parametrize(
    "names",
    ["monday.mp4 tuesday.mp4", "video_0004.mp4 video_0009.mp4", "20240517_130400_x.mp4 20240517_130400_y.mp4"],
)
def test_videos_that_are_not_one_drive_are_listed(tmp_path, names):
    with pytest.raises(InputError, match="holds several"):
        open_recording(folder_with(tmp_path, names.split()))


@pytest.mark.parametrize("overlap", [0, 4])
def test_a_drive_runs_as_one_without_its_rear_files_and_its_broken_last_one(tmp_path, overlap):
    write(tmp_path / "20240517_130400_F.mp4", STREET[:8])
    write(tmp_path / "20240517_130400_R.mp4", REAR)
    data = write(tmp_path / "20240517_130401_F.mp4", STREET[8 - overlap : 16]).read_bytes()
    (tmp_path / "20240517_130402_F.mp4").write_bytes(data[: len(data) // 2])
    frames, notices = shown(tmp_path)
    assert_shows(frames, STREET[:16])
    assert times(frames) == pytest.approx(np.arange(16) / RATE) and "time jumped" not in notices
    assert "skipped" in notices and "20240517_130402_F.mp4 was cut short" in notices


@pytest.mark.parametrize(
    ("names", "second_start", "span"),
    [(("20240517_130400", "20240517_131400"), 600, 600 + 5 / RATE), (("1", "2"), 3.2, 11 / RATE)],
)
def test_tracks_end_where_the_camera_was_off(tmp_path, names, second_start, span):
    for name, pictures in zip(names, (STREET[:6], REAR), strict=True):
        write(tmp_path / f"{name}.mp4", pictures)
    recording = open_recording(tmp_path)
    frames = [frame for _, frame in recording.frames()]
    assert [frame.epoch for frame in frames] == [0] * 6 + [1] * 6
    assert frames[6].stamp_ns / 1e9 == pytest.approx(second_start)
    assert recording.span == pytest.approx(span)


def test_of_a_folder_for_each_camera_the_front_one_is_used(tmp_path):
    for name, pictures in (("Front/1", STREET[:3]), ("Front/2", STREET[3:6]), ("Rear/1", REAR), ("Rear/2", REAR)):
        write(tmp_path / f"{name}.mp4", pictures)
    assert_shows(shown(tmp_path)[0], STREET[:6])


def test_rear_files_alone_are_said_to_be_that(tmp_path):
    for name in ("0001R", "0002R"):
        write(tmp_path / f"{name}.mp4", REAR[:2])
    assert "not the front camera's" in shown(tmp_path)[1]


def fixes(speeds, start=NOON):
    """Time, latitude and speed once a second, on a drive to the north."""
    metres = np.concatenate([[0], np.cumsum(np.convolve(speeds, [0.5, 0.5], "valid"))])
    return [(start + timedelta(seconds=n), 48 + metres[n] / 111_195, speed) for n, speed in enumerate(speeds)]


def gpx(rows, speed=""):
    points = (
        f'<trkpt lat="{latitude:.8f}" lon="11"><time>{time:%FT%TZ}</time>{speed.format(value)}</trkpt>'
        for time, latitude, value in rows
    )
    head = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">'
    return f"{head}<trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"


def nmea(rows, body="GNRMC,{:%H%M%S}.00,A,48{:09.6f},N,01100.0,E,{:.3f},0.0,{:%d%m%y},,,A", mark=""):
    bodies = (body.format(time, (latitude - 48) * 60, speed / KNOT, time) for time, latitude, speed in rows)
    return "".join(f"{mark}${each}*{reduce(xor, each.encode()):02X}\r\n" for each in bodies)


STANDING_PLACES = [(time, 48, speed) for time, _, speed in fixes([7.0] * 4)]
LOGS = {
    "GPX with places alone": gpx(fixes([7.0] * 4)),
    "GPX with speeds": gpx(STANDING_PLACES, "<extensions><x:Track><x:speed>{}</x:speed></x:Track></extensions>"),
    "RMC": nmea(STANDING_PLACES),
    "RMC among marks and garbage": "$GPRMC,,V,,,,,,,,,,N*53\n$GPRMC,12x*00\n"
    + nmea(STANDING_PLACES, mark="[1715947200]"),
    "GGA over midnight": nmea(
        fixes([7.0] * 4, NOON + timedelta(hours=12, seconds=-2)),
        "GPGGA,{:%H%M%S},48{:09.6f},N,01100.0,E,1,08,1,5,M,0,M,,",
    ),
}


@pytest.mark.parametrize("form", LOGS)
def test_every_form_of_log_gives_the_speed(tmp_path, form):
    (tmp_path / "log").write_text(LOGS[form])
    log = read_gps_log(tmp_path / "log")
    assert log.speeds == pytest.approx([7] * 4, abs=0.02) and np.diff(log.times) == pytest.approx([1] * 3)


def last_speed(path, **settings):
    frames, notices = read(path, **settings)
    ego = frames[-1].ego
    return (np.hypot(ego.vx, ego.vy) if ego.source == "odometry" else None), notices


@pytest.mark.parametrize(
    ("video", "log", "settings", "speed"),
    [
        ("a.mp4", "a.nmea", {}, None),
        ("a.mp4", "a.nmea", {"input__gps_start": 0}, 5),
        ("a.mp4", "track.nmea", {"input__gps_start": 40}, 9),
        ("20240517_120040.mp4", "track.nmea", {}, 9),
        ("20240517_140040.mp4", "track.nmea", {}, 9),
        ("20240101_000000.mp4", "track.nmea", {}, None),
    ],
)
def test_a_longer_log_is_used_only_where_the_videos_place_in_it_is_known(tmp_path, video, log, settings, speed):
    (tmp_path / log).write_text(nmea(fixes([5.0] * 30 + [9.0] * 30)))
    found, notices = last_speed(write(tmp_path / video, STREET[:4]), **settings)
    assert found == (speed and pytest.approx(speed, abs=0.05))
    assert ("input.gps_start" in notices) == ("no odometry" in notices) == (speed is None)


def test_each_file_takes_its_own_log(tmp_path):
    for name, pictures, speed in (("1", STREET[:4], 5.0), ("2", REAR[:4], 9.0)):
        write(tmp_path / f"{name}.mp4", pictures)
        (tmp_path / f"{name}.gpx").write_text(gpx(fixes([speed] * 2)))
    assert [np.hypot(frame.ego.vx, frame.ego.vy) for frame in read(tmp_path)[0][3::4]] == pytest.approx(
        [5, 9], abs=0.05
    )
    assert last_speed(tmp_path, input__gps_log="none")[0] is None


def test_a_converted_video_keeps_the_logs_speed(cli, tmp_path):
    (tmp_path / "a.gpx").write_text(gpx(fixes([6.0] * 2)))
    assert cli("convert", write(tmp_path / "a.mp4", STREET[:4]), "--out", tmp_path / "bag")[0] == 0
    assert "/odom" in open_recording(tmp_path / "bag").facts["odometry"]


def test_a_log_stops_no_car_that_is_seen_to_move_and_tells_nothing_in_a_tunnel(tmp_path):
    rows = fixes([0.0] * 3 + [8.0] * 20)
    (tmp_path / "a.nmea").write_text(nmea(rows[:6] + rows[20:]))
    speed, seen = LoggedSpeed(notices := Notices()), Motion(0, 1, 6 + 0j, 0.2, 1.0, 0.01)
    speed.follow(read_gps_log(tmp_path / "a.nmea"), NOON.timestamp())
    standing, driving, tunnel = (speed.applied(seen, time * 10**9, time * 10**9 + 10**8) for time in (1, 4, 12))
    assert standing is None and tunnel is None and "no fix" in " ".join(notices.counts)
    assert driving.velocity == pytest.approx(8, abs=0.01) and driving.yaw_rate == 0.2


def test_a_broken_log_costs_a_notice_if_found_and_is_refused_if_named(tmp_path):
    (tmp_path / "a.gpx").write_text(gpx(fixes([6.0] * 2))[:-30])
    file = write(tmp_path / "a.mp4", STREET[:2])
    assert "a GPS log was found and is not used" in shown(file)[1]
    with pytest.raises(InputError, match="no sound GPX file"):
        shown(file, input__gps_log=str(tmp_path / "a.gpx"))


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    (tmp_path / "a.gpx").write_text(gpx(fixes([6.0] * 2)))
    monkeypatch.setitem(sys.modules, "gpxpy", None)
    assert "pip install gpxpy" in shown(write(tmp_path / "a.mp4", STREET[:2]))[1]
