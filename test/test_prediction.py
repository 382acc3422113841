"""What the shipped predictor does, and the commands around it."""

import csv
import json
from functools import partial

import numpy as np
import pytest
from support import config, scene_at, track_at

from ped_intent.core.angles import rotation
from ped_intent.core.config import PredictionConfig
from ped_intent.core.errors import InputError
from ped_intent.core.types import Curb
from ped_intent.evaluation.paths import fold_numbers, score_dbn
from ped_intent.prediction.evidence import Evidence, head_responses
from ped_intent.prediction.nearest_curb import nearest_curbs
from ped_intent.prediction.parameters import PRESETS, load_parameters
from ped_intent.prediction.predictor import Predictor
from ped_intent.prediction.stage import PredictionStage
from ped_intent.recordings.tracks.tracks_csv import read_tracks
from ped_intent.simulation.scenario_tracks import write_scenario_tracks
from ped_intent.training.predictor.dbn_fit import fit_dbn
from ped_intent.training.predictor.track_labels import label_tracks


def approach(looks=True, rate=16, turn=0.0, car_start=-32.0, **settings):
    """Walks at a curb on y = -2 until 1.1 m short of it, with a car coming. Gives the last prediction."""
    predictor, axes = Predictor(PredictionConfig(**settings)), rotation(turn)
    for time in np.arange(0, 2 + 1e-9, 1 / rate):
        cues = {
            "noise": np.eye(2)[None] * 0.05**2,
            "vehicle": np.append(axes @ [car_start + 8 * time, 0], axes @ [8, 0])[None],
            "curb": np.append(axes @ [0, -2], axes @ [0, 1])[None],
            "head": head_responses(np.array([0.0 if looks and 0.5 < time < 1.5 else 1.5])),
        }
        predicted = predictor.step([0], Evidence.of([time], [axes @ [0, -5.9 + 1.4 * time]], **cues))
    return predicted, predicted.future.moments()[0][0] @ axes


def test_in_the_papers_setting_only_someone_who_saw_the_danger_is_expected_to_stop():
    paper = partial(approach, parameters="paper")
    (aware, stops), (unaware, walks), (_, safe) = paper(), paper(looks=False), paper(car_start=-75)
    assert aware.belief.context[0, 1] > 0.9 > 0.1 > unaware.belief.context[0, 1]
    assert stops[-1, 1] < min(walks[-1, 1], safe[-1, 1]) - 0.4 and walks[-1, 1] > -0.9 and safe[-1, 1] > -0.9


@pytest.mark.parametrize("variant", ["sc", "slds", "lds"])
def test_variants_without_the_head_ignore_it(variant):
    assert approach(variant=variant)[1] == pytest.approx(approach(looks=False, variant=variant)[1])


def test_the_curbs_angle_does_not_matter():
    assert approach(turn=2.1)[1] == pytest.approx(approach()[1], abs=1e-3)


@pytest.mark.parametrize("rate", [5, 10, 30, 60])
def test_the_frame_rate_hardly_matters(rate):
    assert approach(rate=rate)[1][9] == pytest.approx(approach()[1][9], abs=0.2)


def test_the_papers_preset_predicts_laterally():
    predictor = Predictor(PredictionConfig(parameters="paper"))
    for time in np.arange(0, 2, 1 / 16):
        future = predictor.step([0], Evidence.of([time], [[time, 1.3 * time]])).future
    moved = future.moments()[0][0, 9] - future.moments()[0][0, 0]
    assert future.weights.shape[-1] == 2 and moved[0] == pytest.approx(0, abs=0.01) and moved[1] > 0.9


@pytest.mark.parametrize("speed", [0.0, 1.3])
def test_the_body_foretells_starting_and_turning(speed):
    ends = []
    for side in (1, -1):
        predictor = Predictor(PredictionConfig())
        for time in np.arange(0, 2, 0.1):
            predicted = predictor.step(
                [0], Evidence.of([time], [[speed * time, 0]], body=np.array([[0.3, 0.85 * side]]) * (time > 1.75))
            )
        ends.append(predicted.future.moments()[0][0, -1, 1])
    assert ends[0] > ends[1] + 0.03


