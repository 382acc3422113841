"""Lets a net's inner layers predict a teacher's, which has seen far more pictures than we have labels for.

The teacher is shown each image before night, glare and compression are added, so the net learns to see through them.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx.utils import Extractor
from torch import nn
from torch.nn import functional

from ...compute.onnx_model import OnnxModel
from ...compute.patches import as_batch
from ...core.errors import InputError
from ...detection.yolox import with_free_size
from .net import PersonNet

TEACHER_LEVELS = 1, 2  # of YOLOX's three: the cells of 16 and 32 px
FIRST_GAIN = 0.01  # on the guesses' random weights, which would send noise into layers that have learned already


def _shared_features(graph: onnx.GraphProto, level: int) -> str:
    """The name of the tensor from which one level of YOLOX's head reads both its classes and its boxes."""
    source = {node.output[0]: node for node in graph.node}
    convolutions = [node for node in graph.node if node.op_type == "Conv"]
    (name,) = (node.input[0] for node in convolutions if node.input[1] == f"head.cls_preds.{level}.weight")
    while sum(node.input[0] == name for node in convolutions) < 2:
        name = source[name].input[0]
    return name


class FeatureTeacher:
    def __init__(self, path: Path) -> None:
        model = onnx.load_from_string(with_free_size(path))
        model.graph.input[0].type.tensor_type.shape.dim[0].dim_param = "images"
        try:
            names = [_shared_features(model.graph, level) for level in TEACHER_LEVELS]
        except (ValueError, KeyError) as error:
            raise InputError(f"{path} does not have YOLOX's layers: give --hints an official ONNX export") from error
        model.graph.value_info.extend(
            onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None) for name in names
        )
        body = Extractor(model).extract_model([model.graph.input[0].name], names)
        self._net = OnnxModel(body.SerializeToString())
        self.channels = [each.shape[1] for each in self.features([np.zeros((32, 32, 3), np.uint8)])]

    def features(self, images: Sequence[np.ndarray]) -> list[torch.Tensor]:
        return [torch.from_numpy(each) for each in self._net.outputs(as_batch(images))]


class HintedNet(nn.Module):
    """The net, and its guesses at the teacher's features. Only `net` is kept after training."""

    def __init__(self, net: PersonNet, teacher: FeatureTeacher | None) -> None:
        super().__init__()
        self.net = net
        self.guesses = nn.ModuleList(map(nn.Linear, net.hinted_channels, teacher.channels if teacher else ()))
        for guess in self.guesses.parameters():
            guess.data *= FIRST_GAIN

    def forward(self, images: torch.Tensor) -> tuple[torch.Tensor, list[torch.Tensor]]:
        output, inner = self.net.with_features(images)
        return output, [guess(each.permute(0, 2, 3, 1)) for guess, each in zip(self.guesses, inner, strict=False)]


def hint_loss(guesses: Sequence[torch.Tensor], features: Sequence[torch.Tensor]) -> torch.Tensor:
    """The share of the variance of the teacher's features that the guesses leave unexplained."""
    errors = [
        functional.mse_loss(guess.float(), functional.batch_norm(truth, None, None, training=True).permute(0, 2, 3, 1))
        for guess, truth in zip(guesses, features, strict=True)
    ]
    return torch.stack(errors).sum()
