"""The float form of an 8-bit net, for providers that refuse unsigned bytes and zero points, as TensorRT does."""

from __future__ import annotations

import numpy as np
import onnx
from onnx import helper, numpy_helper


def _dequantised(node: onnx.NodeProto, constants: dict[str, np.ndarray]) -> np.ndarray:
    whole, scale, *zero = (constants[name] for name in node.input)
    axis = next((each.i for each in node.attribute if each.name == "axis"), 1)
    shape = [-1 if scale.size > 1 and index == axis % whole.ndim else 1 for index in range(whole.ndim)]
    return ((whole.astype(np.float64) - (zero[0].reshape(shape) if zero else 0)) * scale.reshape(shape)).astype("f4")


def float_form(stored: bytes) -> bytes:
    """It takes floats, and computes what the 8-bit net does without the rounding."""
    model = onnx.load_from_string(stored)
    graph, nodes = model.graph, list[onnx.NodeProto]()
    constants = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    for node in graph.node:
        source, result = node.input[0] if node.input else "", node.output[0]
        if node.op_type == "DequantizeLinear" and source in constants:
            constants[result] = _dequantised(node, constants)
        elif node.op_type == "DequantizeLinear":
            # Its bytes came from a QuantizeLinear, or are the image's own, whose scale is 1.
            nodes.append(helper.make_node("Identity", [source], [result]))
        elif node.op_type == "QuantizeLinear":
            # The quantiser drops each ReLU and leaves its work to the range of the bytes.
            scale, zero = (constants[name] for name in node.input[1:])
            limits = {f"{result}_{end}": getattr(np.iinfo(zero.dtype), end) for end in ("min", "max")}
            constants |= {name: np.array((limit - zero.item()) * scale.item(), "f4") for name, limit in limits.items()}
            nodes.append(helper.make_node("Clip", [source, *limits], [result]))
        else:
            nodes.append(node)
    used = {name for node in nodes for name in node.input}
    kept = [numpy_helper.from_array(np.asarray(value), name) for name, value in constants.items() if name in used]
    graph.input[0].type.tensor_type.elem_type = onnx.TensorProto.FLOAT
    model.graph.CopyFrom(helper.make_graph(nodes, graph.name, graph.input[:1], graph.output, kept))
    return bytes(model.SerializeToString())
