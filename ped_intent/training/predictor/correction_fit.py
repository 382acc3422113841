"""Trains the two correction nets against the DBN's own roll-outs.

One gives the expected path, and is taught to foresee stops at some cost in honesty. The other gives every probability,
and weighs each moment as often as it comes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import nn

from ...prediction.correction import KNOTS, LARGEST_LOG_SCALE, LOG_SCALE, LOG_WEIGHT, OUTPUTS, SHIFT
from ...prediction.dbn import ContextDbn
from ...prediction.parameters import STAND, DbnParameters
from ..loop import optimise
from .correction_examples import Examples
from .correction_sources import Source, gather_sources
from .track_labels import LabelledTrack

HIDDEN = 128
BATCH = 384
INPUT_NOISE = 0.04
DROPOUT = 0.15
STANDING_WEIGHT = 1.6  # of p(standing) beside the likelihood
RESTRAINT = 0.02  # of shifts that nothing asks for
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.3
ERROR_SOFTENING = 1e-4  # m², under the root, whose slope at no error would be infinite
WORST_FIT = -30  # log likelihood; a wilder example pulls no harder


@dataclass(frozen=True)
class Aim:
    error_weight: float  # of the mean's error, which users act on
    likelihood_weight: float
    leans: bool


PATH = Aim(1.0, 0.03, leans=True)
CALIBRATION = Aim(0.3, 0.1, leans=False)


def _loss(output: torch.Tensor, batch: dict[str, torch.Tensor], aim: Aim) -> torch.Tensor:
    output = output.reshape(*batch["log_weights"].shape, OUTPUTS)
    known, truth = batch["truth"][..., 0].isfinite(), batch["truth"].nan_to_num()
    log_weights = (batch["log_weights"] + output[..., LOG_WEIGHT]).log_softmax(-1)
    means = batch["means"] + output[..., SHIFT]
    error = ((log_weights.exp()[..., None] * means).sum(2) - truth).square().sum(-1).add(ERROR_SOFTENING).sqrt()
    log_scale = LARGEST_LOG_SCALE * (output[..., LOG_SCALE] / LARGEST_LOG_SCALE).tanh()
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
    path = batch["weight"][:, None] * error / torch.from_numpy(KNOTS).float()
    likelihood = STANDING_WEIGHT * standing - fit.clamp(min=WORST_FIT)
    restraint = RESTRAINT * output[..., SHIFT].square().mean((2, 3))
    return ((aim.error_weight * path + aim.likelihood_weight * likelihood + restraint) * known).mean()


def _weighted(source: Source, aim: Aim) -> Examples:
    stop_weight = source.role.stop_weight if aim.leans else 1.0
    return source.examples | {"weight": 1 + (stop_weight - 1) * source.examples["before_stop"]}


def train_correction(sources: Sequence[Source], aim: Aim, steps: int) -> tuple[np.ndarray, ...]:
    torch.manual_seed(0)
    sets = [_weighted(source, aim) for source in sources]
    examples = {name: torch.from_numpy(np.concatenate([each[name] for each in sets])) for name in sets[0]}
    sizes = [len(each["inputs"]) for each in sets]
    shares = [source.role.path_share if aim.leans else source.role.calibration_share for source in sources]
    odds = np.cumsum(np.repeat(np.divide(shares, sizes), sizes))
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
        return _loss(net(batch["inputs"] + INPUT_NOISE * torch.randn_like(batch["inputs"])), batch, aim)

    optimise(net, batch_loss, steps, LEARNING_RATE, decay=WEIGHT_DECAY)
    return tuple(values.detach().numpy().T.copy() for layer in linear for values in (layer.weight, layer.bias))


def with_correction(parameters: DbnParameters, sets: Sequence[Sequence[LabelledTrack]], steps: int) -> DbnParameters:
    sources = gather_sources(ContextDbn(parameters), sets, steps)
    return replace(
        parameters,
        correction=train_correction(sources, PATH, steps),
        calibration=train_correction(sources, CALIBRATION, steps),
    )
