"""A stand-in for the teacher whose features a net learns."""

import numpy as np
import onnx


def tiny_yolox(path):
    """Has the layers by which a YOLOX export's inner features are found, and hardly more."""
    nodes, weights, rng = [], [], np.random.default_rng(0)

    def convolution(source, name, shape, stride=1):
        weights.append(onnx.numpy_helper.from_array(rng.normal(size=shape).astype("f4"), f"{name}.weight"))
        nodes.append(onnx.helper.make_node("Conv", [source, f"{name}.weight"], [name], strides=[stride] * 2))
        return name

    for level, stride in (1, 16), (2, 32):
        shared = convolution("images", f"stem.{level}", (5, 3, stride, stride), stride)
        convolution(convolution(shared, f"branch.{level}", (5, 5, 1, 1)), f"head.cls_preds.{level}", (1, 5, 1, 1))
        convolution(shared, f"head.reg_preds.{level}", (4, 5, 1, 1))
    ends = (onnx.helper.make_tensor_value_info(name, 1, [1, 3, 64, 64]) for name in ("images", "head.cls_preds.1"))
    graph = onnx.helper.make_graph(nodes, "yolox", [next(ends)], [next(ends)], weights)
    onnx.save(onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 13)], ir_version=8), path)
    return path
