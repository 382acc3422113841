"""ped-intent evaluate ncap"""

from __future__ import annotations

import argparse
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..core.config import Config
from ..evaluation.ncap import from_pixels, from_tracks, lead_of, needed_lead, seen_for, stops_in_time
from ..simulation.ncap import HARMLESS, OVERLAPS, RUNS, TOWN, collision, harmless
from .common import config_of, positive, print_table


class _Outcome(NamedTuple):
    speed: int
    overlap: int
    lead: float
    in_time: bool
    stopped: bool
    in_sight: bool  # at the moment when the warning was due


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pixels", choices=("day", "night"), help="render the runs; default: noisy tracks")
    parser.add_argument(
        "--runs", nargs="+", choices=[*RUNS, *HARMLESS], metavar="NAME", help="such as CPNA; default: all"
    )
    parser.add_argument("--speeds", type=positive, nargs="+", metavar="KMH", help="of the runs that go straight ahead")
    parser.add_argument("--overlaps", type=positive, nargs="+", default=OVERLAPS, metavar="PERCENT")
    parser.add_argument("--repeats", type=positive, help="of each case; default: 5 from tracks, 1 from pixels")
    parser.add_argument("--seed", type=positive, default=1000, help="of the first case's noise and clothes")


def _repeats(arguments: argparse.Namespace) -> range:
    return range(arguments.repeats or (1 if arguments.pixels else 5))


def _collide(name: str, arguments: argparse.Namespace, config: Config) -> list[_Outcome]:
    speeds = arguments.speeds if arguments.speeds and RUNS[name].speeds == TOWN else RUNS[name].speeds
    cases = list(product(speeds, arguments.overlaps, _repeats(arguments)))
    drives = [
        replace(collision(name, speed, overlap, seed), night=arguments.pixels == "night")
        for seed, (speed, overlap, _) in enumerate(cases, arguments.seed)
    ]
    leads = map(lead_of, drives, (from_pixels if arguments.pixels else from_tracks)(drives, config))
    outcomes = []
    for (speed, overlap, _), drive, lead in zip(cases, drives, leads, strict=True):
        needed, stopped = needed_lead(drive, config), stops_in_time(drive, lead, config)
        outcomes.append(_Outcome(abs(speed), overlap, lead, lead >= needed, stopped, seen_for(drive) >= needed))
    return outcomes


def _median_leads(outcomes: list[_Outcome], by: str, unit: str) -> dict[str, str]:
    groups = {getattr(each, by) for each in outcomes}
    leads = {value: [each.lead for each in outcomes if getattr(each, by) == value] for value in sorted(groups)}
    return {f"lead (s) by {by}": ", ".join(f"{np.median(each):.2f} at {key}{unit}" for key, each in leads.items())}


def _row(outcomes: list[_Outcome]) -> dict[str, str]:
    fastest = "none"
    for speed in sorted({each.speed for each in outcomes}):
        if np.mean([each.stopped for each in outcomes if each.speed == speed]) < 0.9:
            break
        fastest = f"{speed} km/h"
    return {
        "in time": f"{np.mean([each.in_time for each in outcomes]):.0%} of {len(outcomes)}",
        "in sight by then": f"{np.mean([each.in_sight for each in outcomes]):.0%}",
        **_median_leads(outcomes, "speed", ""),
        **_median_leads(outcomes, "overlap", "%"),
        "nine in ten stop up to": fastest,
    }


def _false_alarms(name: str, arguments: argparse.Namespace, config: Config) -> dict[str, str]:
    row = {}
    for speed in arguments.speeds or TOWN:
        seeds = (arguments.seed + 100 * speed + repeat for repeat in _repeats(arguments))
        drives = [replace(harmless(name, speed, seed), night=arguments.pixels == "night") for seed in seeds]
        warned = (from_pixels if arguments.pixels else from_tracks)(drives, config)
        row[f"{speed} km/h"] = f"{sum(flags.any() for _, flags in warned)} of {len(drives)}"
    return row


def main(arguments: argparse.Namespace) -> None:
    config, names = config_of(arguments), arguments.runs or [*RUNS, *HARMLESS]
    if outcomes := {name: _collide(name, arguments, config) for name in names if name in RUNS}:
        print_table("simulation", {name: _row(each) for name, each in outcomes.items()})
        in_time = [each.in_time for run in outcomes.values() for each in run]
        print(f"In time: {np.mean(in_time):.0%} of {len(in_time)} simulated runs.\n")
    if alarms := {name: _false_alarms(name, arguments, config) for name in names if name in HARMLESS}:
        print_table("simulation: warned of for nothing", alarms)
