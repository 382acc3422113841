"""The scheduler on a simulated machine, whose cores are shared evenly among the frames under way."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from ped_intent.core.shedding import Shed
from ped_intent.nodes.runtime.scheduler import Scheduler

DEADLINE, PERIOD, TICK = 0.08, 1 / 16, 0.0025  # s
SAVING = 0.06  # of a frame's work, for each level


@dataclass
class Outcome:
    latencies: list = field(default_factory=list)
    levels: list = field(default_factory=list)


def simulate(work, cores=2, free_cores=None, frames=160):
    """`work` gives the seconds that the frame of each number needs."""
    scheduler, outcome, waiting, under_way = Scheduler(DEADLINE, cores), Outcome(), None, {}
    for tick in range(round((frames + 32) * PERIOD / TICK)):
        now, (number, since) = tick * TICK, divmod(tick, round(PERIOD / TICK))
        if not since and number < frames:
            waiting = number
            scheduler.image_arrived(now)
        if waiting is not None and scheduler.admits(now):
            scheduler.started(waiting, now)
            under_way[waiting], waiting = work(waiting) * (1 - SAVING * scheduler.shed), None
            outcome.levels.append(scheduler.shed)
        pace = min((free_cores or cores) / max(len(under_way), 1), 1)
        for each in list(under_way):
            under_way[each] -= TICK * pace
            if under_way[each] <= 0:
                del under_way[each]
                scheduler.answered(each, now + TICK / 2)
                outcome.latencies.append(now - each * PERIOD)
    assert waiting is None and not under_way  # the last image is always answered
    return outcome


def test_with_time_to_spare_nothing_is_dropped_or_shed():
    outcome = simulate(lambda _: 0.05)
    assert outcome.levels == [Shed.NOTHING] * 160


def test_one_slow_frame_sheds_nothing():
    assert not any(simulate(lambda number: 0.1 if number == 50 else 0.04).levels)


def test_no_more_is_shed_than_the_deadline_needs():
    outcome = simulate(lambda _: 0.094)
    assert outcome.levels[20:] == [Shed.FINE_ROAD] * 140 and max(outcome.latencies[20:]) <= DEADLINE


def test_shed_work_comes_back_when_the_load_ends():
    levels = simulate(lambda number: 0.12 if number < 30 else 0.04).levels
    assert max(levels) == max(Shed) and levels[-1] == Shed.NOTHING


@pytest.mark.parametrize("work", [0.1, 0.15, 0.3, 0.7])
@pytest.mark.parametrize("cores", [1, 2], ids=["pinned", "beside a burner"])
def test_under_overload_latency_settles_near_one_frames_work(work, cores):
    outcome, least = simulate(lambda _: work, cores, free_cores=1, frames=960), work * (1 - SAVING * max(Shed))
    assert np.percentile(outcome.latencies[len(outcome.latencies) // 2 :], 85) < max(least, 1.5 * DEADLINE) + PERIOD
    assert len(outcome.latencies) > 0.85 * 960 * PERIOD / least


def test_a_player_that_waits_for_each_answer_never_causes_shedding():
    scheduler = Scheduler(DEADLINE, 2)
    for number in range(50):
        scheduler.image_arrived(0.4 * number)
        assert scheduler.admits(0.4 * number) and scheduler.due is None
        scheduler.started(number, 0.4 * number)
        scheduler.answered(number, 0.4 * number + 0.39)
    assert scheduler.shed == Shed.NOTHING


def test_a_dead_predictor_does_not_hold_the_other_nodes_up_for_long():
    scheduler, admitted = Scheduler(DEADLINE, 1), []
    for number in range(48):
        scheduler.image_arrived(now := number * PERIOD)
        if scheduler.admits(now):
            scheduler.started(number, now)
            admitted.append(number)
    assert admitted[-15:] == list(range(33, 48)) and len(admitted) < 20


def test_a_frame_that_is_lost_on_its_way_holds_the_next_up_only_briefly():
    scheduler = Scheduler(DEADLINE, 1)
    scheduler.started(0, 0.0)
    scheduler.answered(0, 0.05)
    scheduler.started(1, 0.1)
    scheduler.image_arrived(0.3)
    assert not scheduler.admits(0.3) and scheduler.admits(0.36)


def test_two_free_cores_keep_the_cameras_rate_on_a_machine_too_slow_for_the_deadline():
    outcome = simulate(lambda _: 0.12 / (1 - SAVING * max(Shed)))
    assert len(outcome.latencies) > 150 and np.median(outcome.latencies) > 1.4 * DEADLINE


def test_two_overtaken_frames_make_the_next_one_due_before_either_is_answered():
    scheduler, dues = Scheduler(DEADLINE, 2), []
    for number in range(3):
        scheduler.image_arrived(number * PERIOD)
        dues.append(scheduler.due)
        scheduler.started(number, number * PERIOD)
    assert dues == [None, None, 2 * PERIOD + DEADLINE]
