"""Estimates the DBN's parameters from labelled tracks. What the tracks say nothing of keeps a neutral value."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...prediction.evidence import Evidence, curb_distance
from ...prediction.parameters import FULL_MODES, PAPER_MODES, STAND, START, TURN, WALK, DbnParameters
from .track_labels import LabelledTrack

Flags = Sequence[tuple[np.ndarray, np.ndarray]]  # for each track: times, and a flag that is NaN where unknown
LAG = 0.4  # s over which dynamics are regressed; shorter lags would measure the smoother
CUE_RATES = np.array([8.0, 4.0, 16.0])  # errors in head angle and approach persist over several frames
NEUTRAL_RATE = 0.16  # 1/s: a hundredth a frame at 16 Hz
PAPER_CUE_RATE = 16.0  # Hz; the paper counts every frame's cues in full

# What stands in where the tracks have too few examples.
FEWEST_EXAMPLES = 10  # rows
NEUTRAL_RELAXATION = 1.5  # 1/s
TURN_RELAXATION = 2.0  # 1/s
NEUTRAL_POSITION_NOISE = 0.01  # m²/s
NEUTRAL_VELOCITY_NOISE = 0.2  # m²/s³
NEUTRAL_SIGMA = 0.05  # m of measurement noise
NEUTRAL_SPEED = 1.35  # m/s of walking
NEUTRAL_APPROACH = (4.0, 3.0)  # m: the mean and sigma of the distance
NEUTRAL_CURB = (0.0, 3.0)  # likewise
PRIOR_EVENTS = 0.1  # switches imagined in one more second, so that no rate is zero

# Limits, so that a small or clean set does not make the filter certain.
PRIORS = 0.02, 0.98  # of a flag's being set at first
LEAST_POSITION_NOISE = 1e-4  # m²/s
LEAST_VELOCITY_NOISE = 1e-3  # m²/s³
LEAST_SIGMA = 0.02  # m, of a measurement
LEAST_CUE_SIGMA = 0.1  # m, of a distance to the car's path or the curb
LEAST_KEPT = 0.1  # share of a velocity's difference from its aim that is left after LAG

APPROACHES = (0.5, 10)  # m, to which distances are clipped before they are fitted
CURB_DISTANCES = (-8, 8)  # m, to which distances are clipped before they are fitted
HEADING_SPEED = 0.4  # m/s; a slower starter's aim is shortened, as their direction is unsure
EM_ROUNDS = 30


def _switching(flags: Flags) -> tuple[np.ndarray, float]:
    """A flag's on and off rates, and how often it is set at first."""
    changes, exposure, first = np.full(2, NEUTRAL_RATE), np.ones(2), [0.5]
    for time, flag in flags:
        known = np.isfinite(flag)
        if known.sum() > 1:
            state = (flag[known] > 0.5).astype(int)
            changes += np.bincount(state[:-1], np.diff(state) != 0, 2)
            exposure += np.bincount(state[:-1], np.diff(time[known]), 2)
            first.append(state[0])
    return changes / exposure, float(np.clip(np.mean(first), *PRIORS))


def _has_seen(sees: np.ndarray) -> np.ndarray:
    return np.fmax.accumulate(sees)


def _mode_rates(
    tracks: Sequence[LabelledTrack], modes: Sequence[np.ndarray], count: int, shares: np.ndarray
) -> np.ndarray:
    """Poisson rates for each context, by expectation-maximisation over the context that a track leaves unknown."""
    context = np.vstack([np.column_stack([_has_seen(each.sees), each.critical, each.at_curb])[1:] for each in tracks])
    context = np.where(np.isnan(context), shares, context)
    seen, critical, at_curb = (np.column_stack([1 - column, column]) for column in context.T)
    belief = np.einsum("na,nb,nc->nabc", seen, critical, at_curb).reshape(-1, 8)
    before, after = np.concatenate([mode[:-1] for mode in modes]), np.concatenate([mode[1:] for mode in modes])
    dt = np.concatenate([np.diff(each.time) for each in tracks])
    rates = np.zeros((8, count, count))
    for source, target in zip(*np.nonzero(1 - np.eye(count)), strict=True):
        exposure = dt[before == source] @ belief[before == source]
        events = belief[(before == source) & (after == target)]
        pooled = (len(events) + PRIOR_EVENTS) / (exposure.sum() + 1)
        rate = np.full(8, pooled)
        for _ in range(EM_ROUNDS):
            blame = events * rate
            # One imagined event at the pooled rate steadies contexts that are rarely seen.
            rate = ((blame / blame.sum(1, keepdims=True)).sum(0) + 1) / (exposure + 1 / pooled)
        rates[:, source, target] = rate
    return rates.reshape(2, 2, 2, count, count)


