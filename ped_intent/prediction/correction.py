"""A small learned correction of the roll-out, from the shape of the last two seconds of motion.

A Markov state cannot hold gait, or how a slowing walker differs from a slow one. The net reads them from the recent
measurements, and reweights, shifts and rescales the mixture's components. Head and body reach it only through the
filtered modes. It works in the walker's own frame, so it cannot learn a place.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..core.mixture import Mixture

KNOTS = np.array([0.5, 1.0, 1.5, 2.0])  # s; the net speaks for these times, and is interpolated between them
OUTPUTS = 5  # for each component and knot
LOG_WEIGHT = 0  # among them
SHIFT = slice(1, 3)  # along and across
LOG_SCALE = slice(3, 5)  # likewise
KNOWN_SPEEDS = (2.3, 3.3)  # m/s; it has seen few runners, and fades out between these
LARGEST_LOG_SCALE = 1.5  # a sigma is stretched or shrunk 4.5 times at most
LARGEST_LOG_WEIGHT = 30.0  # keeps the exponential finite
LEAST_WEIGHT = 1e-9  # added to each component's, so that the net can revive one that the DBN ruled out


def _forward(layers: tuple[np.ndarray, ...], inputs: np.ndarray) -> np.ndarray:
    """A perceptron with ReLUs. `layers` are its weights and biases in turn."""
    *hidden, last_weight, last_bias = layers
    values = inputs[:, : len(layers[0])]
    for weight, bias in zip(hidden[::2], hidden[1::2], strict=True):
        values = np.maximum(values @ weight + bias, 0)
    return values @ last_weight + last_bias


@lru_cache(64)
def _blend(times: tuple[float, ...]) -> np.ndarray:
    """Times x knots: the share of each knot's output."""
    return np.column_stack([np.interp(times, [0, *KNOTS], unit) for unit in np.eye(len(KNOTS) + 1)[1:]])


def correct(
    layers: tuple[np.ndarray, ...],
    inputs: np.ndarray,
    axes: np.ndarray,
    speed: np.ndarray,
    future: Mixture,
    times: np.ndarray,
) -> Mixture:
    """`inputs` and `axes` are those of `features`."""
    at_knots = _forward(layers, inputs).reshape(len(inputs), len(KNOTS), -1)
    blend = _blend(tuple(times.tolist()))
    trust = np.interp(speed, KNOWN_SPEEDS, [1, 0])
    output = (blend @ at_knots * trust[:, None, None]).reshape(*future.weights.shape, OUTPUTS)

    reweighting = np.exp(output[..., LOG_WEIGHT].clip(-LARGEST_LOG_WEIGHT, LARGEST_LOG_WEIGHT))
    weights = (future.weights + LEAST_WEIGHT) * reweighting
    # One large product for each person is many times quicker than a 2 x 2 one for each component.
    output, shape = output.reshape(len(axes), -1, OUTPUTS), future.covariances.shape
    scale = np.exp(LARGEST_LOG_SCALE * np.tanh(output[..., LOG_SCALE] / LARGEST_LOG_SCALE))
    turn = np.einsum("nik,njl->nijkl", axes, axes).reshape(-1, 4, 4)
    own = future.covariances.reshape(len(axes), -1, 4) @ turn * scale[..., [0, 0, 1, 1]] * scale[..., [0, 1, 0, 1]]
    return Mixture(
        weights / weights.sum(-1, keepdims=True),
        future.means + (output[..., SHIFT] @ axes.swapaxes(1, 2)).reshape(future.means.shape),
        (own @ turn.swapaxes(1, 2)).reshape(shape),
    )
