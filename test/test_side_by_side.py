"""A second thread shortens a frame, and changes nothing else."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import config, small_frames

from ped_intent.compute.threads import in_parallel
from ped_intent.detection.stage import DetectionStage
from ped_intent.orientation.stage import OrientationStage
from ped_intent.output.frame_record import frame_record
from ped_intent.pipeline import Pipeline

PATIENCE = 30  # s


@pytest.fixture
def helper():
    with ThreadPoolExecutor(1) as executor:
        yield executor


def test_jobs_run_at_the_same_time_and_come_back_in_order(helper):
    both = threading.Barrier(2, timeout=PATIENCE)
    jobs = [lambda: (both.wait(), "a")[1], lambda: (both.wait(), "b")[1], lambda: "c"]
    assert in_parallel(jobs, helper) == ["a", "b", "c"]


def test_the_caller_does_not_wait_for_a_helper_who_has_not_begun(helper):
    release = threading.Event()
    helper.submit(release.wait, PATIENCE)
    threads = in_parallel([threading.get_ident] * 3, helper)
    release.set()
    assert threads == [threading.get_ident()] * 3


def test_the_helpers_error_reaches_the_caller(helper):
    begun = threading.Event()

    def failing():
        begun.set()
        raise ValueError("no image")

    with pytest.raises(ValueError, match="no image"):
        in_parallel([lambda: begun.wait(PATIENCE), failing], helper)


def test_the_stages_give_the_same_with_a_helper(helper):
    alone, helped = Pipeline(config()), Pipeline(config())
    helped.detection, helped.orientation = DetectionStage(config(), helper), OrientationStage(config(), helper)
    records = [[frame_record(0, each.step(frame)) for frame in small_frames()] for each in (alone, helped)]
    assert records[0] == records[1] and records[0][-1]["pedestrians"]
