"""Writes a trained net as ONNX, in the form that runs fastest on a CPU."""

from __future__ import annotations

import json
import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from onnxruntime.quantization import QuantType, quantize_static
from torch import nn

from ..compute.onnx_model import NIGHT_VERSION, PACKED_VERSION, PLAIN_VERSION

FOR_THE_NIGHT = {"night": True, "version": NIGHT_VERSION}  # in the description of a net
OPSET = 13  # the first that quantises channel by channel
CALIBRATION_BATCHES = 40  # that set the 8-bit ranges
CALIBRATION_PATCHES = 16  # patches in each
CALIBRATION_GAIN = 0.1  # a batch, of the moving average of those ranges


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
            opset_version=OPSET,
            dynamo=False,
        )
    describe(path, about)


@contextmanager
def _without_advice() -> Iterator[None]:
    """The quantiser logs advice for other kinds of net, which a user could do nothing with."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


@_without_advice()
def quantise(path: Path, batches: Iterable[np.ndarray], about: Mapping[str, Any]) -> None:
    """Turns an exported net's convolutions to 8 bits, calibrated on these batches."""
    feeds = ({"input": batch} for batch in batches)
    # The last convolution of a fully convolutional net gives the answer itself, and keeps its precision.
    # So does what prepares the picture for the first.
    nodes = list(onnx.load(str(path)).graph.node)
    exact = [*takewhile(lambda node: node.op_type != "Conv", nodes), nodes[-1]]
    quantize_static(
        str(path),
        str(path),
        SimpleNamespace(get_next=lambda: next(feeds, None)),
        op_types_to_quantize=["Conv", "Relu", "Add", "Resize"],
        nodes_to_exclude=[node.name for node in exact],
        per_channel=True,
        reduce_range=True,  # 7-bit weights cannot overflow on CPUs without VNNI
        activation_type=QuantType.QUInt8,
        extra_options={"CalibMovingAverage": True, "CalibMovingAverageConstant": CALIBRATION_GAIN},
    )
    add_fourth_channel(path)
    describe(path, about)


def add_fourth_channel(path: Path) -> None:
    """Gives a quantised net's first convolution an empty fourth channel, which changes no result.

    onnxruntime's fast 8-bit convolution takes channels only in fours.
    """
    model = onnx.load(str(path))
    graph = model.graph
    source = {node.output[0]: node for node in graph.node}
    first = next(node for node in graph.node if node.op_type == "Conv")
    to_8_bits = source[source[first.input[0]].input[0]]
    (weights,) = (each for each in graph.initializer if each.name == source[first.input[1]].input[0])
    widened = np.pad(numpy_helper.to_array(weights), [(0, 0), (0, 1), (0, 0), (0, 0)])
    weights.CopyFrom(numpy_helper.from_array(widened, weights.name))
    graph.initializer.append(numpy_helper.from_array(np.array([0, 0, 0, 0, 0, 1, 0, 0]), "one_more_channel"))
    pad = helper.make_node("Pad", [to_8_bits.input[0], "one_more_channel"], ["four_channels"])
    to_8_bits.input[0] = "four_channels"
    graph.node.insert(list(graph.node).index(to_8_bits), pad)
    del graph.value_info[:]  # the shapes noted there no longer hold
    onnx.save(model, str(path))


def take_packed_bytes(path: Path, about: Mapping[str, Any]) -> None:
    """Lets a quantised net with a strided first convolution read an 8-bit image as it lies in memory.

    The pixels of one stride become the channels of one wide pixel. The sums stay the same, in a third of the steps, and
    the image is neither converted nor transposed. The caller pads each row to one wide pixel more.
    """
    model = onnx.load(str(path))
    graph = model.graph
    source = {node.output[0]: node for node in graph.node}
    constants = {each.name: each for each in graph.initializer}
    first = next(node for node in graph.node if node.op_type == "Conv")
    from_8_bits = source[first.input[0]]
    scale, zero = (numpy_helper.to_array(constants[name]) for name in from_8_bits.input[1:])
    if (np.rint(np.arange(256) / scale) + zero != np.arange(256)).any():
        return  # calibrated on images that never reach white, it does not take the bytes as they are
    settings = {each.name: each.ints for each in first.attribute}
    pixels, margin = settings["strides"][1], settings["pads"][1]
    stored = constants[source[first.input[1]].input[0]]
    weights = numpy_helper.to_array(stored)[:, :3].transpose(0, 2, 3, 1)
    weights = np.pad(weights, [(0, 0), (0, 0), (0, 2 * pixels - weights.shape[2]), (0, 0)])
    packed = weights.reshape(*weights.shape[:2], 2, 3 * pixels).transpose(0, 3, 1, 2)
    stored.CopyFrom(numpy_helper.from_array(np.ascontiguousarray(packed), stored.name))
    settings["kernel_shape"][1], settings["strides"][1] = 2, 1
    settings["pads"][1] = settings["pads"][3] = 0

    to_8_bits = source[from_8_bits.input[0]]
    graph.node.remove(source[to_8_bits.input[0]])  # the fourth channel
    graph.initializer.remove(constants["one_more_channel"])
    to_8_bits.CopyFrom(helper.make_node("Transpose", ["input"], [from_8_bits.input[0]], perm=[0, 3, 1, 2]))
    graph.input[0].CopyFrom(
        helper.make_tensor_value_info("input", onnx.TensorProto.UINT8, [1, "rows", "strides", 3 * pixels])
    )
    onnx.save(model, str(path))
    describe(path, {"version": PACKED_VERSION, **about, "packed": [pixels, margin]})


def describe(path: Path, about: Mapping[str, Any]) -> None:
    model = onnx.load(str(path))
    helper.set_model_props(model, {"ped_intent": json.dumps({"version": PLAIN_VERSION, **about})})
    onnx.save(model, str(path))
