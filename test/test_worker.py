"""A long recording runs in two processes, and nobody can tell."""

import os
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from support import config, lines, long_folder

from ped_intent.cli import running
from ped_intent.cli.worker import SLOTS, Channel, can_have_worker
from ped_intent.core.errors import InputError
from ped_intent.output.frame_record import frame_record
from ped_intent.pipeline import Pipeline
from ped_intent.recordings.formats import open_recording

pytestmark = pytest.mark.skipif(not can_have_worker(), reason="a second process is used only with two cores")
LENGTH = running.WORTH_A_WORKER + 5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return long_folder(tmp_path_factory.mktemp("long"), LENGTH)


@pytest.fixture
def started(monkeypatch):
    """The processes that are started from here on."""
    processes, start = [], subprocess.Popen

    def noting(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    return processes


@pytest.mark.parametrize("changes", [{}, {"detection__every": 3}, {"runtime__shed": "orientation"}], ids=str)
def test_the_results_are_those_of_one_process(folder, started, changes):
    pipeline, recording = Pipeline(config(**changes)), open_recording(folder, config(**changes))
    alone = [frame_record(number, pipeline.step(frame)) for number, frame in recording.frames()]
    assert [frame_record(*each) for each in running.results_of(recording)] == alone
    assert len(started) == 1 and alone[-1]["pedestrians"]


def test_the_worker_ends_when_the_results_are_no_longer_wanted(folder, started):
    with closing(running.results_of(open_recording(folder))) as results:
        next(results)
        assert started[0].poll() is None
    assert started[0].poll() is not None


def test_a_killed_worker_is_named_with_the_cure(folder, started):
    results = running.results_of(open_recording(folder))
    next(results)
    started[0].kill()
    with pytest.raises(InputError, match=r"second process.*taskset"):
        list(results)


def test_the_frames_before_a_fault_in_the_recording_still_come(folder):
    recording, numbers = open_recording(folder), []
    frames = list(recording.frames())[:12]

    def ending_badly():
        yield from frames
        raise InputError("the disk is gone")

    recording.frames = ending_badly
    with pytest.raises(InputError, match="disk is gone"):
        numbers.extend(number for number, _ in running.results_of(recording))
    assert numbers == list(range(12))


def test_the_command_starts_its_worker_early_and_gives_the_same(folder, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "ped_intent", "run", folder, "--out", tmp_path / "early", "--no-report"], check=True
    )
    running.run_recording(open_recording(folder), tmp_path / "late", running.RunOptions(report=False))
    assert lines(tmp_path / "early") == lines(tmp_path / "late")


def test_a_limit_on_file_sizes_does_not_stop_a_run_that_keeps_within_it(folder, tmp_path):
    command = [sys.executable, "-m", "ped_intent", "run", folder, "--out", tmp_path, "--no-report"]
    subprocess.run(["sh", "-c", 'ulimit -f 4000 && exec "$@"', "sh", *command], check=True)
    assert len(lines(tmp_path)) == LENGTH


def test_a_channel_carries_growing_arrays_whole_while_all_its_slots_wait():
    reading, writing = os.pipe()
    store = os.memfd_create("store")
    sender, receiver = Channel(writing, store, -1), Channel(reading, -1, store)
    for size in (10, 300_000):
        images = [np.full((size + index, 3), index, np.uint8)[:, :: 1 + index % 2] for index in range(SLOTS)]
        for image in images:
            sender.send({"image": image})
        assert all(np.array_equal(receiver.receive()["image"], image) for image in images)
    assert not receiver.has_message()
    os.close(store)
