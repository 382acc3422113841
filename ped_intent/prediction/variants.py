"""The reduced DBNs of Kooij et al., derived from one parameter set."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .parameters import DbnParameters

HAS_SEEN_SHARE = 0.5  # the parameters hold no prior for it, so both values count alike


def reduce_to(parameters: DbnParameters, variant: str) -> DbnParameters:
    """Averages the switching rates over the context a variant lacks, and silences that context's cue."""
    kept = [name in variant.split("+") for name in ("hsv", "sc", "ac")]
    if all(kept):
        return parameters
    rates = parameters.mode_rates
    for axis, share in enumerate([HAS_SEEN_SHARE, *parameters.context_prior[1:]]):
        if not kept[axis]:
            rates = np.repeat(np.expand_dims(np.average(rates, axis, [1 - share, share]), axis), 2, axis)
    reduced = replace(
        parameters,
        mode_rates=rates,
        yielding_mode_rates=None,
        cue_rates=parameters.cue_rates * kept,
        correction=(),
        calibration=(),
    )
    if variant != "lds":
        return reduced
    one, zero = np.ones(1), np.zeros(1)
    return replace(
        reduced,
        modes=("walk",),
        travel=one,
        relaxation=zero,
        position_noise=zero,
        velocity_noise=one * parameters.lds_noise,
        mode_prior=one,
        speed_prior=parameters.speed_prior[:1],
        mode_rates=np.zeros((2, 2, 2, 1, 1)),
    )
