"""Nothing is lost: links, a user's own files, a full disk, and spreadsheets."""

import csv
import json
import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import cv2
import pytest
from support import folder_of, lines, small_frames

from ped_intent.cli.common import write_csv
from ped_intent.cli.fleet import folder_name
from ped_intent.files.safe_writing import write_whole

OWN = "the user's own\n"


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return folder_of(tmp_path_factory.mktemp("drive"), 4)


@contextmanager
def disk_of(size):
    """No file can grow beyond `size` bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def summary(out):
    return json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_written_through(tmp_path, exists):
    if exists:
        (tmp_path / "target").write_text("old")
    (tmp_path / "link").symlink_to("target")
    write_csv(tmp_path / "link", ["a"], [[1]])
    assert (tmp_path / "link").is_symlink() and (tmp_path / "target").read_text() == "a\n1\n"


def test_a_hard_link_stays_one(tmp_path):
    (tmp_path / "a").write_text("something longer")
    os.link(tmp_path / "a", tmp_path / "b")
    write_whole(tmp_path / "a", b"new")
    assert (tmp_path / "b").read_text() == "new"


def test_permissions_are_kept(tmp_path):
    (tmp_path / "a.csv").touch(0o600)
    write_whole(tmp_path / "a.csv", b"new")
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o600


def test_a_neighbour_named_like_a_temporary_file_is_kept(tmp_path):
    (tmp_path / "a.csv.part").write_text(OWN)
    (tmp_path / "a.csv").touch()
    write_whole(tmp_path / "a.csv", b"new")
    assert (tmp_path / "a.csv.part").read_text() == OWN


def test_standard_output_is_appended_to(tmp_path):
    (tmp_path / "log").write_text(OWN)
    with (tmp_path / "log").open("ab") as file:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{file.fileno()}")
        write_whole(tmp_path / "stdout", b"new")
    assert (tmp_path / "stdout").is_symlink() and (tmp_path / "log").read_text() == OWN + "new"


@pytest.mark.parametrize("linked", [False, True])
def test_a_full_disk_leaves_the_earlier_file(tmp_path, linked):
    (tmp_path / "a").write_text(OWN)
    if linked:
        os.link(tmp_path / "a", tmp_path / "b")
    with pytest.raises(OSError, match=str(tmp_path / "a")), disk_of(100):
        write_whole(tmp_path / "a", bytes(200))
    assert (tmp_path / "a").read_text() == OWN and len(list(tmp_path.iterdir())) == 1 + linked


def test_a_full_disk_behind_standard_output_fails_in_words(tmp_path):
    command = [sys.executable, "-m", "ped_intent", "parameters"]
    with (tmp_path / "out").open("wb") as file, disk_of(100):
        done = subprocess.run(
            command,
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": "", "PYTHONDONTWRITEBYTECODE": "1"},
        )
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "free space" in done.stderr


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    formulas, plain = ["=1+1", "+1", "-a", "@sum", "-1+1", " =1", "\t=1"], ["-7", "-0.5", "-1e-05", "a=b", -2.5, ""]
    write_csv(tmp_path / "a.csv", formulas, [plain])
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        [f"'{cell}" for cell in formulas],
        [str(cell) for cell in plain],
    ]


def test_orient_does_not_write_over_an_image(cli, drive):
    assert "one of the images" in cli("orient", drive / "left", "--out", drive / "left/0.png")[2]


def test_a_disk_that_fills_in_the_last_line(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path / "whole", "--no-report")[0] == 0
    with disk_of((tmp_path / "whole/frames.jsonl").stat().st_size - 20):
        code, _, error = cli("run", drive, "--out", tmp_path / "cut", "--no-report")
    assert code == 2 and "frames.jsonl" in error and "free space" in error
    assert lines(tmp_path / "cut") == lines(tmp_path / "whole")[:-1]
    assert not summary(tmp_path / "cut")["complete"] and summary(tmp_path / "cut")["frames"] == 3


@pytest.mark.parametrize(("name", "options"), [("results.mcap", []), ("video.mp4", ["--no-report", "--video"])])
def test_a_disk_that_fills_as_a_file_is_closed(cli, drive, tmp_path, name, options):
    assert cli("run", drive, "--out", tmp_path / "whole", *options)[0] == 0
    with disk_of((tmp_path / "whole" / name).stat().st_size - 700):
        code, _, error = cli("run", drive, "--out", tmp_path / "cut", *options)
    assert code == 2 and name in error and not summary(tmp_path / "cut")["complete"]
    assert not list((tmp_path / "cut").glob(".*"))


def own_video(path, count):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 10, (480, 216))
    for frame in small_frames()[:count]:
        writer.write(frame.left)
    writer.release()
    return path.read_bytes()


@pytest.mark.parametrize("name", ["video.mp4", "report.html", "results.mcap"])
def test_overwrite_keeps_a_users_own_file(cli, drive, tmp_path, name):
    (tmp_path / name).write_text(OWN)
    assert cli("run", drive, "--out", tmp_path, "--overwrite", "--no-report")[0] == 0
    assert (tmp_path / name).read_text() == OWN


@pytest.mark.parametrize("name", ["video.mp4", "report.html", "results.mcap", "summary.json"])
def test_a_users_own_file_in_the_way_is_refused(cli, drive, tmp_path, name):
    (tmp_path / name).write_text(OWN)
    code, _, error = cli("run", drive, "--out", tmp_path, "--overwrite", "--video")
    assert code == 2 and name in error and [each.read_text() for each in tmp_path.iterdir()] == [OWN]


def test_overwrite_removes_our_own_stale_files(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path, "--video")[0] == 0
    assert cv2.VideoCapture(str(tmp_path / "video.mp4")).read()[0]
    assert cli("run", drive, "--out", tmp_path, "--overwrite", "--no-report")[0] == 0
    assert sorted(each.name for each in tmp_path.iterdir()) == ["frames.jsonl", "summary.json"]


def test_a_video_put_in_place_of_ours_is_kept(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path, "--video", "--no-report")[0] == 0
    video = own_video(tmp_path / "video.mp4", 3)
    assert cli("run", drive, "--out", tmp_path, "--overwrite", "--no-report")[0] == 0
    assert (tmp_path / "video.mp4").read_bytes() == video


@pytest.mark.parametrize(("count", "ours"), [(3, True), (6, False)])
def test_the_first_releases_video_is_known_by_its_length(cli, drive, tmp_path, count, ours):
    assert cli("run", drive, "--out", tmp_path, "--no-report")[0] == 0
    earlier = {key: value for key, value in summary(tmp_path).items() if key != "files"}
    (tmp_path / "summary.json").write_text(json.dumps(earlier))
    own_video(tmp_path / "video.mp4", count)
    assert cli("run", drive, "--out", tmp_path, "--overwrite", "--no-report")[0] == 0
    assert (tmp_path / "video.mp4").exists() != ours


def test_a_recording_is_not_replaced_by_its_results(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path, "--video", "--no-report")[0] == 0
    assert "its own results" in cli("run", tmp_path / "video.mp4", "--out", tmp_path, "--overwrite")[2]


def test_a_run_writes_through_links(cli, drive, tmp_path):
    (out := tmp_path / "out").mkdir()
    for name in ("frames.jsonl", "summary.json", "video.mp4"):
        (out / name).symlink_to(tmp_path / name)
    for _ in range(2):
        assert cli("run", drive, "--out", out, "--overwrite", "--no-report", "--video")[0] == 0
    assert all(each.is_symlink() and each.is_file() for each in out.iterdir()) and len(lines(tmp_path)) == 4


@pytest.mark.parametrize("name", ["index.html", "index.json"])
def test_a_fleet_keeps_a_users_own_index(cli, drive, tmp_path, name):
    (tmp_path / name).write_text(OWN)
    code, _, error = cli("run", drive, "--out", tmp_path, "--fleet", "--overwrite")
    assert code == 2 and name in error and [each.read_text() for each in tmp_path.iterdir()] == [OWN]


def test_a_fleet_keeps_a_users_notes_among_its_results(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path, "--fleet")[0] == 0
    (folder := tmp_path / folder_name(drive)).joinpath("notes.txt").write_text(OWN)
    assert cli("run", drive, "--out", tmp_path, "--fleet", "--overwrite", "--no-report")[0] == 0
    assert sorted(each.name for each in folder.iterdir()) == ["frames.jsonl", "notes.txt", "summary.json"]


def test_a_fleet_passes_over_other_programs_summaries(cli, drive, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other/summary.json").write_text('{"complete": true}')
    assert cli("run", drive, "--out", tmp_path, "--fleet", "--no-report")[0] == 0
    assert len(json.loads((tmp_path / "index.json").read_text())["recordings"]) == 1


def test_a_fleet_redoes_a_run_that_ends_in_half_a_line(cli, drive, tmp_path):
    assert cli("run", drive, "--out", tmp_path, "--fleet", "--no-report")[0] == 0
    frames = tmp_path / folder_name(drive) / "frames.jsonl"
    frames.write_bytes(frames.read_bytes()[:-20])
    assert cli("run", drive, "--out", tmp_path, "--fleet", "--no-report")[0] == 0 and len(lines(frames.parent)) == 4