def test_a_batch_gives_what_each_gives_alone():
    together, alone = Predictor(PredictionConfig()), Predictor(PredictionConfig())
    for step in range(12):
        evidence = Evidence.of(step * np.array([0.06, 0.1, 0.4]), step * np.array([[0.1, 0], [0, 0], [-0.2, 0.5]]))
        batch = together.step([0, 1, 2], evidence).future.means
        for row in range(3):
            assert alone.step([row], evidence[[row]]).future.means[0] == pytest.approx(batch[row], abs=1e-4)


@pytest.fixture(scope="module")
def at_a_curb():
    """The last predictions for someone who crosses, someone who waits and someone who darts out."""
    stage = PredictionStage(config())
    curb = Curb(np.column_stack([np.arange(40.0), np.full(40, -2.0)]), np.zeros(40), np.full(40, 0.1), -1, 0.1)
    for time in np.arange(0, 3, 0.1):
        places = [(20, -5.5 + 1.4 * time), (20, -2.6), (22, -4 + (3 * (time - 2.3) if time > 2.3 else 0))]
        predictions = stage.step(
            scene_at(time, 3.0), [track_at(place, number=number) for number, place in enumerate(places)], (), [curb]
        )
    return predictions


def test_a_crosser_is_expected_in_the_corridor(at_a_curb):
    crosser, _, _ = at_a_curb
    assert crosser.p_enter_corridor > 0.8 and crosser.time_to_corridor < 0.5 and crosser.p_stop_before_curb is None


def test_someone_who_waits_is_expected_to_stay(at_a_curb):
    _, waiter, _ = at_a_curb
    assert waiter.p_enter_corridor < 0.3 and waiter.p_stop_before_curb > 0.7 and waiter.p_standing > 0.9


def test_only_someone_who_darts_out_is_anomalous(at_a_curb):
    crosser, waiter, darter = at_a_curb
    assert darter.anomaly > 3 > max(crosser.anomaly, waiter.anomaly)


def test_a_prediction_names_the_cues_that_it_used(at_a_curb):
    crosser, _, _ = at_a_curb
    assert not crosser.used_head and crosser.used_curb


def test_curb_normals_point_into_the_road_on_both_sides():
    curbs = [
        Curb(np.column_stack([np.arange(20.0), np.full(20, 3.0 * side)]), np.zeros(20), np.full(20, 0.1), side, 0.1)
        for side in (1, -1)
    ]
    found = nearest_curbs(np.array([[5, 4.0], [5, -4.0], [50, 3.0]]), curbs)
    assert found[:2].tolist() == [[5, 3, 0, -1], [5, -3, 0, 1]] and np.isnan(found[2]).all()


TRACKS = "track_id,t,x,y\n" + "".join(
    f"{name},{step / 10},{'' if step in (0, 7) else step / 8},{number}.5\n"
    for number, name in enumerate("ab")
    for step in range(15)
)


def predicted(cli, tmp_path, data):
    (tmp_path / "in.csv").write_bytes(data)
    assert cli("predict", tmp_path / "in.csv", "--out", tmp_path / "out.csv")[0] == 0
    return list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))


def test_predict_writes_a_row_for_each_row_read(cli, tmp_path):
    rows = predicted(cli, tmp_path, TRACKS.encode())
    assert len(rows) == 30 and rows[0]["x"] == "" and rows[7]["x"] != ""
    assert float(rows[14]["x"]) == pytest.approx(14 / 8 + 1.25, abs=0.25)


def test_predict_never_looks_ahead(cli, tmp_path):
    rows = predicted(cli, tmp_path, TRACKS.encode())
    shorter = predicted(cli, tmp_path, "".join(TRACKS.splitlines(True)[:11]).encode())
    assert [float(row["x"]) for row in shorter[1:]] == pytest.approx([float(row["x"]) for row in rows[1:10]], abs=1e-5)


