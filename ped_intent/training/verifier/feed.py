"""Picks the patches that have most to teach, and has the next batch ready while the net learns from the last."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from ...compute.onnx_model import OnnxModel
from ...compute.patches import as_batch
from ...core.missing import or_zero
from ...core.odds import expit
from ...detection.verifier import CYCLIST, PAIR, SOMEONE
from ..detector.hints import FeatureTeacher
from ..detector.patch_net import as_tensors
from .samples import Example, Examples

BATCH = 128  # patches
ERRORS = 0.0, 0.3  # of the earlier verifier's chances
KEPT_SHARES = 0.15, 1.0  # of the patches with those errors
KIND_SHARE = 0.5  # of an error in who rides, which counts
MAKE_UP = 0.5  # power of its rarity by which a kept patch weighs more; at 1, a few easy ones would rule a batch
SHEETS_JUDGED = 4  # at once

Weighted = tuple[Example, float]


class Batch(NamedTuple):
    patches: torch.Tensor
    labels: list[torch.Tensor]  # in the order of an Example's
    shares: torch.Tensor  # of the loss
    hints: list[torch.Tensor]  # a teacher's features


def kept_shares(examples: list[Example], earlier: OnnxModel) -> np.ndarray:
    """The chance of each to be trained on. It is low where the `earlier` verifier is right and sure."""
    output = earlier(as_batch([each.patch for each in examples])).astype(float)
    errors = [
        abs(expit(output[:, SOMEONE]) - [each.someone for each in examples]),
        abs(expit(output[:, CYCLIST]) - [each.riding for each in examples]) * KIND_SHARE,
        abs((expit(output[:, PAIR]) if output.shape[1] > PAIR else 0) - np.array([each.pair for each in examples])),
    ]
    return np.interp(or_zero(np.array(errors)).max(0), ERRORS, KEPT_SHARES)


def _instructive(examples: Examples, earlier: OnnxModel | None) -> Iterator[Weighted]:
    rng = np.random.default_rng(0)
    while True:
        drawn = [each for _ in range(SHEETS_JUDGED) for each in examples.sheet()]
        shares = kept_shares(drawn, earlier) if earlier else np.ones(len(drawn))
        yield from ((each, share**-MAKE_UP) for each, share in zip(drawn, shares, strict=True) if rng.random() < share)


def _batch(stream: Iterator[Weighted], teacher: FeatureTeacher | None) -> Batch:
    examples, weights = zip(*islice(stream, BATCH), strict=True)
    patches, *labels = as_tensors(each[:-1] for each in examples)
    hints = teacher.features([each.clear for each in examples]) if teacher else []
    shares = torch.tensor(np.divide(weights, sum(weights)), dtype=torch.float32)
    return Batch(patches.contiguous(memory_format=torch.channels_last), labels, shares, hints)


def batches(
    examples: Examples, earlier: OnnxModel | None, teacher: FeatureTeacher | None
) -> Generator[Batch, None, None]:
    """Close it before `examples` is used elsewhere: a second thread draws from it."""
    stream = _instructive(examples, earlier)
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(_batch, stream, teacher)
        while True:
            batch, coming = coming.result(), maker.submit(_batch, stream, teacher)
            yield batch
