"""Files that the first release wrote still open whole."""

import csv
import json

import pytest
from rosbags.highlevel import AnyReader
from support import ROOT, small_frames

from ped_intent.core.config import Config, load_config
from ped_intent.messages.cdr import typestore
from ped_intent.messages.message_fields import read_predictions, read_scene, read_tracks
from ped_intent.output.frame_record import frame_record
from ped_intent.output.moments import describe
from ped_intent.pipeline import Pipeline

RELEASED = ROOT / "test/fixtures/version_1"


def column(path, name):
    return [float(row[name]) for row in csv.DictReader(path.read_text().splitlines())]


@pytest.mark.parametrize("name", ["x", "y", "cov_yy", "p_standing_now", "p_critical", "p_at_curb"])
def test_fitted_parameters_give_the_paths_that_they_gave(cli, tmp_path, name):
    """The file was fitted to walkers whom a look does not sway, since time alone no longer counts as one."""
    parameters = json.loads((RELEASED / "dbn.json").read_text())
    assert parameters["version"] == 1 and parameters["correction"]
    assert (
        cli("predict", RELEASED / "tracks.csv", "--parameters", RELEASED / "dbn.json", "--out", tmp_path / "a")[0] == 0
    )
    assert column(tmp_path / "a", name) == pytest.approx(column(RELEASED / "predicted.csv", name), abs=1e-3)


def test_the_parameter_file_loads():
    assert load_config(RELEASED / "parameters.yaml") == Config().updated(
        {"input.field_of_view": 60, "upper_body.enabled": True}
    )


def test_recorded_messages_decode_with_todays_definitions():
    with AnyReader([RELEASED / "results.mcap"]) as reader:
        last = {each.topic: typestore().deserialize_cdr(data, each.msgtype) for each, _, data in reader.messages()}
    (person,) = json.loads((RELEASED / "frames.jsonl").read_text().splitlines()[-1])["pedestrians"]
    (track,) = read_tracks(last["/ped_intent/tracks"])
    assert track.position == pytest.approx(person["position"], abs=1e-3) and not track.hidden
    assert read_scene(last["/ped_intent/tracks"].scene).ego.source == "odometry"
    assert read_predictions(last["/ped_intent/predictions"])[0].p_critical == pytest.approx(
        person["p_critical"], abs=1e-3
    )


def test_a_frame_keeps_every_field_that_it_had():
    old, pipeline = json.loads((RELEASED / "frames.jsonl").read_text().splitlines()[-1]), Pipeline()
    new = frame_record(2, [pipeline.step(frame) for frame in small_frames(3)][-1])
    assert old.keys() <= new.keys() and old["ego"].keys() <= new["ego"].keys()
    assert old["pedestrians"][0].keys() <= new["pedestrians"][0].keys()


def test_an_old_moment_can_still_be_told():
    assert describe({"kind": "corridor", "pedestrian": 3}) == "pedestrian 3 enters the corridor"