@pytest.mark.parametrize(
    "data",
    [
        TRACKS.replace(",", ";").replace(".", ",").encode(),
        TRACKS.replace(",", "\t").replace("\n", "\r\n\r\n").encode("utf-16"),
        ("My tracks\n\n" + TRACKS.replace("track_id,t,x,y", " Track_ID , T,X,Y")).encode("utf-8-sig"),
        ("track_id,t,x,y\n" + "".join(TRACKS.splitlines(True)[:0:-1])).encode(),
    ],
)
def test_tracks_as_people_save_them(cli, tmp_path, data):
    def in_order(rows):
        return sorted(rows, key=lambda row: (row["track_id"], float(row["t"])))

    assert in_order(predicted(cli, tmp_path, data)) == predicted(cli, tmp_path, TRACKS.encode())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("track_id,t,x\na,0,1", "line 1: no column 'y'"),
        ("track_id,t,x,y\na,0,1,1\n\na,0.0,2,2", "line 4: track a repeats the time 0.0 of line 2"),
        ("track_id,t,x,y\na,0,one,1", "line 2: x is 'one'"),
        ("track_id,t,x,y\na,0,1,5,2,5", "line 2: more cells"),
        ("track_id,t,x,y,curb_x\na,0,1,1,2", "lacks 'curb_y'"),
        ("track_id,t,x,y,body_yaw\na,0,1,1,180", "degrees"),
    ],
)
def test_faults_in_tracks_are_named(cli, tmp_path, text, expected):
    (tmp_path / "in.csv").write_text(text)
    code, _, error = cli("predict", tmp_path / "in.csv", "--out", tmp_path / "out.csv")
    assert code == 2 and expected in error and not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("change", "expected"), [({"version": 3}, "upgrade"), ({"travel": [1]}, "travel"), ({"format": "x"}, "format")]
)
def test_a_bad_parameter_file_is_refused(tmp_path, change, expected):
    (tmp_path / "p.json").write_text(json.dumps(json.loads(PRESETS["paper"].read_text()) | change))
    with pytest.raises(InputError, match=expected):
        load_parameters(tmp_path / "p.json")


def simulated(path, each, seed):
    write_scenario_tracks(path, each, seed, anomalous=0)
    return label_tracks(read_tracks(path))


@pytest.fixture(scope="module")
def parameters(tmp_path_factory):
    return fit_dbn(simulated(tmp_path_factory.mktemp("fit") / "a.csv", 12, 1))


def test_fitted_context_beats_the_plain_slds_on_other_simulated_people(parameters, tmp_path):
    others = simulated(tmp_path / "b.csv", 6, 2)
    full, plain = (
        score_dbn(parameters, others, variant, lateral=True).summary()["before a stop (m)"]
        for variant in ("sc+hsv+ac", "slds")
    )
    assert full < plain - 0.1


def test_the_walking_speed_is_fitted(parameters):
    assert parameters.walking_speed == pytest.approx(1.45, abs=0.15)


def test_those_who_see_the_car_are_fitted_as_facing_it(parameters):
    assert parameters.head_classes[1, 0] > 5 * parameters.head_classes[0, 0]


def test_fit_needs_no_labels(cli, tmp_path):
    (tmp_path / "plain.csv").write_text(TRACKS)
    assert cli("fit", tmp_path / "plain.csv", "--out", tmp_path / "p.json")[0] == 0
    assert load_parameters(tmp_path / "p.json").walking_speed == pytest.approx(1.25, abs=0.01)


def test_evaluation_leaves_one_out(tmp_path):
    assert sorted(fold_numbers(simulated(tmp_path / "s.csv", 1, 0), 0)) == [0, 1, 2, 3]


def test_evaluate_paths_prints_and_plots(cli, tmp_path):
    write_scenario_tracks(tmp_path / "s.csv", 1, 0, anomalous=0)
    code, out, _ = cli("evaluate", "paths", tmp_path / "s.csv", "--paper", "--variants", "--out", tmp_path / "plots")
    assert code == 0 and "(simulation)" in out and "critical-seen-stopping" in out
    assert {path.suffix for path in (tmp_path / "plots").iterdir()} == {".csv", ".png"}
