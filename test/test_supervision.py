"""The graph's health from heartbeats and answers, and the age of a stamp, on a clock of the test's own."""

import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from ped_intent.health.age import StampAge
from ped_intent.health.faults import Fault
from ped_intent.health.state import State
from ped_intent.health.supervision import BEAT_INTERVAL, NODES, Supervision
from ped_intent.messages.message_fields import read_health

SOUND = State(1, (), 30.0)


def running(period=0.1, nodes=NODES):
    """Until the time 0."""
    supervision = Supervision()
    for time in period * np.arange(-6, 1):
        supervision.answer(SOUND, time)
    beat(supervision, 0.0, nodes)
    return supervision


def beat(supervision, time, nodes=NODES):
    for node in nodes:
        supervision.beat(node, False, time)


@pytest.mark.parametrize("node", ["stereo", "tracker", "predictor"])
def test_a_dead_node_is_named_within_a_quarter_of_a_second(node):
    supervision = running()
    assert supervision.state(2 * BEAT_INTERVAL) == SOUND
    beat(supervision, 0.2, NODES.keys() - {node})
    assert supervision.state(0.22) == State(1, (NODES[node],), 0.0)


def test_a_node_whose_loop_is_stuck_is_down_although_it_beats():
    supervision = running()
    supervision.beat("tracker", True, 0.01)
    assert supervision.state(0.01).faults == (Fault.TRACKER_NODE_DOWN,)


def test_a_dead_cue_only_limits():
    supervision = running()
    beat(supervision, 0.2, NODES.keys() - {"curb"})
    state = supervision.state(0.22)
    assert state.valid and state.faults == (Fault.CURB_NODE_DOWN,) and state.range == 30


@pytest.mark.parametrize(("period", "stands", "expired"), [(0.03, 0.24, 0.26), (0.3, 0.7, 0.8), (0.9, 0.99, 1.01)])
def test_an_answer_stands_for_a_few_periods_and_never_over_a_second(period, stands, expired):
    supervision = running(period)
    beat(supervision, stands)
    assert supervision.state(stands) == SOUND and supervision.state(expired).faults == (Fault.NO_ANSWER,)


def test_nothing_is_valid_before_the_first_answer():
    assert not Supervision().state(0.0).valid


def test_a_node_that_never_spoke_is_missed_only_when_no_answers_come():
    supervision = running(nodes=["stereo", "predictor"])
    assert supervision.state(0.1) == SOUND
    beat(supervision, 0.3, ["stereo", "predictor"])
    assert supervision.state(0.3).faults == (Fault.TRACKER_NODE_DOWN,)


def test_an_unknown_disabling_fault_is_not_read_as_valid():
    header = SimpleNamespace(stamp=SimpleNamespace(sec=1, nanosec=0))
    fields = {"header": header, "faults": ["of_a_later_release"], "range": 9.0, "arrived_ns": 0}
    assert read_health(SimpleNamespace(valid=True, **fields)).valid
    with pytest.raises(ValueError, match="does not know"):
        read_health(SimpleNamespace(valid=False, **fields))


def test_once_the_clocks_have_agreed_an_old_stamp_is_old():
    age = StampAge()
    assert all(age.believed(seconds, False) for seconds in (0.1, 29, 31, 600))


@pytest.mark.parametrize("seconds", [31, 1e8, -5])
def test_a_replay_without_sim_time_is_of_another_clock(seconds):
    assert not StampAge().believed(seconds, False)


def test_the_watchdog_ends_even_a_stopped_process():
    script = """
import signal
from ped_intent.nodes.runtime.posix_timer import DeadlyTimer
DeadlyTimer().set(0.2)
signal.raise_signal(signal.SIGSTOP)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False, timeout=60).returncode == -signal.SIGKILL
