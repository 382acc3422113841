"""The error of the path one second ahead. Only the figure on KITTI is on people whom the predictor never saw."""

import pytest
from support import DATA, needs_data

from ped_intent.evaluation.kitti_labels import kitti_tracks
from ped_intent.evaluation.paths import score_dbn, score_reference, tune_reference
from ped_intent.evaluation.references import KALMAN_GRID
from ped_intent.prediction.parameters import load_parameters
from ped_intent.recordings.tracks.tracks_csv import read_tracks
from ped_intent.training.predictor.track_labels import label_tracks

pytestmark = needs_data


@pytest.fixture(scope="module")
def vru():
    """Every third track. The shipped predictor was fitted on them, and the published figures are cross-validated.

    Fitting the folds is too slow for a test. So these guard the code and the shipped file, and do not show how well
    either generalises; KITTI's people, who were never fitted on, do that.
    """
    return label_tracks(read_tracks(DATA / "tracks/vru.csv")[::3])


@pytest.fixture(scope="module")
def ours_on_vru(vru):
    return score_dbn(load_parameters(), vru).summary()


def test_the_error_on_the_tracks_it_was_fitted_on_is_unchanged(ours_on_vru):
    assert ours_on_vru["error (m)"] == pytest.approx(0.157, abs=0.008)


def test_the_error_before_a_stop_on_the_tracks_it_was_fitted_on_has_not_grown(ours_on_vru):
    assert ours_on_vru["before a stop (m)"] <= 0.216


def test_the_90_percent_region_holds_that_share_of_the_tracks_it_was_fitted_on(ours_on_vru):
    assert ours_on_vru["in 90% region"] == pytest.approx(0.9, abs=0.02)


def test_the_kalman_filters_error_on_vru_is_as_published(vru):
    assert score_reference(tune_reference(KALMAN_GRID, vru), vru).summary()["error (m)"] == pytest.approx(
        0.231, abs=0.01
    )


def test_the_error_on_kittis_people_who_were_never_fitted_on_is_as_published():
    tracks = label_tracks(kitti_tracks(DATA / "kitti_tracking"))
    assert score_dbn(load_parameters(), tracks).summary()["error (m)"] == pytest.approx(0.146, abs=0.004)
