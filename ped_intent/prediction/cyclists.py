"""The DBN's parameters for someone on a bicycle, derived from those for people on foot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .parameters import DbnParameters

RIDING_SPEED = 3.0  # m/s that a rider who sets off tends to
SPEED_SIGMA = 4.0  # m/s of each component at first sight
RIDING_SHARE = 0.9  # of cyclists at first sight
VELOCITY_NOISE = 0.45  # m²/s³ while riding
POSITION_NOISE = 0.003  # m²/s
# How readily a rider enters each mode, against a walker. A bicycle cannot halt in one step, nor turn on the spot.
ENTRY = {"walk": 1.0, "stand": 0.02, "brake": 0.2, "start": 1.0, "turn": 0.1}
BRAKING = 0.6  # 1/s at which speed is lost


def for_cyclists(walkers: DbnParameters) -> DbnParameters:
    """The same modes, so that a belief carries over when someone turns out to ride. The nets know only walkers."""
    modes = np.array(walkers.modes)
    riding, moving = modes == "walk", modes != "stand"
    factor = np.where(riding[:, None], [ENTRY[mode] for mode in modes], 1.0)
    return replace(
        walkers,
        lateral=False,
        relaxation=np.where(modes == "brake", BRAKING, walkers.relaxation),
        position_noise=np.maximum(walkers.position_noise, POSITION_NOISE * moving),
        velocity_noise=np.maximum(walkers.velocity_noise, VELOCITY_NOISE * moving),
        mode_prior=RIDING_SHARE * riding + (1 - RIDING_SHARE) * walkers.mode_prior,
        speed_prior=np.where(moving, SPEED_SIGMA, walkers.speed_prior),
        mode_rates=walkers.mode_rates * factor,
        yielding_mode_rates=walkers.rates_when(True) * factor,
        walking_speed=RIDING_SPEED,
        correction=(),
        calibration=(),
    )
