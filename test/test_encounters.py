"""Staging walkers against a car, and scoring the warning on them. The walkers here are simulated."""

import numpy as np
import pytest
from support import config

from ped_intent.evaluation.encounters import shares_warned, stage_all
from ped_intent.evaluation.track_risks import assess, chances_and_outcomes, count_warnings, reliability
from ped_intent.prediction.evidence import Evidence
from ped_intent.prediction.parameters import load_parameters
from ped_intent.recordings.tracks.tracks_csv import RecordedTrack
from ped_intent.simulation.walker import Walker
from ped_intent.training.predictor.encounters import Staging, stage
from ped_intent.training.predictor.track_labels import label_track

TIME = np.arange(0, 8, 1 / 16)


def walker(stop_after=None, heading=2.2):
    places = Walker((3.0, -7.0), heading, 1.4, stop_after, braking_time=2.5).position(TIME)
    return label_track(RecordedTrack("a", Evidence.of(TIME, places)))


def test_a_stopper_rests_short_of_the_curb_and_would_have_met_the_car():
    encounter = stage(walker(6.0), Staging(), np.random.default_rng(0))
    assert encounter.stops and encounter.truth[-1] == pytest.approx([0, -1.8], abs=0.05)
    assert encounter.arrival == pytest.approx((6.0 + 1.8) / 1.4, abs=0.1)


def test_a_crosser_meets_the_middle_of_the_cars_front():
    encounter = stage(walker(), Staging(), np.random.default_rng(0))
    row = abs(TIME - encounter.arrival).argmin()
    assert not encounter.stops and encounter.truth[row] == pytest.approx(encounter.evidence.vehicle[row, :2], abs=0.05)


def test_a_break_in_the_warning_fails_a_crosser_and_any_warning_a_stopper():
    encounters = stage_all([walker(), walker(6.0)], 2, 0)
    left = [each.arrival - each.evidence.time for each in encounters]
    flags = [left[0] < 1.4, (left[1] < 1.4) & (abs(left[1] - 0.9) > 0.05), abs(left[2] - 3) < 0.05, left[3] > 99]
    assert shares_warned(encounters, flags, 1.3) == (0.5, 0.5)


@pytest.fixture(scope="module")
def assessed():
    encounters = stage_all([walker(), walker(6.0)], 1, 1)
    return encounters, *assess([each.evidence for each in encounters], load_parameters(), config())


def test_warnings_are_counted_once(assessed):
    _, crossing, stopping = assessed
    assert (count_warnings([crossing]), count_warnings([stopping])) == (1, 0)


def test_replayed_warnings_are_those_first_given(assessed):
    _, crossing, _ = assessed
    assert (crossing.warnings(config().warning) == crossing.risks.warning).all()


def test_outcomes_follow_the_real_walk(assessed):
    encounters, crossing, stopping = assessed
    assert chances_and_outcomes(crossing, encounters[0].truth, config())[:, 1].any()
    assert not chances_and_outcomes(stopping, encounters[1].truth, config())[:, 1].any()


def test_reliability_bins():
    curve = reliability(np.array([[0.0, 0], [0.55, 1], [0.65, 0], [1.0, 1]]))
    assert curve[[0, 4, 7]].tolist() == [[1, 0, 0], [2, pytest.approx(0.6), 0.5], [1, 1, 1]]


def test_the_command_prints_leads_and_reliability_and_plots(cli, tmp_path):
    assert cli("simulate", "--tracks", 2, "--out", tmp_path)[0] == 0
    options = "--parameters", "", "--repeats", 1, "--out", tmp_path / "a.png"
    code, out, _ = cli("evaluate", "encounters", tmp_path / "tracks.csv", *options)
    assert code == 0 and all(words in out for words in ("with stoppers", "Kalman", "IMM", "| 1.7", "happened"))
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
