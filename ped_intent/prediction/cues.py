"""What head, car and curb say of the context: P(E | Z), Eqs. 8 to 11 of Kooij et al.

Each cue is a log likelihood ratio for its Boolean being true, and 0 where it was not observed.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from .belief import POSITION
from .dynamics import IS_AT_CURB, IS_CRITICAL, IS_SEEING
from .evidence import Evidence, curb_distance
from .parameters import SEES, DbnParameters

LOOK_READ = (0.0, 1.2)  # log likelihood ratios of a head reading: from an even one to one plainly at the car
CURB_REACH = 4.0  # m; the curb's Normals say nothing true about their far tails
APPROACH_RANGE = (0.5, 10.0)  # m; nor do the approach's Gammas about theirs
LARGEST_LOG_RATIO = 12.0  # so that no single reading settles a Boolean beyond recall
_CUED = np.array([IS_SEEING, IS_CRITICAL, IS_AT_CURB])  # in the order of `cue_rates`


def _bounded(log_ratio: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(log_ratio), 0.0, log_ratio.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))


def head_log_ratio(parameters: DbnParameters, evidence: Evidence) -> np.ndarray:
    """Eq. 9: the head's responses are Multinomial, given Sees-Vehicle."""
    not_seeing, seeing = parameters.head_classes
    return _bounded(evidence.head @ np.log(seeing / not_seeing))


def approach_log_ratio(parameters: DbnParameters, state: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Eq. 10: the distance of closest approach is Gamma, given Situation-Critical."""
    distance, _ = evidence.car_path.closest_approach(state)
    distance = distance.clip(*APPROACH_RANGE)[:, None]
    shape, scale = parameters.approach_gamma.T
    harmless, critical = ((shape - 1) * np.log(distance) - distance / scale - gammaln(shape) - shape * np.log(scale)).T
    return _bounded(critical - harmless)


def curb_log_ratio(parameters: DbnParameters, position: np.ndarray, curb: np.ndarray) -> np.ndarray:
    """Eq. 11: the distance to the curb is Normal, given At-Curb."""
    distance = curb_distance(position, curb).clip(-CURB_REACH, CURB_REACH)[:, None]
    mean, sigma = parameters.curb_normal.T
    elsewhere, at_curb = (-0.5 * ((distance - mean) / sigma) ** 2 - np.log(sigma)).T
    return _bounded(at_curb - elsewhere)


def context_likelihood(
    parameters: DbnParameters, state: np.ndarray, evidence: Evidence, dt: np.ndarray, velocity_known: bool = True
) -> np.ndarray:
    """Eq. 8, with each cue counted by the time it stands for, so that a faster camera is not a surer one."""
    head = head_log_ratio(parameters, evidence)
    approach = approach_log_ratio(parameters, state, evidence) if velocity_known else np.zeros(len(state))
    curb = curb_log_ratio(parameters, state[:, POSITION], evidence.curb)
    return np.exp((np.column_stack([head, approach, curb]) * dt[:, None] * parameters.cue_rates) @ _CUED)


def look_read(parameters: DbnParameters, evidence: Evidence) -> np.ndarray:
    """From 0 to 1: how plainly this reading shows a look at the car. Nothing else can begin Has-Seen-Vehicle."""
    return np.interp(head_log_ratio(parameters, evidence), LOOK_READ, [0, 1]) * (parameters.cue_rates[SEES] > 0)
