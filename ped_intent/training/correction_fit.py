"""Trains the learned correction against the network's own roll-outs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from scipy.signal import lfilter
from torch import nn

from ..core.angles import rotation
from ..core.config import PredictionConfig
from ..prediction.batch import forecast_tracks
from ..prediction.correction import KNOTS, OUTPUTS, features
from ..prediction.evidence import Evidence
from ..prediction.forecaster import Forecaster
from ..prediction.parameters import STAND, DbnParameters
from .loop import optimise
from .track_labels import LabelledTrack

# Errors in the last second before a stop count for more where such rows are rarer than this, up to a limit. Not on
# tracks with a head cue: there it would teach that whoever has looked is sure to stop.
USUAL_STOP_SHARE, MOST_STOP_WEIGHT = 0.055, 10.0
ROWS_PER_SET = 60_000  # small sets are varied more often, up to about this many rows
HIDDEN, BATCH, INPUT_NOISE, DROPOUT = 128, 512, 0.06, 0.15
_STEPS = np.round(KNOTS / 0.1).astype(int) - 1
_MIRROR = np.array([1.0, -1.0])


def _measured_again(each: LabelledTrack, rng: np.random.Generator) -> np.ndarray:
    """Where the truth is known, the track's own errors are dealt out anew, so that they cannot be learned by heart."""
    position = each.track.evidence.position
    errors = (position - each.truth)[each.track.evidence.measured]
    dealt = np.resize(np.roll(errors, rng.integers(len(errors)), 0)[:: rng.choice([-1, 1])], position.shape)
    return np.where(np.isnan(position), np.nan, each.truth + dealt * rng.choice([-1, 1]))


def _varied(each: LabelledTrack, copy: int, rng: np.random.Generator) -> tuple[Evidence, np.ndarray]:
    """The track as another sensor might have seen it, and for each row: truth ahead, standing ahead, before a stop."""
    evidence, flip = each.track.evidence, _MIRROR if copy % 2 else np.ones(2)
    ahead = np.stack([each.truth_ahead(knot) for knot in KNOTS], 1) * flip
    standing = np.column_stack([np.interp(each.time + knot, each.time, each.mode == STAND) for knot in KNOTS])
    targets = np.column_stack(
        [ahead.reshape(len(ahead), -1), standing, each.before_stop & np.isnan(evidence.head).all()]
    )
    position = (evidence.position if copy < 2 else _measured_again(each, rng)) * flip
    noise = evidence.noise * np.outer(flip, flip)
    keep = np.ones(len(position), bool)
    if copy >= 2:
        pace = rng.uniform(0.8, 1.2)
        position, targets[:, : 2 * len(KNOTS)] = position * pace, targets[:, : 2 * len(KNOTS)] * pace
        evidence = replace(evidence, vehicle=evidence.vehicle * pace, curb=evidence.curb * [pace, pace, 1, 1])
        keep[: rng.integers(len(keep) // 3 + 1)] = False
        if rng.random() < 0.4:
            keep[1::2] = False
        if rng.random() < 0.25:
            evidence = replace(evidence, curb=evidence.curb * np.nan)
        if rng.random() < 0.15:
            evidence = replace(evidence, vehicle=evidence.vehicle * np.nan)
        if np.isnan(noise).any() and rng.random() < 0.75:
            sigma = np.exp(rng.uniform(np.log(0.02), np.log(0.13))) * np.array(
                [np.exp(rng.uniform(0, 1.8) * (rng.random() < 0.6)), 1]
            )
            root = rotation(rng.uniform(0, np.pi)) * sigma
            kept = rng.uniform(0, 0.8)  # stereo errors persist from frame to frame
            errors = lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=position.shape), axis=0)
            position = position + errors @ root.T * rng.uniform(0.5, 1.1)
            position[rng.random(len(position)) < rng.choice([0, 0.15])] = np.nan
            noise = np.broadcast_to(root @ root.T, noise.shape)
    both = np.tile(flip, 2)
    varied = replace(
        evidence,
        position=position,
        noise=noise,
        vehicle=evidence.vehicle * both,
        curb=evidence.curb * both,
        body=evidence.body * flip,
    )
    return varied[keep], targets[keep]


