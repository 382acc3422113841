"""Figures on real recordings. No shipped model was trained on them, but settings were chosen with them in sight."""

import pytest
from support import DATA, config, needs_data

from ped_intent.cli.evaluate_dashcam import tally
from ped_intent.cli.running import results_of
from ped_intent.evaluation import crops, mot
from ped_intent.evaluation.curbs import score_curbs
from ped_intent.evaluation.dashcam import summarise
from ped_intent.evaluation.kitti_labels import KittiSequence, kitti_tracks
from ped_intent.evaluation.paths import score_dbn, score_reference, tune_reference
from ped_intent.evaluation.references import KALMAN_GRID
from ped_intent.evaluation.street import score_drive
from ped_intent.prediction.parameters import load_parameters
from ped_intent.recordings.formats import open_recording
from ped_intent.recordings.jaad import read_clips
from ped_intent.training.people.crop_folder import read_crops
from ped_intent.training.people.portraits import read_portraits
from ped_intent.training.predictor.track_labels import label_tracks

pytestmark = needs_data


@pytest.fixture(scope="module")
def drive():
    recording = open_recording(DATA / "kitti_raw/2011_09_26/2011_09_26_drive_0005_sync")
    return recording, list(results_of(recording))


@pytest.fixture(scope="module")
def cyclist(drive):
    results = [result for _, result in drive[1]]
    (ahead,) = (track.id for track in results[0].tracks if track.kind == "cyclist")  # others pass later
    return [each for result in results for each in result.pedestrians() if each[0].id == ahead]


def test_the_drives_cyclist_stays_a_cyclist(cyclist):
    assert all(track.kind == "cyclist" for track, _, _ in cyclist)


def test_the_drives_cyclist_is_not_said_to_have_looked(cyclist):
    assert len(cyclist) > 100 and max(prediction.p_has_seen_vehicle for _, _, prediction in cyclist) < 0.1


def test_the_drive_gives_no_warning(drive):
    results = [result for _, result in drive[1]]
    assert not any(risk.warning for result in results for risk in result.risks)


def test_uneventful_driving_gives_no_warning(cli):
    code, out, _ = cli("evaluate", "uneventful", DATA / "kitti_tracking")
    assert code == 0 and out.split("| all")[1].replace("|", " ").split() == ["6.9", "120", "0"]


def test_the_kitti_drive(drive):
    recording, results = drive
    scores = score_drive(results, KittiSequence(DATA / "kitti_tracking", "0000"))
    assert recording.count == 154 and not recording.notices.counts
    assert (
        scores["found"] >= 0.6
        and scores["median position error (m)"] < 0.33
        and scores["false tracks of 10+ frames"] == 0
    )


@pytest.mark.parametrize("first", [0, 20])
def test_curbs(first):
    scores = score_curbs(sorted((DATA / "kitti_road").iterdir())[first : first + 20], config())
    assert scores["points within 0.3 m"] >= 0.85 and scores["pairs right"] >= 0.75


def test_body_and_head_on_pku():
    scores = crops.score_crops(read_crops([DATA / "pku"]), config())
    assert scores["body (deg)"] <= 12 and scores["head (deg)"] <= 17.5


@pytest.fixture(scope="module")
def portraits():
    return [each for each in read_portraits(DATA / "pointing04") if each.person in ("9", "10")]


def test_head_poses_of_the_sitters_held_out(portraits):
    pose = crops.score_head_pose(portraits, config())
    assert pose["pan (deg)"] <= 7.7 and pose["tilt (deg)"] <= 7.6 and pose["roll (deg)"] <= 4.6


def test_looks_of_the_sitters_held_out(portraits):
    assert crops.score_looking(portraits, config())["looking right at 16 px"] >= 0.88


@pytest.mark.parametrize(("sequence", "fps", "least"), [("TUD-Campus", 25, 57), ("ETH-Sunnyday", 14, 62)])
def test_tracking(sequence, fps, least):
    folder, settings = DATA / "mot" / sequence, config(input__fps=fps)
    assert (
        mot.score_tracks(mot.track_sequence(mot.detect_sequence(folder, settings), settings), mot.read_truth(folder))[
            "HOTA"
        ]
        > least
    )


def test_paths_on_kitti_labels():
    tracks = label_tracks(kitti_tracks(DATA / "kitti_tracking"))
    ours = score_dbn(load_parameters(), tracks).summary()
    kalman = score_reference(tune_reference(KALMAN_GRID, tracks), tracks).summary()
    assert ours["error (m)"] < 1.1 * kalman["error (m)"] and 0.85 <= ours["in 90% region"] <= 0.95


def test_people_hidden_from_the_hips_down_are_still_followed():
    folder, settings = DATA / "mot" / "TUD-Campus", config(input__fps=25, upper_body__bonnet=0.35)
    tracks = mot.track_sequence(mot.detect_sequence(folder, settings, masked=0.35), settings)
    assert mot.score_tracks(tracks, mot.read_truth(folder))["HOTA"] > 42


@pytest.fixture(scope="module")
def dashcam():
    clips, settings = read_clips(DATA / "jaad", [9, 46, 52, 55, 63, 148, 263]), config()
    return {name: float(text.split()[0]) for name, text in summarise([tally(c, settings) for c in clips]).items()}


@pytest.mark.parametrize(
    ("figure", "least", "most"),
    [
        ("found, 60 px and more", 0.91, 1),
        ("found, 30 to 60 px", 0.55, 1),
        ("found, partly hidden", 0.48, 1),
        ("false boxes a frame", 0, 0.11),
        ("look, AUC", 0.82, 1),
        ("others never flagged", 0.83, 1),
    ],
)
def test_the_dashcam_figures_have_not_fallen(dashcam, figure, least, most):
    assert least <= dashcam[figure] <= most
