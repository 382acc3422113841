"""Fitting what people do after a look, on labels whose effect is known."""

from dataclasses import replace

import numpy as np
import pytest

from ped_intent.core.config import PredictionConfig
from ped_intent.prediction.evidence import Evidence, head_responses
from ped_intent.prediction.parameters import BRAKE, STAND, START, WALK, load_parameters
from ped_intent.prediction.predictor import Predictor
from ped_intent.training.predictor.jaad import Behaviour, look_effect, read_behaviours, with_look_effect


def people(rng, stop_rate, looks, yields):
    time = np.arange(200) / 30
    for number in range(1500):
        walking = time < rng.exponential(1 / stop_rate)
        yield Behaviour(str(number), time, 0 * time + looks, walking * 1.0, 0 * time, 0 * time + yields)


def test_the_effect_is_found_for_each_thing_that_the_car_does():
    rng = np.random.default_rng(0)
    groups = [(0.1, 0, 0), (0.3, 1, 0), (0.1, 0, 1), (0.1, 1, 1)]
    estimate, low, high = look_effect([person for group in groups for person in people(rng, *group)])[..., 0]
    assert (low < [3, 1]).all() and (high > [3, 1]).all() and estimate == pytest.approx([3, 1], rel=0.25)


def test_the_effect_scales_stops_and_starts_alone():
    fitted = with_look_effect(load_parameters(), np.array([[2.0, 3.0], [0.5, 7.0]]))
    for yielding, (stop, start) in enumerate([(2, 3), (0.5, 7)]):
        unseen, seen = fitted.rates_when(yielding)[:, 1, 1]
        assert seen[WALK, BRAKE] == pytest.approx(stop * unseen[WALK, BRAKE])
        assert seen[STAND, START] == pytest.approx(start * unseen[STAND, START])
        assert seen[BRAKE, STAND] == unseen[BRAKE, STAND]


def test_someone_who_has_looked_is_sooner_expected_to_start_before_a_slowing_car():
    parameters = replace(
        with_look_effect(load_parameters(), np.array([[1, 1], [1, 5.0]])), correction=(), calibration=()
    )
    predictor = Predictor(PredictionConfig(), parameters)
    for time in np.arange(0, 2, 0.1):
        vehicles = np.array([[-90.0, 0, speed, 0] for speed in (8 - 2 * time, 8, 8 - 2 * time)])
        evidence = Evidence.of(
            [time] * 3, np.zeros((3, 2)), vehicle=vehicles, head=head_responses(np.array([0, 0, 3.0]))
        )
        slowing, steady, unaware = predictor.step([0, 1, 2], evidence).calibrated.weights[:, -1, STAND]
    assert slowing < steady - 0.2 and unaware == pytest.approx(steady, abs=0.02)


def test_jaads_files_are_read_with_what_the_car_does(tmp_path):
    boxes = "".join(
        f'<box frame="{frame}"><attribute name="look">{look}</attribute>'
        '<attribute name="action">walking</attribute></box>'
        for frame, look in ((3, "not-looking"), (4, "looking"))
    )
    for folder, name, text in (
        ("annotations", "v.xml", f"<a><track>{boxes}</track></a>"),
        (
            "annotations_vehicle",
            "v_vehicle.xml",
            '<a><frame id="3" action="moving_fast"/><frame id="4" action="stopped"/></a>',
        ),
    ):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_text(text)
    (person,) = read_behaviours(tmp_path / "annotations")
    assert [person.looking.tolist(), person.walking.tolist(), person.car_yields.tolist()] == [[0, 1], [1, 1], [0, 1]]
