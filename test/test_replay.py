"""Each stage on stored inputs. If a change is meant, `make replay ACCEPT=1` stores it."""

import pytest
from replaying import ROUTES, STAGES, differences, replay, stored


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("route", ROUTES)
def test_a_stage_gives_its_stored_outputs(route, stage):
    assert list(differences(stored(route, stage), replay(route, stage))) == []


@pytest.mark.parametrize("route", ROUTES)
def test_something_happens_on_the_route(route):
    warned = [any(risk["warning"] for risk in frame) for frame in stored(route, "risk")]
    assert warned[-1] and not warned[0] and any(stored("stereo", "curb"))


@pytest.mark.parametrize(
    "changed", [{"warning": False}, {"p_conflict": 0.7}, {"time_to_conflict": None}, {"new_field": 1}], ids=str
)
def test_a_changed_field_is_noticed(changed):
    old = {"warning": True, "p_conflict": 0.9, "time_to_conflict": 1.0}
    assert list(differences([old], [old | changed])) and not list(differences([old], [old | {"p_conflict": 0.91}]))