def collect_examples(parameters: DbnParameters, tracks: Sequence[LabelledTrack], seed: int) -> dict[str, np.ndarray]:
    """Inputs, roll-outs and truths, all in the walker's frame."""
    rng = np.random.default_rng(seed)
    copies = int(np.clip(ROWS_PER_SET / sum(len(each.time) for each in tracks) * 2, 6, 24))
    varied, targets = zip(*(_varied(each, copy, rng) for copy in range(copies) for each in tracks), strict=True)
    target, forecaster = np.vstack(targets), Forecaster(PredictionConfig(learned_correction=False), parameters)
    parts = []
    for rows, evidence, forecast in forecast_tracks(forecaster, varied):
        inputs, axes = features(forecast.belief, forecast.trail, evidence, forecaster.dbn.measurement_noise(evidence))
        future, origin, frame = forecast.future[:, _STEPS], forecast.belief.state[:, None, :2], axes[:, None]
        part = {
            "inputs": inputs,
            "log_weights": np.log(future.weights + 1e-9),
            "means": (future.means - origin[:, None]) @ frame,
            "covariances": frame[:, None].swapaxes(-1, -2) @ future.covariances @ frame[:, None],
            "truth": (target[rows, : 2 * len(KNOTS)].reshape(len(rows), -1, 2) - origin) @ axes,
            "standing": target[rows, 2 * len(KNOTS) : -1],
            "before_stop": target[rows, -1],
        }
        parts.append(
            {name: values[np.isfinite(part["truth"][:, 0, 0])].astype(np.float32) for name, values in part.items()}
        )
    examples = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    before_stop = examples.pop("before_stop")
    emphasis = np.clip((USUAL_STOP_SHARE / max(before_stop.mean(), 1e-6)) ** 2, 1, MOST_STOP_WEIGHT)
    return examples | {"weight": (1 + (emphasis - 1) * before_stop).astype(np.float32)}


def _loss(output: torch.Tensor, batch: dict[str, torch.Tensor]) -> torch.Tensor:
    """The error of the mean, which users act on, with likelihood terms that keep spread and p(standing) honest."""
    output = output.reshape(*batch["log_weights"].shape, OUTPUTS)
    known, truth = batch["truth"][..., 0].isfinite(), batch["truth"].nan_to_num()
    log_weights = (batch["log_weights"] + output[..., 0]).log_softmax(-1)
    means = batch["means"] + output[..., 1:3]
    error = ((log_weights.exp()[..., None] * means).sum(2) - truth).square().sum(-1).add(1e-4).sqrt()
    log_scale = 1.5 * (output[..., 3:] / 1.5).tanh()
    x, y = ((truth[:, :, None] - means) / log_scale.exp()).unbind(-1)
    a, b, d = (batch["covariances"][..., row, column] for row, column in ((0, 0), (0, 1), (1, 1)))
    determinant = (a * d - b * b).clamp(min=1e-12)
    fit = (
        log_weights
        - 0.5 * ((d * x * x - 2 * b * x * y + a * y * y) / determinant + determinant.log())
        - log_scale.sum(-1)
    ).logsumexp(-1)
    standing = nn.functional.binary_cross_entropy(
        log_weights[..., STAND].exp().clamp(1e-6, 1 - 1e-6), batch["standing"], reduction="none"
    )
    weight = batch["weight"][:, None]
    restraint = 0.02 * output[..., 1:3].square().mean((2, 3))
    return (
        (weight * error / torch.from_numpy(KNOTS).float() - 0.03 * fit.clamp(min=-30) + 0.05 * standing + restraint)
        * known
    ).mean()


def train_correction(sets: Sequence[dict[str, np.ndarray]], steps: int) -> tuple[np.ndarray, ...]:
    """Sets are drawn from almost equally, so that a large one does not drown the others."""
    torch.manual_seed(0)
    examples = {name: torch.from_numpy(np.concatenate([each[name] for each in sets])) for name in sets[0]}
    sizes = [len(each["inputs"]) for each in sets]
    odds = np.cumsum(np.repeat(np.power(np.maximum(sizes, 1), -0.8), sizes))
    linear = [
        nn.Linear(examples["inputs"].shape[1], HIDDEN),
        nn.Linear(HIDDEN, HIDDEN),
        nn.Linear(HIDDEN, examples["log_weights"][0].numel() * OUTPUTS),
    ]
    for values in linear[-1].parameters():
        nn.init.zeros_(values)
    net = nn.Sequential(linear[0], nn.ReLU(), nn.Dropout(DROPOUT), linear[1], nn.ReLU(), linear[2])
    rng = np.random.default_rng(0)

    def batch_loss() -> torch.Tensor:
        rows = torch.from_numpy(np.searchsorted(odds, rng.random(BATCH) * odds[-1]))
        batch = {name: values[rows] for name, values in examples.items()}
        return _loss(net(batch["inputs"] + INPUT_NOISE * torch.randn_like(batch["inputs"])), batch)

    optimise(net, batch_loss, steps, 3e-3, decay=0.3)
    return tuple(values.detach().numpy().T.copy() for layer in linear for values in (layer.weight, layer.bias))


def with_correction(parameters: DbnParameters, sets: Sequence[Sequence[LabelledTrack]], steps: int) -> DbnParameters:
    examples = [collect_examples(parameters, tracks, seed) for seed, tracks in enumerate(sets)]
    return replace(parameters, correction=train_correction(examples, steps))
