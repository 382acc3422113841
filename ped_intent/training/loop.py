"""The layers and the optimisation loop that all nets share."""

from __future__ import annotations

import logging
import math
import pickle
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch import nn

from ..core.errors import InputError

WORTH_COMPILING = 5000  # steps
WEIGHT_DECAY = 0.03  # unless a net names its own
LARGEST_GRADIENT = 5.0  # its norm, so that one odd batch cannot throw the net off
WARM_UP = 0.02  # share of the steps over which the learning rate rises
COSINE_MEAN = 0.505  # share of the learning rate
COSINE_SWING = 0.495  # likewise, so that it falls to a hundredth
LOSS_GAIN = 0.02  # a step, of the average that is logged
SAVE_EVERY = 60  # s
MOMENTUM = 0.95  # of Muon
UPDATE_SIZE = 0.2  # root mean square of its step over the learning rate, which is what AdamW's comes to
WEAKEST_DIRECTION = 0.004  # of a gradient's norm; weaker directions are noise, and are not raised to full size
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


def compiled(net: nn.Module, steps: int) -> Callable[..., Any]:
    """Compiling takes a minute and a C++ compiler, and saves a quarter of every step."""
    return torch.compile(net) if steps >= WORTH_COMPILING and shutil.which("g++") else net


def _as_matrix(filters: torch.Tensor) -> torch.Tensor:
    """One row a filter; for channels-last filters, on the same memory."""
    return filters.permute(0, 2, 3, 1).reshape(len(filters), -1)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """With its singular values raised to 1. torch.optim.Muon does this in bfloat16, which most CPUs have to emulate."""
    matrix = matrix / matrix.norm().clamp(min=1e-12)
    squares, directions = torch.linalg.eigh(matrix @ matrix.T)
    return (directions * (squares.clamp(min=0) + WEAKEST_DIRECTION**2).rsqrt()) @ directions.T @ matrix


class _Muon(torch.optim.Optimizer):
    """Jordan et al.'s optimiser: Nesterov's momentum, with a step of the same size in every direction."""

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for matrix in (each for each in group["params"] if each.grad is not None):
                momentum = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                update = _orthogonalised(matrix.grad.lerp(momentum, MOMENTUM))
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(update, alpha=group["lr"] * UPDATE_SIZE * max(matrix.shape) ** 0.5)


class _Optimiser:
    """AdamW; with `orthogonal`, Muon for the hidden channels-last convolutions, which learns in fewer steps."""

    def __init__(self, net: nn.Module, rate: float, decay: float, orthogonal: bool) -> None:
        self._net = net
        self._hidden = [p for p in net.parameters() if p.ndim == 4][1:-1] if orthogonal else []
        self._matrices = [nn.Parameter(_as_matrix(filters.data)) for filters in self._hidden]
        rest = [p for p in net.parameters() if not any(p is filters for filters in self._hidden)]
        groups: list[dict[str, Any]] = [
            {"params": [p for p in rest if p.ndim > 1], "weight_decay": decay},
            {"params": [p for p in rest if p.ndim <= 1], "weight_decay": 0.0},
        ]
        self.parts: dict[str, torch.optim.Optimizer] = {"optimiser": torch.optim.AdamW(groups, rate, fused=True)}
        if self._matrices:
            self.parts["muon"] = _Muon(self._matrices, {"lr": rate, "weight_decay": decay})

    def step(self, loss: torch.Tensor, rate: float) -> None:
        self._net.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self._net.parameters(), LARGEST_GRADIENT)
        for matrix, filters in zip(self._matrices, self._hidden, strict=True):
            matrix.grad = None if filters.grad is None else _as_matrix(filters.grad)
        for part in self.parts.values():
            for group in part.param_groups:
                group["lr"] = rate
            part.step()


def _resume(net: nn.Module, optimiser: _Optimiser, checkpoint: Path) -> tuple[int, float]:
    """Returns the steps that were made, and the seconds that they took."""
    try:
        saved = torch.load(checkpoint, weights_only=True)
        net.load_state_dict(saved["net"])
        for name, part in optimiser.parts.items():
            part.load_state_dict(saved[name])
    except (RuntimeError, KeyError, ValueError, EOFError, pickle.UnpicklingError) as error:
        raise InputError(
            f"{checkpoint} is damaged, or of another net: move it away, or choose another --out"
        ) from error
    return saved["step"], saved.get("seconds", 0.0)


def optimise(
    net: nn.Module,
    batch_loss: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
    checkpoint: Path | None = None,
    decay: float = WEIGHT_DECAY,
    orthogonal: bool = False,
    minutes: float | None = None,
) -> int:
    """With warm-up and cosine decay, over the steps or the minutes, whichever end first. Returns the steps made.

    An existing checkpoint is resumed.
    """
    optimiser = _Optimiser(net, rate, decay, orthogonal)
    step, seconds = _resume(net, optimiser, checkpoint) if checkpoint and checkpoint.exists() else (0, 0.0)
    allowed = 60 * minutes if minutes else math.inf
    net.train()
    average, last_save, began = math.nan, time.monotonic(), math.nan
    while (done := max(step / steps, seconds / allowed)) < 1:
        loss = batch_loss()
        rising = max((step + 1) / (WARM_UP * steps + 1), seconds / allowed / WARM_UP)
        optimiser.step(loss, rate * min(rising, COSINE_MEAN + COSINE_SWING * math.cos(math.pi * done)))
        if math.isnan(began):  # the first step may compile the net, and is not counted
            average, began = loss.item(), time.monotonic() - seconds
        average = (1 - LOSS_GAIN) * average + LOSS_GAIN * loss.item()
        step, seconds = step + 1, time.monotonic() - began
        if checkpoint and (time.monotonic() - last_save > SAVE_EVERY or step == steps or seconds >= allowed):
            log.info("%s: step %d of %d, loss %.3f", checkpoint.stem, step, steps, average)
            states = {name: part.state_dict() for name, part in optimiser.parts.items()}
            state = {"net": net.state_dict(), **states, "step": step, "seconds": seconds}
            torch.save(state, checkpoint.with_suffix(".tmp"))
            checkpoint.with_suffix(".tmp").replace(checkpoint)
            last_save = time.monotonic()
    net.eval()
    return step