def _pairs(tracks: Sequence[LabelledTrack], modes: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """States LAG apart, with the mode midway between them. Positions are unsmoothed."""
    rows = []
    for each, mode in zip(tracks, modes, strict=True):
        usable = each.time + LAG <= each.time[-1]
        later = np.column_stack(
            [each.truth_ahead(LAG), *(np.interp(each.time + LAG, each.time, axis) for axis in each.state[:, 2:].T)]
        )
        midway = mode[np.searchsorted(each.time, each.time + LAG / 2).clip(0, len(mode) - 1)]
        rows.append(np.column_stack([each.truth, each.state[:, 2:], later, midway])[usable])
    table = np.vstack(rows)
    table = table[np.isfinite(table).all(1)]
    return table[:, :4], table[:, 4:8], table[:, 8]


def _dynamics(
    now: np.ndarray, later: np.ndarray, mode: int, walking_speed: float, paper: bool
) -> tuple[float, float, float]:
    """Relaxation, position noise and velocity noise of one mode."""
    if len(now) < FEWEST_EXAMPLES:
        return (
            (0.0 if paper or mode == WALK else NEUTRAL_RELAXATION),
            NEUTRAL_POSITION_NOISE,
            (0.0 if paper else NEUTRAL_VELOCITY_NOISE),
        )
    velocity, moved = now[:, 2:], later[:, :2] - now[:, :2]
    if paper:
        return (
            0.0,
            max(float(np.mean((moved - velocity * LAG * (mode == WALK))[:, 1] ** 2)) / LAG, LEAST_POSITION_NOISE),
            0.0,
        )
    aim = (
        walking_speed * velocity / np.linalg.norm(velocity, axis=1, keepdims=True).clip(HEADING_SPEED) * (mode == START)
    )
    kept = (
        1.0
        if mode in (WALK, TURN)
        else float(
            np.clip(
                ((later[:, 2:] - aim) * (velocity - aim)).sum() / (((velocity - aim) ** 2).sum() + 1e-9), LEAST_KEPT, 1
            )
        )
    )
    velocity_noise = np.mean((later[:, 2:] - aim - kept * (velocity - aim)) ** 2) / LAG * 2 / (1 + kept**2)
    position_noise = np.mean((moved - (velocity + later[:, 2:]) * LAG / 2) ** 2) / LAG
    # A turner's aim is their own velocity unless the body says otherwise, so positions cannot tell that rate.
    return (
        (TURN_RELAXATION if mode == TURN else -np.log(kept) / LAG),
        max(float(position_noise), LEAST_POSITION_NOISE),
        max(float(velocity_noise), LEAST_VELOCITY_NOISE),
    )


def _moments(values: np.ndarray, flag: np.ndarray, neutral: tuple[float, float]) -> np.ndarray:
    """Mean and sigma of `values` for the flag clear and set."""
    groups = [values[np.isfinite(values) & (flag == state)] for state in (0, 1)]
    if min(map(len, groups)) < FEWEST_EXAMPLES:
        return np.array([neutral, neutral])
    return np.array([(group.mean(), max(group.std(), LEAST_CUE_SIGMA)) for group in groups])


def _measurement_sigma(tracks: Sequence[LabelledTrack]) -> float:
    """From second differences, of the tracks that state no noise of their own."""
    bends = [
        np.diff(each.track.evidence.position, 2, axis=0) for each in tracks if np.isnan(each.track.evidence.noise).any()
    ]
    values = np.concatenate([np.zeros((0, 2)), *bends])
    return max(float(np.sqrt(np.nanmean(values**2) / 6)), LEAST_SIGMA) if np.isfinite(values).any() else NEUTRAL_SIGMA


def fit_dbn(tracks: Sequence[LabelledTrack], paper: bool = False, looks: Flags = ()) -> DbnParameters:
    """`paper` fits the lateral two-mode form. `looks` replaces the tracks as the source of looking rates."""
    names = PAPER_MODES if paper else FULL_MODES
    modes = [np.where(each.mode == STAND, STAND, WALK) if paper else each.mode for each in tracks]
    mode, state = np.concatenate(modes), np.vstack([each.state for each in tracks])
    evidence = Evidence.joined([each.track.evidence for each in tracks])
    sees, critical, at_curb = (
        np.concatenate([getattr(each, name) for each in tracks]) for name in ("sees", "critical", "at_curb")
    )
    speed = np.linalg.norm(state[:, 2:], axis=1)
    walking_speed = float(np.median(speed[mode == WALK])) if (mode == WALK).any() else NEUTRAL_SPEED

    flags = [
        looks or [(each.time, each.sees) for each in tracks],
        [(each.time, each.critical) for each in tracks],
        [(each.time, each.at_curb) for each in tracks],
    ]
    context_rates, first = (np.array(each) for each in zip(*map(_switching, flags), strict=True))
    steady = context_rates[:, 0] / context_rates.sum(1)
    seen = np.concatenate([_has_seen(flag) for _, flag in flags[0]])
    shares = np.array([np.nanmean(np.append(seen, 0.5)), *steady[1:]])

    now, later, midway = _pairs(tracks, modes)
    relaxation, position_noise, velocity_noise = np.array(
        [
            _dynamics(now[midway == each], later[midway == each], each, walking_speed, paper)
            for each in range(len(names))
        ]
    ).T
    mean, sigma = _moments(evidence.car_path.closest_approach(state)[0].clip(*APPROACHES), critical, NEUTRAL_APPROACH).T
    head = np.array([np.nansum(evidence.head[sees == flag], 0) + 1 for flag in (0, 1)])
    head = (head + head[:, -np.arange(8)]) / head.sum(1, keepdims=True) / 2
    first_modes = np.bincount([each[0] for each in modes], minlength=len(names)) + 1.0
    return DbnParameters(
        modes=names,
        lateral=paper,
        travel=np.where(paper & (np.arange(len(names)) == STAND), 0.0, 1.0),
        relaxation=relaxation,
        position_noise=position_noise,
        velocity_noise=velocity_noise,
        mode_prior=first_modes / first_modes.sum(),
        speed_prior=np.full(2, walking_speed)
        if paper
        else np.array([np.sqrt(np.mean(np.append(speed[mode == each], 1.0) ** 2) / 2) for each in range(len(names))]),
        mode_rates=_mode_rates(tracks, modes, len(names), shares),
        context_rates=context_rates,
        context_prior=np.array([first[0], *steady[1:]]),
        head_classes=head,
        approach_gamma=np.column_stack([(mean / sigma) ** 2, sigma**2 / mean]),
        curb_normal=_moments(curb_distance(state[:, :2], evidence.curb).clip(*CURB_DISTANCES), at_curb, NEUTRAL_CURB),
        cue_rates=np.full(3, PAPER_CUE_RATE) if paper else CUE_RATES,
        walking_speed=walking_speed,
        measurement_sigma=_measurement_sigma(tracks),
        lds_noise=max(float(np.mean((later[:, 2:] - now[:, 2:]) ** 2)) / LAG, LEAST_VELOCITY_NOISE)
        if len(now)
        else NEUTRAL_VELOCITY_NOISE,
    )
