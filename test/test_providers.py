"""The nets on other execution providers than the CPU's."""

import os
import subprocess
import sys

import numpy as np
import onnx
import onnxruntime
import pytest
from support import ROOT, SMALL

from ped_intent.compute.float_form import float_form
from ped_intent.compute.onnx_model import MODELS, OnnxModel

OPENVINO = ROOT / ".venv/openvino"


def test_a_fallback_to_cpu_is_reported(caplog):
    assert OnnxModel(MODELS / "head_cnn.onnx", "tensorrt").provider == "CPUExecutionProvider"
    assert "tensorrt is not available" in caplog.text


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("detector", (1, 96, 25, 12)),
        ("road", (1, 3, 64, 96)),
        ("body_cnn", (1, 3, 96, 48)),
        ("head_cnn", (1, 3, 24, 24)),
        ("look", (1, 3, 32, 32)),
    ],
)
def test_the_float_form_has_no_bytes_and_answers_as_the_stored_net(name, shape):
    path, picture = MODELS / f"{name}.onnx", SMALL.frame(0).left[60:, 330:]
    model = onnx.load_from_string(float_form(path.read_bytes()))
    onnx.checker.check_model(model, full_check=True)
    assert not [node for node in model.graph.node if "uantize" in node.op_type]
    assert not {each.data_type for each in model.graph.initializer} & {onnx.TensorProto.UINT8, onnx.TensorProto.INT8}
    if shape[1] == 3:
        batch = picture[: shape[2], : shape[3]].transpose(2, 0, 1)[None].astype(np.float32)
    else:
        batch = picture[:96, :100].reshape(shape)
    stored = OnnxModel(path)(batch)
    floats = onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"input": batch.astype(np.float32)})[0]
    assert abs(floats - stored).mean() < 0.1 * stored.std()


ON_OPENVINO = """
import logging
from support import config, small_frames
from ped_intent.pipeline import Pipeline
logging.basicConfig(level=logging.INFO)
for provider in "cpu", "openvino":
    pipeline = Pipeline(config(runtime__provider=provider))
    result = [pipeline.step(frame) for frame in small_frames(4)][-1]
    print(*result.tracks[0].position, result.orientations[0].body_yaw)
"""


@pytest.mark.skipif(not OPENVINO.is_dir(), reason="make test installs OpenVINO's onnxruntime, on x86-64 only")
def test_openvino_runs_the_nets_and_says_so():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (OPENVINO, ROOT, ROOT / "test")))}
    done = subprocess.run([sys.executable, "-c", ON_OPENVINO], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    on_cpu, on_openvino = np.loadtxt(done.stdout.splitlines())
    assert on_openvino == pytest.approx(on_cpu, abs=0.15)
    (line,) = (each for each in done.stderr.splitlines() if "operators of detector.onnx" in each)
    assert "on OpenVINOExecutionProvider" in line and "CPUExecutionProvider" not in line
