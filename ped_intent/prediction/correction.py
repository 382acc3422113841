"""A small learned correction of the roll-out, from the shape of the last two seconds of motion.

A Markov state cannot hold gait, or how a slowing walker differs from a slow one. The net reads them from the recent
measurements, and reweights, shifts and rescales the mixture's components. Head and body reach it only through the
filtered modes. It works in the walker's own frame, so it cannot learn a place.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.angles import rotation
from ..core.mixture import Mixture
from .dbn import Belief
from .evidence import Evidence, curb_distance

KNOTS = np.array([0.5, 1.0, 1.5, 2.0])  # s; the net speaks for these times, and is interpolated between them
OUTPUTS = 5  # a component's log weight, shift along and across, log scale along and across
LAGS = np.array([0.0, 0.08, 0.17, 0.28, 0.4, 0.55, 0.72, 0.92, 1.15, 1.45, 1.9, 2.5])
SAMPLES, SPACING = 56, 0.04  # the trail keeps this many measurements, no closer in time than this
ROUGHNESS_SAMPLES, LONGEST_SPAN, USUAL_ROUGHNESS = 24, 0.45, 0.03  # samples; s between two neighbours; m
INPUTS_SINCE_VERSION_1 = 2  # the roughness, which comes last; a net of that version takes the inputs before it
KNOWN_SPEEDS = (2.3, 3.3)  # m/s; it has seen few runners, and fades out between these
_SPEED_MEMORY = np.array([1.0, 4.0])  # s
_BEFORE, _AFTER = np.diff(LAGS, prepend=-1.0), np.diff(LAGS, append=3.0)


@dataclass(frozen=True)
class Trail:
    samples: np.ndarray  # N x SAMPLES x (t, x, y), newest first
    pace: np.ndarray  # N x (two running means of speed, a fading peak, the track's age)

    def __getitem__(self, rows: slice) -> Trail:
        return Trail(self.samples[rows], self.pace[rows])

    @staticmethod
    def start(evidence: Evidence) -> Trail:
        samples = np.repeat(np.column_stack([evidence.time - 1e3, evidence.position])[:, None], SAMPLES, 1)
        samples[:, 0, 0] = evidence.time
        return Trail(samples, np.zeros((len(samples), 4)))

    def extended(self, evidence: Evidence, belief: Belief, dt: np.ndarray, slip: np.ndarray) -> Trail:
        """`slip` is how far `odom` itself seems to have moved under each person."""
        samples, newest = self.samples.copy(), np.column_stack([evidence.time, evidence.position])
        samples[..., 1:] += slip[:, None]
        advance = evidence.measured & (samples[:, 0, 0] - samples[:, 1, 0] >= SPACING)
        samples[advance, 1:] = self.samples[advance, :-1]
        samples[evidence.measured, 0] = newest[evidence.measured]
        speed, age = np.linalg.norm(belief.state[:, 2:], axis=1)[:, None], self.pace[:, 3:] + dt[:, None]
        means = self.pace[:, :2] + (speed - self.pace[:, :2]) * (
            dt[:, None] / np.minimum(_SPEED_MEMORY, age + 1e-9)
        ).clip(0, 1)
        return Trail(
            samples,
            np.hstack(
                [means, np.maximum(means[:, :1] * (age > 0.5), self.pace[:, 2:3] * np.exp(-dt[:, None] / 10)), age]
            ),
        )


def _roughness(trail: Trail, axes: np.ndarray) -> np.ndarray:
    """How far the latest measurements stray from the line between their neighbours, along and across.

    A stated noise is often far above the real one, and a smooth trail shows braking much sooner.
    """
    time, place = trail.samples[:, :ROUGHNESS_SAMPLES, 0], trail.samples[:, :ROUGHNESS_SAMPLES, 1:] @ axes
    span = time[:, :-2] - time[:, 2:]
    usable = ((span > 0) & (span < LONGEST_SPAN))[..., None]
    share = ((time[:, :-2] - time[:, 1:-1]) / span.clip(1e-3))[..., None]
    strays = abs(place[:, 1:-1] - place[:, :-2] - share * (place[:, 2:] - place[:, :-2])).clip(0, 0.5)
    mean = ((strays * usable).sum(1) + USUAL_ROUGHNESS) / (usable.sum(1) + 1)
    return np.log(mean.clip(0.003) / USUAL_ROUGHNESS)


def features(belief: Belief, trail: Trail, evidence: Evidence, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The net's input, and the axes (as columns) of the walker's frame."""
    state = belief.state
    position, velocity = state[:, :2], state[:, 2:]
    axes = rotation(np.arctan2(velocity[:, 1], velocity[:, 0]))

    def local(vectors: np.ndarray) -> np.ndarray:
        return (vectors[:, None] @ axes)[:, 0]

    lag = evidence.time[:, None] - trail.samples[..., 0]
    apart = lag[:, None] - LAGS[:, None]
    kernel = (1 - np.maximum(apart / _AFTER[:, None], -apart / _BEFORE[:, None])).clip(0)
    support = kernel.sum(2)
    off_line = (trail.samples[..., 1:] - position[:, None] + lag[..., None].clip(0, 3) * velocity[:, None]) @ axes
    shape = np.arcsinh(kernel @ off_line / (support[..., None] + 0.05) / (0.05 + 0.2 * LAGS[:, None]))
    sigma = np.sqrt(((noise @ axes) * axes).sum(1))
    unsure = np.sqrt(((np.einsum("nm,nmij->nij", belief.modes, belief.covariances[..., 2:, 2:]) @ axes) * axes).sum(1))
    speed = np.linalg.norm(velocity, axis=1)
    own = [
        shape.reshape(len(state), -1),
        (support[:, 1::2] * 4).clip(0, 1),
        2 * speed.clip(0, 3) - 2,
        np.tanh(4 * speed),
    ]
    own += [
        2 * (trail.pace[:, :3] - speed[:, None]).clip(-2, 2),
        trail.pace[:, 3].clip(0, 3) / 2,
        2 * lag[:, 0].clip(0, 1),
    ]
    own += [2 * np.sqrt(belief.modes), np.log(sigma.clip(0.01, 1) / 0.05), np.log(unsure.clip(0.02, 2) / 0.2)]

    distance = curb_distance(position, evidence.curb)[:, None]
    near = np.exp(-((distance / 6) ** 2))  # a far curb or vehicle fades into none
    curb = [
        near,
        near * distance / 2,
        near * local(evidence.curb[:, 2:]),
        np.exp(-(((distance - [-2, -1, -0.4, 0.2, 1]) / 0.6) ** 2)),
    ]
    gap, drive = local(evidence.vehicle[:, :2] - position), local(evidence.vehicle[:, 2:])
    miss, when = evidence.car_path.closest_approach(state)
    threat = np.exp(-((miss / 5) ** 2))[:, None]
    heading = drive / (np.linalg.norm(drive, axis=1, keepdims=True) + 0.3)
    aside = gap[:, :1] * heading[:, 1:] - gap[:, 1:] * heading[:, :1]
    to_path = aside * heading[:, 1:]  # positive while walking toward the vehicle's line
    vehicle = threat * np.column_stack(
        [
            np.ones(len(state)),
            2 * np.exp(-miss / 2),
            when / 2,
            np.tanh(gap / 6),
            heading,
            np.tanh(to_path / 3),
            np.exp(-(((to_path - [1.5, 3]) / 1.2) ** 2)),
            np.tanh((gap * heading).sum(1) / 5),
        ]
    )
    return np.nan_to_num(np.column_stack([*own, *curb, vehicle, _roughness(trail, axes)])).astype(np.float32), axes


