"""The reference filters' twin for searching a grid of settings: the same filters, on all tracks side by side.

FilterPy takes one measurement at a time, which is too slow to repeat for every setting. A test holds the two together.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..prediction.evidence import Evidence
from ..prediction.inference import ModePairs, update_on_position
from .references import FIRST_COVARIANCE, Reference, first_state

_LEAST_WEIGHT = 1e-200  # so that an impossible mode still has a finite Normal


def predict_batched(reference: Reference, tracks: Sequence[Evidence], horizon: float) -> np.ndarray:
    """As `Peer.predict`. Axes below: track, then mode."""
    everything, lengths = Evidence.joined(list(tracks)), np.array([len(track.time) for track in tracks])
    starts, result = np.cumsum(lengths) - lengths, np.zeros_like(everything.position)
    noise = reference.measurement_noise(everything)
    modes = np.tile([0.5, 0.5] if reference.switch_rate else [1.0, 0.0], (len(tracks), 1))
    means = np.array([[first_state(track)] * 2 for track in tracks])
    covariances = np.tile(FIRST_COVARIANCE, (len(tracks), 2, 1, 1))
    for offset in range(lengths.max()):
        active = offset < lengths
        rows = starts[active] + offset
        dt = everything.time[rows] - everything.time[rows - (offset > 0)]
        predicted = _mix_and_predict(reference, modes[active], means[active], covariances[active], dt)
        modes[active], means[active], covariances[active] = _update(*predicted, everything.position[rows], noise[rows])
        result[rows] = reference.expected_position(modes[active], means[active], horizon)
    return result


def _mix_and_predict(
    reference: Reference, modes: np.ndarray, means: np.ndarray, covariances: np.ndarray, dt: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    joint = modes[:, :, None] * reference.switching(dt) + _LEAST_WEIGHT
    origin = (joint / joint.sum(1, keepdims=True)).swapaxes(1, 2)  # new mode, previous mode
    mixed = origin @ means
    offsets = means[:, None] - mixed[:, :, None]
    within = (origin @ covariances.reshape(*modes.shape, -1)).reshape(covariances.shape)
    between = (offsets * origin[..., None]).swapaxes(-1, -2) @ offsets
    motion, noise = reference.dynamics(dt)
    spread = motion @ (within + between) @ motion.swapaxes(-1, -2).copy() + noise
    return joint.sum(1), (motion @ mixed[..., None])[..., 0], spread


def _update(
    modes: np.ndarray, means: np.ndarray, covariances: np.ndarray, position: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Once mixed, an IMM is updated as a DBN with one previous mode and one context would be."""
    pairs = update_on_position(
        ModePairs(modes[:, None, :, None], means[:, None], covariances[:, None]), position, noise
    )
    weights, covariances = pairs.joint[:, 0, :, 0], pairs.covariances[:, 0]
    return weights / weights.sum(1, keepdims=True), pairs.means[:, 0], (covariances + covariances.swapaxes(-1, -2)) / 2
