"""The prediction: predict and collapse, step after step, with the curb cue read anew at each predicted position."""

from __future__ import annotations

import numpy as np

from ..compute import kernel_calls, kernels
from ..core.mixture import Mixture
from .belief import POSITION, VELOCITY, Belief
from .cues import CURB_REACH, LARGEST_LOG_RATIO, curb_log_ratio
from .dynamics import IS_AT_CURB, Step
from .inference import coast
from .parameters import AT_CURB, DbnParameters


def roll_out(
    parameters: DbnParameters, belief: Belief, step: Step, aims: np.ndarray, curb: np.ndarray, dt: float, steps: int
) -> Mixture:
    """Positions, as pedestrians x steps x modes. All take the same `step`, which lasts `dt`."""
    if kernels.library:
        return _compiled(parameters, belief, step, aims, curb, dt, steps)
    cue_rate = parameters.cue_rates[AT_CURB]
    has_curb = bool(np.isfinite(curb).any() and cue_rate > 0)
    future = []
    for _ in range(steps):
        likelihood = None
        if has_curb:
            state = belief.state
            log_ratio = curb_log_ratio(parameters, state[:, POSITION] + dt * state[:, VELOCITY], curb)
            likelihood = np.exp((log_ratio * dt * cue_rate)[:, None] * IS_AT_CURB)
        belief = coast(belief, step, aims, likelihood)
        future.append(belief.positions)
    return Mixture(
        np.stack([each.weights for each in future], 1),
        np.stack([each.means for each in future], 1),
        np.stack([each.covariances for each in future], 1),
    )


def _compiled(
    parameters: DbnParameters, belief: Belief, step: Step, aims: np.ndarray, curb: np.ndarray, dt: float, steps: int
) -> Mixture:
    people, modes, _ = belief.joint.shape
    shape = people, steps, modes
    future = Mixture(np.empty(shape), np.empty((*shape, 2)), np.empty((*shape, 2, 2)))
    kernel_calls.RollOut(
        people=people,
        modes=modes,
        steps=steps,
        dt=dt,
        joint=belief.joint,
        means=belief.means,
        covariances=belief.covariances,
        motion=step.motion,
        drive=step.drive,
        noise=step.noise,
        context=step.context,
        switching=step.switch,
        aims=aims,
        curbs=curb,
        curb_normals=parameters.curb_normal,
        curb_reach=CURB_REACH,
        largest_log_ratio=LARGEST_LOG_RATIO,
        cue_weight=dt * parameters.cue_rates[AT_CURB],
        future_weights=future.weights,
        future_means=future.means,
        future_covariances=future.covariances,
    ).run()
    return future
