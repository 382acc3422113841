"""Euro NCAP's runs, in simulation: that they are staged as the protocol says, and warned of in time."""

from itertools import product

import numpy as np
import pytest
from support import config

from ped_intent.evaluation.ncap import from_tracks, lead_of, needed_lead, noisy_track, seen_for
from ped_intent.simulation.ncap import CAMERA_TO_FRONT, CAR_WIDTH, IMPACT_TIME, KMH, RUNS, collision, harmless


def seen_at_the_end(drive):
    return drive.ego(drive.duration).to_level(drive.walkers[0].position(np.array(drive.duration)))


@pytest.mark.parametrize("name", RUNS)
def test_the_target_is_hit_at_its_pace_and_at_the_overlap_from_its_own_side(name):
    run = RUNS[name]
    drive = collision(name, run.speeds[0], 25)
    ahead, left = seen_at_the_end(drive)
    assert ahead == pytest.approx(0 if drive.reverses else CAMERA_TO_FRONT, abs=0.02)
    assert left == pytest.approx((run.side or -1) * CAR_WIDTH / 4, abs=0.02)
    before, after = drive.walkers[0].position(drive.duration - np.array([1.0, 0.0]))
    assert np.linalg.norm(after - before) == pytest.approx(run.pace * KMH, rel=0.03)


def test_parked_cars_hide_the_child_until_late():
    hidden, plain = (noisy_track(collision(name, 40, 50), config()).time[0] for name in ("CPNCO", "CPNA"))
    assert plain == 0 and 2.5 < hidden < 3.5
    assert seen_for(collision("CPNCO", 40, 50)) == pytest.approx(IMPACT_TIME - hidden)


@pytest.mark.parametrize("name", ["CPFA", "CPNA", "CPLA", "CBNA", "CBFA", "CBLA"])
def test_targets_in_plain_sight_are_warned_of_in_time(name):
    cases = enumerate(product((35, 55), (15, 25, 50, 70)))
    drives = [collision(name, speed, overlap, seed) for seed, (speed, overlap) in cases]
    leads = np.array(list(map(lead_of, drives, from_tracks(drives, config()))))
    assert np.mean(leads >= [needed_lead(drive, config()) for drive in drives]) >= 0.7 and leads.min() > 1.0


@pytest.mark.parametrize("name", ["walker clears by 1 m", "cyclist clears by 3 m", "walker passed at 1 m"])
def test_those_who_are_not_hit_are_left_alone(name):
    warned = from_tracks([harmless(name, speed, speed) for speed in (30, 45, 60)], config())
    assert not any(flags.any() for _, flags in warned)


def test_the_command_labels_its_figures_as_simulation(cli):
    code, out, _ = cli("evaluate", "ncap", "--runs", "CPNA", "--speeds", 40, "--overlaps", 50, "--repeats", 2)
    assert code == 0 and "100% of 2 simulated runs" in out
