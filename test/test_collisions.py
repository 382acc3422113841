"""The warning on video: how it is scored, and what it scores on real clips."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from support import DATA, config, needs_data

from ped_intent.cli.evaluate_collisions import watch
from ped_intent.cli.running import results_of
from ped_intent.evaluation.collisions import Watched
from ped_intent.recordings.formats import open_recording

TIMES = np.arange(91) / 30


def warned_during(*spells):
    warned = np.any([(start - 1e-6 < TIMES) & (end + 1e-6 > TIMES) for start, end in spells], 0)
    return Watched(TIMES, warned, TIMES > 0.5)


@pytest.mark.parametrize(
    ("spells", "lead"),
    [
        ([(2.0, 3.0)], 1.0),
        ([(2.0, 2.7)], 1.0),
        ([(2.0, 2.6)], 0.0),
        ([(1.0, 1.9), (2.1, 3.0)], 2.0),
        ([(1.0, 1.8), (2.2, 3.0)], 0.8),
    ],
    ids=["to the end", "into the last moments", "ends too soon", "a short break", "a long break"],
)
def test_lead_is_the_warning_that_stands_until_the_end(spells, lead):
    assert warned_during(*spells).lead == pytest.approx(lead)


def test_a_flickering_warning_counts_once_and_a_new_one_again():
    assert warned_during((0.0, 0.2), (0.4, 0.6), (2.0, 2.1)).onsets == pytest.approx([0.0, 2.0])


def test_the_first_second_does_not_count_against_valid():
    clip = warned_during((0, 0))
    assert clip.valid_after_warm_up.all() and not clip.valid.all()


@pytest.mark.parametrize(("argument", "cause"), [(".", "holds no video"), ("gone.mp4", "does not exist")])
def test_clips_that_are_not_there_are_named(cli, tmp_path, argument, cause):
    code, _, error = cli("evaluate", "collisions", tmp_path / argument)
    assert code and cause in error


@needs_data
@pytest.mark.parametrize("clip", ["1_009", "5_046"], ids=["two who cross at night", "a blurred rider at night"])
def test_a_real_collision_is_warned_of(clip):
    assert watch(DATA / "collisions" / f"{clip}.avi", config()).leads_by(0.5)


@needs_data
def test_a_real_scooter_that_rides_ahead_is_left_alone():
    clip = watch(DATA / "ordinary" / "dad_000001.mp4", config())
    assert not clip.warned.any() and clip.valid_after_warm_up.mean() >= 0.95


@needs_data
def test_a_real_clip_that_begins_among_people_does_not_begin_with_a_warning():
    results = results_of(open_recording(DATA / "jaad" / "video_0067.mp4", config()))
    with closing(results):
        first = [result for _, result in islice(results, 20)]
    assert first[-1].tracks and not Watched.of(first).warned.any()
