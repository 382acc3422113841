"""Trains a head or body orientation net, and fits what the estimator needs beside it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch

from ...compute.patches import as_batch
from ...core.angles import CLASS_ANGLES, von_mises, wrap
from ..export import CALIBRATION_BATCHES, CALIBRATION_PATCHES, export, quantise
from ..loop import half_precision, optimise
from ..people.crop_folder import Crop
from ..people.portraits import Portrait
from .nets import CHECK_PATCHES, Convolutional, LocalReceptiveFields
from .samples import PartSamples, PartShape

SHAPES = {
    ("body", "lrf"): PartShape((18, 36), 0.85 * 36 / 32, 0.575),
    ("head", "lrf"): PartShape((16, 16), 0.15 * 16 / 14, 0.075),
    ("body", "cnn"): PartShape((48, 96), 1.0, 0.5),
    ("head", "cnn"): PartShape((24, 24), 0.19, 0.075),
}
BATCH = 64
LRF_LEARNING_RATE = 1e-2
CNN_LEARNING_RATE = 3e-3
CNN_WEIGHT_DECAY = 0.08

EM_ROUNDS = 30
FIRST_CONCENTRATION = 4.0
OUTLIER_WEIGHT = 0.02  # of a uniform density beside the classes, which takes the wrong labels
RESULTANT_LENGTHS = 0.05, 0.96  # limits, which hold a concentration between 0.1 and 13
STRUCTURE_CONCENTRATION = 8.0  # of the von Mises weight with which a crop counts for a body class: about 20°
LEAST_VARIANCE = 1e-4  # of the head's place, in squared heights


def _draw(
    sample: Callable[[PartShape], tuple[np.ndarray, float]], shape: PartShape, count: int
) -> tuple[torch.Tensor, np.ndarray]:
    patches, angles = zip(*(sample(shape) for _ in range(count)), strict=True)
    return torch.from_numpy(as_batch(list(patches))), np.array(angles)


def fit_concentrations(responses: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Each class's von Mises concentration, by expectation-maximisation with the responses as mixture weights."""
    kappa = np.full(8, FIRST_CONCENTRATION)
    for _ in range(EM_ROUNDS):
        shares = responses[:, :8] * von_mises(angles[:, None], CLASS_ANGLES, kappa)
        shares /= shares.sum(1, keepdims=True) + OUTLIER_WEIGHT * responses.sum(1, keepdims=True) / (2 * np.pi)
        length = ((shares * np.cos(angles[:, None] - CLASS_ANGLES)).sum(0) / (shares.sum(0) + 1e-9)).clip(
            *RESULTANT_LENGTHS
        )
        kappa = length * (2 - length**2) / (1 - length**2)
    return kappa


def fit_pictorial_structure(crops: Sequence[Crop]) -> dict[str, list[list[float]]]:
    """Where the head sits for each body class: its offset from the top centre of the box, over the person's height."""
    offsets = np.array([(crop.head - [crop.box[[0, 2]].mean(), crop.top]) / (crop.bottom - crop.top) for crop in crops])
    angles = np.array([crop.body_view for crop in crops])
    offsets, angles = np.vstack([offsets, offsets * [-1, 1]]), np.append(angles, -angles)
    weights = von_mises(angles, CLASS_ANGLES[:, None], STRUCTURE_CONCENTRATION)
    weights /= weights.sum(1, keepdims=True)
    mean = weights @ offsets
    return {
        "mean": mean.round(4).tolist(),
        "sigma": np.sqrt((weights @ offsets**2 - mean**2).clip(LEAST_VARIANCE)).round(4).tolist(),
    }


def train_part(
    part: str,
    architecture: str,
    crops: Sequence[Crop],
    portraits: Sequence[Portrait],
    clutter: Sequence[np.ndarray],
    out: Path,
    steps: int,
) -> dict[str, float]:
    """Returns figures on the people held out, with augmentation on."""
    torch.manual_seed(0)
    shape = SHAPES[part, architecture]
    learn = [crop for crop in crops if not crop.held_out] or list(crops)
    check = [crop for crop in crops if crop.held_out]
    net = LocalReceptiveFields(shape.size, part) if architecture == "lrf" else Convolutional(shape.size)
    sample = getattr(PartSamples(learn, portraits, clutter, 0), part)

    def batch_loss() -> torch.Tensor:
        patches, angles = _draw(sample, shape, BATCH)
        with half_precision():
            logits = net.logits(patches.contiguous(memory_format=torch.channels_last))
        return net.loss(logits.float(), angles)

    optimise(
        net,
        batch_loss,
        steps,
        LRF_LEARNING_RATE if architecture == "lrf" else CNN_LEARNING_RATE,
        out.with_suffix(".checkpoint"),
        CNN_WEIGHT_DECAY if architecture == "cnn" else 0.0,
    )
    patches, angles = _draw(getattr(PartSamples(check or learn, [], clutter, 1), part), shape, CHECK_PATCHES)
    present = ~np.isnan(angles)
    with torch.no_grad():
        responses, angles = net(patches).numpy()[present], angles[present]
    about = {
        "kind": part,
        "size": shape.size,
        "share": shape.share,
        "centre": shape.centre,
        "concentration": fit_concentrations(responses, angles).round(2).tolist(),
        "structure": fit_pictorial_structure([crop for crop in learn if not crop.rendered] or learn),
    }
    export(net, patches[:1], out, {0: "batch"}, about)
    if architecture == "cnn":
        quantise(out, (_draw(sample, shape, CALIBRATION_PATCHES)[0].numpy() for _ in range(CALIBRATION_BATCHES)), about)
    error = np.degrees(abs(wrap(np.angle(responses[:, :8] @ np.exp(1j * CLASS_ANGLES)) - angles))).mean()
    return {
        "training crops": len(learn),
        "held-out crops": len(check),
        "held-out mean error, degrees": float(error) if check else np.nan,
    }
