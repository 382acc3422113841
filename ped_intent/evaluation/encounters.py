"""Scores the warning on real walkers staged against a car: crossers warned of in time, stoppers for nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.config import WarningConfig
from ..prediction.parameters import STAND
from ..training.predictor.encounters import Encounter, Staging, stage
from ..training.predictor.track_labels import LabelledTrack
from .reference_sweep import predict_batched
from .references import Reference
from .track_risks import TrackRisk

LEAD = 1.3  # s before the impact from which a warning must stand
LEAST_LEAD = 0.5  # and until which
LEADS = np.arange(10, 18) / 10
COVERAGE = 0.95  # of crossers, at which methods are compared
THRESHOLDS = np.arange(19, 0, -1) / 20
KEPT = (-5.0, 2.5)  # s around the car's arrival
DELAYS = (-1.0, 1.5)  # s; for calibration the car must miss crossers too
USUAL = Staging()


def stage_all(
    walkers: Sequence[LabelledTrack], repeats: int, seed: int, timed: bool = True, staging: Staging = USUAL
) -> list[Encounter]:
    """Those who walk and then halt, and those who never stand. Unless `timed`, the car comes early or late."""
    rng, encounters = np.random.default_rng(seed), []
    for walker in [each for each in walkers if each.mode[0] != STAND and (len(each.halts) or STAND not in each.mode)]:
        for _ in range(repeats):
            if whole := stage(walker, replace(staging, delay=0.0 if timed else rng.uniform(*DELAYS)), rng):
                since = whole.evidence.time - whole.arrival
                kept = (since > KEPT[0]) & (since < KEPT[1])
                if kept.sum() > 1:
                    encounters.append(replace(whole, evidence=whole.evidence[kept], truth=whole.truth[kept]))
    return encounters


def shares_warned(encounters: Sequence[Encounter], warned: Sequence[np.ndarray], lead: float) -> tuple[float, float]:
    """Of crossers, without a break from `lead` to `LEAST_LEAD` seconds before the impact; and of stoppers, ever."""
    crossers, stoppers = [], []
    for encounter, flags in zip(encounters, warned, strict=True):
        left = encounter.arrival - encounter.evidence.time
        if encounter.stops:
            stoppers.append(flags.any())
        else:
            crossers.append(flags[(left <= lead + 1e-6) & (left >= LEAST_LEAD - 1e-6)].all())
    return float(np.mean(crossers)), float(np.mean(stoppers))


def our_shares(
    encounters: Sequence[Encounter], risks: Sequence[TrackRisk], config: WarningConfig, lead: float
) -> tuple[float, float]:
    """With the reaction time changed by as much as the lead is."""
    config = replace(config, reaction_time=max(config.reaction_time + lead - LEAD, 0.0))
    return shares_warned(encounters, [each.warnings(config) for each in risks], lead)


def our_stoppers_at_coverage(
    encounters: Sequence[Encounter], risks: Sequence[TrackRisk], config: WarningConfig, lead: float
) -> float:
    """At the highest threshold that covers enough crossers; NaN if none does."""
    for threshold in THRESHOLDS:
        crossers, stoppers = our_shares(encounters, risks, replace(config, threshold=threshold), lead)
        if crossers >= COVERAGE:
            return stoppers
    return np.nan


def reference_stoppers_at_coverage(
    encounters: Sequence[Encounter], grid: Sequence[Reference], leads: np.ndarray = LEADS
) -> np.ndarray:
    """For each of the `leads`, with the reference's noise and its lane's width tuned on these very encounters.

    The reference waits until the last frame before the lead, warns if it expects the walker in its lane when the car
    arrives, and never takes a warning back.
    """
    tracks, stops = [each.evidence for each in encounters], np.array([each.stops for each in encounters])
    owner = np.repeat(np.arange(len(tracks)), [len(track.time) for track in tracks])
    left = np.concatenate([each.arrival - each.evidence.time for each in encounters])
    period = np.array([np.median(np.diff(track.time)) for track in tracks])[owner]
    shares = np.ones(len(leads))
    for reference in grid:
        now, soon = (predict_batched(reference, tracks, horizon)[:, 1] for horizon in (0.0, 1.0))
        miss = abs(now + (soon - now) * left)
        for index, lead in enumerate(leads):
            counts = np.where(stops[owner], left >= 0, left > lead - period) & (left <= lead + period)
            nearest = np.full(len(tracks), np.inf)
            np.minimum.at(nearest, owner[counts], miss[counts])
            half_width = np.quantile(nearest[~stops], COVERAGE, method="higher")
            shares[index] = min(shares[index], (nearest[stops] <= half_width).mean())
    return shares
