"""The optimisation loop and ONNX export that all nets share."""

from __future__ import annotations

import json
import logging
import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import onnx
import torch
from onnxruntime.quantization import QuantType, quantize_static
from torch import nn

from ..core.onnx_model import FORMAT_VERSION

log = logging.getLogger(__name__)


def conv(inputs: int, outputs: int, stride: int = 1, kernel: int = 3) -> nn.Sequential:
    padding = (kernel - 1) // 2 if kernel % 2 else (kernel - stride) // 2
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, padding, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)
    )


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.body = nn.Sequential(conv(channels, channels), conv(channels, channels)[:2])

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return torch.relu(features + self.body(features))


def half_precision() -> torch.autocast:
    """bfloat16 where the CPU has it in hardware; elsewhere it would be slower."""
    return torch.autocast("cpu", torch.bfloat16, enabled=bool(torch.cpu._is_avx512_bf16_supported()))


def optimise(
    net: nn.Module,
    batch_loss: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
    checkpoint: Path | None = None,
    decay: float = 0.03,
) -> None:
    """AdamW with warm-up and cosine decay. An existing checkpoint is resumed."""
    groups: list[dict[str, Any]] = [
        {"params": [p for p in net.parameters() if p.ndim > 1], "weight_decay": decay},
        {"params": [p for p in net.parameters() if p.ndim <= 1], "weight_decay": 0.0},
    ]
    optimiser = torch.optim.AdamW(groups, rate, fused=True)
    first = 0
    if checkpoint and checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        net.load_state_dict(saved["net"])
        optimiser.load_state_dict(saved["optimiser"])
        first = saved["step"]
    net.train()
    average, last_save = math.nan, time.monotonic()
    for step in range(first, steps):
        for group in optimiser.param_groups:
            group["lr"] = rate * min((step + 1) / (0.02 * steps + 1), 0.505 + 0.495 * math.cos(math.pi * step / steps))
        loss = batch_loss()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(net.parameters(), 5.0)
        optimiser.step()
        average = loss.item() if math.isnan(average) else 0.98 * average + 0.02 * loss.item()
        if checkpoint and (time.monotonic() - last_save > 60 or step == steps - 1):
            log.info("%s: step %d of %d, loss %.3f", checkpoint.stem, step + 1, steps, average)
            torch.save(
                {"net": net.state_dict(), "optimiser": optimiser.state_dict(), "step": step + 1},
                checkpoint.with_suffix(".tmp"),
            )
            checkpoint.with_suffix(".tmp").replace(checkpoint)
            last_save = time.monotonic()
    net.eval()


def export(
    net: nn.Module, example: torch.Tensor, path: Path, free_axes: Mapping[int, str], about: Mapping[str, Any]
) -> None:
    """Writes ONNX; `about` travels in its metadata."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            net.eval(),
            (example,),
            str(path),
            input_names=["input"],
            output_names=["output"],
            dynamic_axes={"input": free_axes},
            opset_version=13,
            dynamo=False,
        )
    describe(path, about)


def quantise(path: Path, batches: Iterable[np.ndarray], about: Mapping[str, Any]) -> None:
    """Turns an exported net's convolutions to 8 bits, calibrated on these batches."""
    feeds = ({"input": batch} for batch in batches)
    # The last convolution of a fully convolutional net gives the answer itself, and keeps its precision.
    last = [node.name for node in onnx.load(str(path)).graph.node[-1:]]
    quantize_static(
        str(path),
        str(path),
        SimpleNamespace(get_next=lambda: next(feeds, None)),
        op_types_to_quantize=["Conv", "Relu", "Add", "Resize"],
        nodes_to_exclude=last,
        per_channel=True,
        reduce_range=True,  # 7-bit weights cannot overflow on CPUs without VNNI
        activation_type=QuantType.QUInt8,
        extra_options={"CalibMovingAverage": True, "CalibMovingAverageConstant": 0.1},
    )
    describe(path, about)


def describe(path: Path, about: Mapping[str, Any]) -> None:
    model = onnx.load(str(path))
    onnx.helper.set_model_props(model, {"ped_intent": json.dumps({"version": FORMAT_VERSION, **about})})
    onnx.save(model, str(path))