def correct(
    layers: tuple[np.ndarray, ...],
    inputs: np.ndarray,
    axes: np.ndarray,
    speed: np.ndarray,
    future: Mixture,
    times: np.ndarray,
) -> Mixture:
    inputs = inputs[:, : len(layers[0])]
    for weight, bias in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        inputs = np.maximum(inputs @ weight + bias, 0)
    at_knots = (inputs @ layers[-2] + layers[-1]).reshape(len(inputs), len(KNOTS), -1)
    blend = np.column_stack([np.interp(times, [0, *KNOTS], unit) for unit in np.eye(len(KNOTS) + 1)[1:]])
    output = (blend @ at_knots * np.interp(speed, KNOWN_SPEEDS, [1, 0])[:, None, None]).reshape(
        *future.weights.shape, OUTPUTS
    )
    weights = (future.weights + 1e-9) * np.exp(output[..., 0].clip(-30, 30))
    frame = axes[:, None, None]
    stretch = frame * np.exp(1.5 * np.tanh(output[..., None, 3:] / 1.5)) @ frame.swapaxes(-1, -2)
    return Mixture(
        weights / weights.sum(-1, keepdims=True),
        future.means + (frame @ output[..., 1:3, None])[..., 0],
        stretch @ future.covariances @ stretch,
    )
