"""When the warning comes, when it does not, and what cannot silence it."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from street_scenes import FRONT, RIGHT_CURB, crosser, driving, last, on_circle, warned, watch
from support import CAMERA, config, scene_at, track_at

from ped_intent.core.angles import rotation
from ped_intent.ego_motion.holding import held
from ped_intent.evaluation.warnings import unbroken_lead
from ped_intent.prediction.stage import PredictionStage
from ped_intent.risk.stage import RiskStage
from ped_intent.risk.warning import Danger, Latch, calls_for_warning
from ped_intent.simulation.walker import Walker
from ped_intent.vehicle.braking import braking_lead

WALKS_INTO_US = Danger(
    chance=0.9,
    avertable=0.9,
    avertable_at_pace=0.9,
    soonest=1.0,
    age=2.0,
    sure=False,
    slowing=False,
    room=0.5,
    intrusion=1.0,
    speed=8.0,
    braking_speed=8.0,
)


@pytest.mark.parametrize(("kmh", "lead"), [(30, 1.3), (50, 1.7)])
def test_the_last_moment_to_brake(kmh, lead):
    assert braking_lead(kmh / 3.6, config().warning) == pytest.approx(lead, abs=0.01)


@pytest.mark.parametrize("rate", [10, 30])
@pytest.mark.parametrize("kmh", [10, 30, 50])
def test_a_crosser_is_warned_of_in_time_and_without_flicker(kmh, rate):
    speed = kmh / 3.6
    times, results = watch(driving(speed), crosser(speed, 3.5), 3.2, rate, curbs=(RIGHT_CURB,), noise=0.03)
    assert unbroken_lead(times, warned(results), 3.5) >= braking_lead(speed, config().warning)
    assert np.count_nonzero(np.diff(warned(results))) == 1


@pytest.mark.parametrize("aside", [-0.3, 0.45])
def test_so_is_one_who_would_be_hit_off_centre(aside):
    times, results = watch(driving(8), crosser(8, 3.5, aside), 3.2, curbs=(RIGHT_CURB,))
    assert unbroken_lead(times, warned(results), 3.5) >= 1.27


@pytest.mark.parametrize("kmh", [30, 50])
def test_an_answer_that_arrives_late_still_warns_in_time(kmh):
    speed, age = kmh / 3.6, 0.4

    def lead_on_arrival(allowed):
        times, results = watch(driving(speed), crosser(speed, 4.0), 3.7, curbs=(RIGHT_CURB,), noise=0.03, age=allowed)
        return unbroken_lead(times, warned(results), 4.0) - age

    assert lead_on_arrival(0.0) < braking_lead(speed, config().warning) <= lead_on_arrival(age)


def test_a_late_prediction_goes_on_along_the_same_path_to_make_up_for_its_age():
    fresh, late = (last(driving(8), crosser(8, 3.5), 1.5, age=age)[1] for age in (0.0, 0.25))
    assert late.times == pytest.approx([*fresh.times, 2.1, 2.2, 2.3])
    assert late.mean[:20] == pytest.approx(fresh.mean) and late.mean[-1, 1] > fresh.mean[-1, 1] + 0.2


def test_the_horizon_grows_with_speed():
    times, results = watch(driving(25), np.array([FRONT + 25 * 3.8, 0]), 3.0)
    assert unbroken_lead(times, warned(results), 3.8) >= 0.7 + 25 / 14


def test_a_sure_conflict_is_told_early():
    times, results = watch(driving(5), np.array([FRONT + 5 * 3.5, 0]), 3.0)
    assert unbroken_lead(times, warned(results), 3.5) > 0.7 + 5 / 14 + 0.5


@pytest.mark.parametrize("aside", [3.0, -3.2], ids=["gone by then", "not yet there"])
def test_timing_counts(aside):
    _, results = watch(driving(8), crosser(8, 3.5, aside), 3.2)
    assert not warned(results).any() and max(result.predictions[0].p_enter_corridor for result in results) > 0.5


def test_someone_who_stops_at_the_curb_is_not_warned_of():
    walker = Walker((FRONT + 8 * 4.3, -6.0), np.pi / 2, 1.4, stop_after=3.9, braking_time=1.6)
    _, results = watch(driving(8), lambda time: walker.position(np.array(time)), 4.0, curbs=(RIGHT_CURB,), noise=0.03)
    assert not warned(results).any()


def test_a_cyclist_who_rides_away_at_the_cars_speed_is_no_danger():
    _, results = watch(driving(6.5), lambda time: np.array([13 + 6.5 * time, 0.2]), 3.0, 10, noise=0.03)
    assert not warned(results).any() and results[-1].risks[0].p_conflict < 0.02
    assert results[-1].tracks[0].kind == "cyclist"


def test_a_walker_is_no_cyclist():
    assert last(driving(8), crosser(8, 3.5, pace=2.0), 3.0, noise=0.05)[0].kind == "pedestrian"


def test_a_standing_car_warns_of_nobody():
    _, results = watch(driving(0), lambda time: np.array([FRONT + 0.1, 1.2 * time - 2]), 3.0)
    assert not warned(results).any() and max(result.risks[0].p_conflict for result in results) > 0.5


def rolling_out(last_speed):
    """From 1.8 m/s, the car loses 0.6 m/s a second until it is this slow."""

    def ego(time):
        braked = min(time, (1.8 - last_speed) / 0.6)
        way = 1.8 * braked - 0.3 * braked**2 + last_speed * (time - braked)
        return replace(driving(1.8 - 0.6 * braked)(0.0), x=way)

    return ego


def test_a_car_that_rolls_to_a_halt_short_of_someone_is_not_warned():
    _, results = watch(rolling_out(0.0), np.array([FRONT + 2.95, 0]), 3.5)
    assert not warned(results).any() and max(result.risks[0].p_conflict for result in results[16:]) > 0.9


def test_a_car_whose_motion_is_lost_is_not_taken_to_go_on_braking():
    def ego(time):
        return held(rolling_out(0.9)(time), 0.5 * (time >= 1.5))

    times, results = watch(ego, np.array([FRONT + 2.95, 0]), 1.6)
    assert (warned(results) == (times >= 1.5)).all()


def test_one_that_stops_braking_and_rolls_on_is_warned_in_time():
    impact = 1.5 + (2.95 - 2.025) / 0.9
    times, results = watch(rolling_out(0.9), np.array([FRONT + 2.95, 0]), impact - 0.2)
    assert unbroken_lead(times, warned(results), impact) >= braking_lead(0.9, config().warning)


@pytest.mark.parametrize(("seen_for", "expected"), [(0.45, False), (1.0, True)], ids=["a glimpse", "a good look"])
def test_a_slow_drift_out_of_sight_counts_only_after_a_good_look(monkeypatch, seen_for, expected):
    monkeypatch.setattr("ped_intent.risk.stage.FAR_SWAY", 0.7)
    monkeypatch.setattr("ped_intent.risk.stage.is_rough", lambda _: True)

    def person(time):
        return np.array([FRONT + 4 * (seen_for + 1.4), -1.46 + 0.6 * (time - seen_for)])

    _, results = watch(driving(4), person, seen_for + 1.3, hidden=(seen_for, 9))
    assert results[-1].tracks and warned(results).any() == expected


def test_a_warning_outlasts_a_dip_and_then_ends():
    settings, latch = config().warning, Latch(0.0)
    chances = [0.9] * 3 + [0.0] * 3 + [0.4] * 9 + [0.1] * 9
    dangers = [WALKS_INTO_US._replace(chance=each, avertable=each, avertable_at_pace=each) for each in chances]
    warnings = [latch.step(step / 10, each, settings) for step, each in enumerate(dangers)]
    assert warnings == [True] * 20 + [False] * 4


UNLIKELY_BY_FORECAST = {"chance": 0.2, "avertable": 0.2}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"speculative": True}, False),
        ({"speculative": True, "room": -0.1}, True),
        ({"speed": 1.2, "soonest": 0.8, "braking": 0.7}, False),
        ({"speed": 1.2, "soonest": 0.8, "braking": 0.3}, True),
        ({"braking": 6.0}, True),
        ({"soonest": 2.0}, False),
        ({"soonest": 2.0, "sure": True}, False),
        ({"soonest": 2.0, "sure": True, "room": -0.1}, True),
        ({"avertable": 0.0, "avertable_at_pace": 0.0}, False),
        ({"age": 0.05}, False),
        ({"speed": 0.0}, False),
        (UNLIKELY_BY_FORECAST, True),
        (UNLIKELY_BY_FORECAST | {"slowing": True}, False),
        (UNLIKELY_BY_FORECAST | {"slowing": True, "room": -0.1}, True),
    ],
    ids=[
        "the last moment",
        "seems to drift, outside the margin",
        "has drifted into it",
        "the car rolls to a halt",
        "it brakes too little",
        "a fast car brakes",
        "time yet",
        "sure, but they can still stop",
        "sure, and they cannot",
        "braking would not help",
        "only a glimpse",
        "the car stands",
        "most would stop, but this one has not slowed",
        "seen to slow",
        "slows too late",
    ],
)
def test_the_rule(changes, expected):
    assert calls_for_warning(WALKS_INTO_US._replace(**changes), config().warning, 0.1, False) == expected


@pytest.mark.parametrize(("chance", "room", "lasts"), [(0.1, -0.1, True), (0.1, 0.5, False), (0.02, -0.1, False)])
def test_a_warning_lasts_until_someone_who_cannot_stop_will_plainly_miss_us(chance, room, lasts):
    danger = WALKS_INTO_US._replace(chance=chance, avertable=chance, avertable_at_pace=chance, room=room)
    assert calls_for_warning(danger, config().warning, 0.1, True) == lasts
    assert not calls_for_warning(danger, config().warning, 0.1, False)


@pytest.mark.parametrize("aside", [-0.7, -0.45, 0.45])
def test_a_runner_is_warned_of_in_time_at_either_corner(aside):
    times, results = watch(driving(50 / 3.6), crosser(50 / 3.6, 3.5, aside, 2.5), 3.2, curbs=(RIGHT_CURB,))
    assert unbroken_lead(times, warned(results), 3.5) >= 1.69


def test_a_hidden_crosser_is_carried_on_and_warned_of():
    person = crosser(8, 4.0)
    times, results = watch(driving(8), person, 3.6, hidden=(1.5, 9), curbs=(RIGHT_CURB,))
    assert all(len(result.tracks) == 1 for result in results)
    assert [result.tracks[0].hidden for result in results] == (times > 1.55).tolist()
    assert results[-1].tracks[0].position == pytest.approx(person(times[-1]), abs=0.2)
    assert unbroken_lead(times, warned(results), 4.0) >= 1.27


def test_a_hidden_persons_box_is_where_they_should_be():
    hidden, seen = (last(driving(8), crosser(8, 4.0), 3.0, hidden=spell)[0] for spell in ((1.5, 9), (9, 9)))
    assert hidden.box == pytest.approx(seen.box, abs=0.1 * (seen.box[3] - seen.box[1])) and not hidden.measured


@pytest.mark.parametrize("person", [crosser(8, 4.0), np.array([FRONT + 32, 0.5])], ids=["crossing", "standing"])
def test_being_hidden_does_not_lower_the_risk(person):
    hidden, seen = (last(driving(8), person, 2.8, hidden=spell)[2] for spell in ((1.2, 9), (9, 9)))
    assert hidden.p_conflict > seen.p_conflict - 0.1 and hidden.warning


def test_uncertain_odometry_does_not_delay_the_warning():
    def uncertain(time):
        return held(driving(8)(time), max(time - 2.0, 0))

    times, results = watch(uncertain, crosser(8, 4.0), 3.6)
    assert unbroken_lead(times, warned(results), 4.0) >= 1.27 and not results[-1].view.scene.valid


def test_a_warning_can_begin_for_someone_whom_one_camera_has_long_lost_behind_another():
    stage, risk, warnings = PredictionStage(config()), RiskStage(config()), []
    for time in np.arange(28) / 10:
        scene, seen = scene_at(time, 8.0, camera=replace(CAMERA, baseline=0.0)), bool(time < 1)
        lost = replace(track_at((FRONT + 8 * 3.5, 1.4 * (time - 3.5)), (0, 1.4)), measured=seen, hidden=not seen)
        tracks = [lost, track_at((FRONT + 8 * 3.5, -6), number=2)]  # with the same box
        warnings.append(risk.step(scene, tracks, stage.step(scene, tracks))[0].warning)
    assert warnings[-1] and not any(warnings[:15])


def test_a_hidden_bystander_stays_one():
    assert not warned(watch(driving(8), np.array([FRONT + 32, -2.4]), 3.6, hidden=(1.5, 9), noise=0.03)[1]).any()


def test_a_glimpse_is_not_carried_on_for_long():
    results = watch(driving(0), np.array([12.0, 3]), 1.0, 10, hidden=(0.15, 9))[1]
    assert results[4].tracks[0].hidden and results[-1].tracks == ()


def test_someone_hidden_for_long_is_given_up():
    assert watch(driving(0), np.array([12.0, 3]), 4.0, hidden=(1, 9))[1][-1].tracks == ()


@pytest.mark.parametrize("step", [1.0, -1.0])
def test_a_step_in_the_odometrys_yaw_sets_nobody_walking(step):
    """The camera goes straight on; the odometry says that it turned, so the person seems to have moved."""
    true, place = driving(5), np.array([27.0, -2.5])

    def drift(degrees):
        def ego(time):
            return replace(true(time), yaw=np.radians(degrees) * (time > 1.5))

        results = watch(ego, lambda time: ego(time).to_odom(true(time).to_level(place)), 2.5, noise=0.02)[1][24:]
        assert {track.id for result in results for track in result.tracks} == {1}
        speeds = [np.linalg.norm(result.tracks[0].velocity) for result in results]
        walks = [np.linalg.norm(result.predictions[0].mean[9] - result.tracks[0].position) for result in results]
        return np.array([max(speeds), max(walks)])

    assert (drift(step) < drift(0) + 0.1).all()


def glance(time):
    return 0.0 if 1.4 < time < 2.2 else np.pi / 2


@pytest.mark.parametrize("head", [None, lambda time: np.pi, lambda time: np.pi / 2], ids=["unread", "back", "profile"])
def test_time_alone_is_no_look(head):
    assert last(driving(0), np.array([12.0, 3]), 30.0, 5, head=head)[1].p_has_seen_vehicle < 0.01


def test_a_look_is_remembered():
    assert last(driving(0), np.array([12.0, 3]), 6.0, head=glance)[1].p_has_seen_vehicle > 0.9


def test_one_stray_reading_is_no_look():
    prediction = last(driving(0), np.array([12.0, 3]), 3.0, head=lambda time: np.pi * (time != 1.0))[1]
    assert prediction.p_has_seen_vehicle < 0.02


def test_a_glance_hardly_changes_a_steady_crosser():
    looked, unaware = (
        last(driving(8), crosser(8, 4.3), 2.3, head=each, curbs=(RIGHT_CURB,))[1] for each in (glance, None)
    )
    assert looked.p_has_seen_vehicle > 0.9
    assert unaware.p_enter_corridor - 0.12 < looked.p_enter_corridor < unaware.p_enter_corridor


@pytest.mark.parametrize("preset", ["", "paper"])
def test_a_look_never_cancels_a_warning(preset):
    looked, unaware = (
        watch(driving(8), crosser(8, 4.0), 3.6, head=each, curbs=(RIGHT_CURB,), prediction__parameters=preset)[1]
        for each in (glance, lambda time: np.pi / 2)
    )
    assert warned(unaware).any() and (warned(looked) >= warned(unaware)).all()
    assert all(one.risks[0].p_conflict >= other.risks[0].p_conflict for one, other in zip(looked, unaware, strict=True))


@pytest.mark.parametrize("preset", ["", "paper"])
@pytest.mark.parametrize("speed", [0, 8])
def test_how_odom_is_turned_makes_no_difference(preset, speed):
    def seen(heading):
        person, axes = crosser(speed, 3.0), rotation(heading)
        ego = driving(speed, heading=heading)
        _, prediction, risk = last(ego, lambda time: axes @ (person(time) + [4, 0]), 1.8, prediction__parameters=preset)
        return [*prediction.mean[-1] @ axes, prediction.p_enter_corridor, risk.p_conflict]

    assert seen(1.3) == pytest.approx(seen(0.0), abs=0.01) and seen(0.0)[2] > 0.6


def test_a_blip_earns_no_lead():
    times = np.arange(20) / 10
    assert unbroken_lead(times, (times < 0.4) | (times > 1.15), 2.0) == pytest.approx(0.8)
    assert unbroken_lead(times, times < 1.5, 2.0) == 0


def predicted(cli, tmp_path, header, rows, *options):
    (tmp_path / "in.csv").write_text(
        f"track_id,t,x,y{header}\n" + "".join(f"a,{','.join(map(str, row))}\n" for row in rows)
    )
    assert cli("predict", tmp_path / "in.csv", "--out", tmp_path / "out.csv", *options)[0] == 0
    return list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))


VEHICLE = ",vehicle_x,vehicle_y,vehicle_vx,vehicle_vy"


@pytest.mark.parametrize(("turn", "expected"), [(1, "1"), (-1, "0")])
def test_predict_follows_the_cars_turn(cli, tmp_path, turn, expected):
    rows = [
        (time, *on_circle(20, 24), *on_circle(20, 8 * time), *rotation(0.4 * time) @ [8, 0], 0.4 * turn)
        for time in np.arange(18) / 10
    ]
    final = predicted(cli, tmp_path, VEHICLE + ",vehicle_yaw_rate", rows)[-1]
    assert final["warning"] == expected and float(final["p_conflict"]) == pytest.approx(int(expected), abs=0.05)
    assert final["time_to_conflict"][:3] == ("1.2" if turn > 0 else "")


def test_predict_warns_through_a_gap_in_the_track(cli, tmp_path):
    rows = [
        (time, *((32, 1.4 * (time - 4)) if time < 2 else ("", "")), 8 * time, 0, 8, 0) for time in np.arange(36) / 10
    ]
    assert [row["warning"] for row in predicted(cli, tmp_path, VEHICLE, rows)[27:]] == ["1"] * 9


def test_predict_without_a_car_does_not_say_safe(cli, tmp_path):
    final = predicted(cli, tmp_path, "", [(time, 5, time) for time in np.arange(10) / 10])[-1]
    assert final["p_conflict"] == final["warning"] == ""


def test_predict_answers_for_a_car_that_never_moves(cli, tmp_path):
    final = predicted(cli, tmp_path, VEHICLE, [(time, 5, time, 0, 0, 0, 0) for time in np.arange(10) / 10])[-1]
    assert (float(final["p_conflict"]), final["warning"]) == (0, "0")


def test_the_papers_preset_on_a_standing_car_in_a_turned_file(cli, tmp_path):
    def walked(turn):
        rows = [(time, *rotation(turn) @ [12, 1.3 * time - 1], 0, 0, 0, 0) for time in np.arange(20) / 10]
        final = predicted(cli, tmp_path, VEHICLE, rows, "--parameters", "paper")[-1]
        return np.array([float(final["x"]), float(final["y"])]) @ rotation(turn)

    assert walked(1.5) == pytest.approx(walked(0.0), abs=1e-3) and walked(0.0)[1] > 2.4
