"""Turns a stored detector or verifier, 8-bit or not, back into a net that can go on learning."""

from __future__ import annotations

from pathlib import Path
from typing import TypeVar

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import nn

from ...compute.onnx_model import OnnxModel
from ...core.errors import InputError
from ..loop import Residual
from .net import PersonNet

FILTER_SIZE = 0.09  # root mean square of a filter's weights; beside the learning rate, it sets how fast they turn
SETTLED_LAYERS = 2  # the first ones find edges and colours; leaving them as they are saves a fifth of each step
LATER_BLOCKS = "context", "pairs"  # which a stored net may lack

Net = TypeVar("Net", bound=PersonNet)
Layer = tuple[torch.Tensor, torch.Tensor]  # a convolution's weights and biases, with its normalisation folded in


def _stored_layers(path: Path, kind: str) -> dict[str, Layer]:
    """By the name that each convolution or linear layer has in the net."""
    about = OnnxModel(path).expect(kind).about
    graph = onnx.load(str(path)).graph
    constants = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    source = {node.output[0]: node for node in graph.node}

    def value(name: str) -> np.ndarray:
        if name in constants:
            return constants[name].astype(np.float32)
        whole, *scale_and_zero = map(value, source[name].input)
        if not scale_and_zero:  # the exporter stores equal tensors once
            return whole
        scale, zero = (each.reshape(-1, *[1] * (whole.ndim - 1)) for each in scale_and_zero)
        return (whole - zero) * scale

    layers = dict[str, Layer]()
    for node in (each for each in graph.node if each.op_type in ("Conv", "Gemm")):
        weights, biases = map(value, node.input[1:])
        if not layers:
            rows = weights.shape[2]
            if "packed" in about:
                weights = weights.transpose(0, 2, 3, 1).reshape(len(weights), rows, -1, 3).transpose(0, 3, 1, 2)
            weights = weights[:, :3, :, :rows]
        layers[_module_name(node.name)] = torch.tensor(weights), torch.tensor(biases)
    return layers


def _module_name(node: str) -> str:
    """The exporter calls fine.3.body.0.0 '/fine/fine.3/body/body.0/body.0.0/Conv'."""
    scopes = node.split("/")[1:-1]
    return ".".join(
        scope for scope, inner in zip(scopes, [*scopes[1:], ""], strict=True) if not inner.startswith(scope)
    )


def _lay_into(filters: torch.Tensor, stored: torch.Tensor) -> None:
    """The stored filters ignore any further channels, and further filters are random."""
    known, read = stored.shape[:2]
    nn.init.normal_(filters[known:], std=FILTER_SIZE)
    filters[:known, :read], filters[:known, read:] = stored, 0


def _restore(block: nn.Sequential, layer: Layer) -> torch.utils.hooks.RemovableHandle:
    """The next batch gives the normalisation its statistics, and the block then answers as the stored one does."""
    convolution, norm = block[0], block[1]
    assert isinstance(convolution, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d)
    weights, biases = layer
    known = len(weights)
    gain = weights.square().mean((1, 2, 3)).sqrt().clamp(min=1e-12) / FILTER_SIZE
    _lay_into(convolution.weight, weights / gain[:, None, None, None])

    def measure(_: nn.Module, inputs: tuple[torch.Tensor]) -> None:
        norm.running_var, norm.running_mean = torch.var_mean(inputs[0], (0, 2, 3))
        norm.weight.data[:known] = gain * (norm.running_var[:known] + norm.eps).sqrt()
        norm.bias.data[:known] = gain * norm.running_mean[:known] + biases
        norm.weight.data[known:] = norm.weight.data[:known].median()

    return norm.register_forward_pre_hook(measure)


def _holds(shape: torch.Size | None, stored: torch.Size) -> bool:
    """A layer may have more channels than the stored one."""
    return shape is not None and shape[2:] == stored[2:] and shape[0] >= stored[0] and shape[1] >= stored[1]


def first_width(path: Path, kind: str) -> int:
    return len(next(iter(_stored_layers(path, kind).values()))[0])


def start_from(path: Path, images: torch.Tensor, light: bool = False) -> PersonNet:
    return restore(PersonNet(light), path, "detector", images)


@torch.no_grad()
def restore(net: Net, path: Path, kind: str, images: torch.Tensor, settled: bool = True) -> Net:
    """It answers as the stored net does. Blocks and channels that the stored net lacks have no say until they learn.

    The first layers of a `settled` net learn no more.
    """
    layers, modules = _stored_layers(path, kind), dict(net.eval().named_modules())
    shapes = {name: each.weight.shape for name, each in modules.items() if isinstance(each, nn.Conv2d | nn.Linear)}
    lacking = [name for name in shapes if name not in layers and not name.startswith(LATER_BLOCKS)]
    if lacking or not all(_holds(shapes.get(name), weights.shape) for name, (weights, _) in layers.items()):
        raise InputError(
            f"{path} has other layers than this release trains: leave out --start-from, or give a newer one"
        )
    for name in [each for each in layers if modules[each].bias is not None]:  # the last ones, which are not normalised
        weights, biases = layers.pop(name)
        _lay_into(modules[name].get_parameter("weight"), weights)
        modules[name].get_parameter("bias")[: len(biases)] = biases
    for name, block in net.named_modules():
        if isinstance(block, Residual) and f"{name}.body.0.0" not in layers:
            nn.init.zeros_(block.get_parameter("body.1.1.weight"))
            for filters in (each for each in block.parameters() if each.ndim == 4):
                nn.init.normal_(filters, std=FILTER_SIZE)
    blocks = {name: each for name, each in net.named_modules() if isinstance(each, nn.Sequential)}
    hooks = [_restore(blocks[name.removesuffix(".0")], layer) for name, layer in layers.items()]
    net(images)
    for hook in hooks:
        hook.remove()
    for index in range(SETTLED_LAYERS if settled else 0):
        early = blocks[f"fine.{index}"]
        early[0] = nn.utils.fuse_conv_bn_eval(early[0], early[1]).requires_grad_(False)  # type: ignore[arg-type, type-var]
        early[1] = nn.Identity()
    return net
