"""Loads an ONNX net on the first execution provider that works, in the form that this provider takes."""

from __future__ import annotations

import json
import logging
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnxruntime

from ..core.errors import InputError

PLAIN_VERSION = 1  # of the format in which the input is planes of floats
PACKED_VERSION = 2  # of that in which it may be the image's own bytes
NIGHT_VERSION = 3  # of that in which its shadows may have to be brightened first
MODELS = Path(__file__).resolve().parent.parent / "models"
CPU = "CPUExecutionProvider"
log = logging.getLogger(__name__)


class Provider(NamedTuple):
    names: tuple[str, ...]  # onnxruntime's, the best first
    package: str
    takes_bytes: bool  # whether it runs the 8-bit nets as they are stored


PROVIDERS = {
    "cpu": Provider((CPU,), "onnxruntime", True),
    "cuda": Provider(("CUDAExecutionProvider", CPU), "onnxruntime-gpu", False),
    "tensorrt": Provider(("TensorrtExecutionProvider", "CUDAExecutionProvider", CPU), "onnxruntime-gpu", False),
    "openvino": Provider(("OpenVINOExecutionProvider", CPU), "onnxruntime-openvino", False),
}
_PROVIDER_OPTIONS = {"OpenVINOExecutionProvider": {"num_of_threads": "1"}}


class OnnxModel:
    def __init__(self, source: Path | bytes, provider: str = "cpu", threads: int = 1) -> None:
        """Stages run side by side, so each net has one thread: a spinning pool in each would starve the others."""
        self._threads = threads
        self._name = name = source.name if isinstance(source, Path) else "the model"
        if isinstance(source, Path) and not source.is_file():
            raise InputError(
                f"the model file {source} does not exist: correct the path, or leave it empty for the shipped model"
            )
        wanted = PROVIDERS[provider]
        usable = [each for each in wanted.names if each in onnxruntime.get_available_providers()]
        self._in_floats = not wanted.takes_bytes and usable != [CPU]
        self._profiles = tempfile.TemporaryDirectory(prefix="ped_intent_") if usable != [CPU] else None
        try:
            self._session = self._open(source, usable)
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise InputError(f"cannot load {name} ({error}): give a valid ONNX file") from error
        self.provider: str = self._session.get_providers()[0]
        self.placement: Counter[str] = Counter()  # operators by provider; known after an accelerator's first run
        if self.provider != wanted.names[0]:
            cure = f"install {wanted.package} in place of onnxruntime, or set runtime.provider to cpu"
            log.warning("%s runs on %s, because %s is not available: %s", name, self.provider, provider, cure)
        self.about: dict[str, Any] = json.loads(
            self._session.get_modelmeta().custom_metadata_map.get("ped_intent", "{}")
        )
        if self.about.get("version", PLAIN_VERSION) > NIGHT_VERSION:
            raise InputError(
                f"{name} has format version {self.about['version']}, newer than this release reads: upgrade ped_intent"
            )
        self._input = self._session.get_inputs()[0].name

    def _open(self, source: Path | bytes, providers: list[str]) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.inter_op_num_threads = self._threads, 1
        options.log_severity_level = 3
        if self._profiles:
            options.enable_profiling, options.profile_file_prefix = True, f"{self._profiles.name}/first_run"
        if self._in_floats:
            from .float_form import float_form  # onnx is slow to import

            source = float_form(source.read_bytes() if isinstance(source, Path) else source)
        settings = [_PROVIDER_OPTIONS.get(each, {}) for each in providers]
        return onnxruntime.InferenceSession(
            str(source) if isinstance(source, Path) else source, options, providers, settings
        )

    def expect(self, kind: str) -> OnnxModel:
        if self.about.get("kind") != kind:
            raise InputError(f"the model given is not a ped_intent {kind} model: make one with 'ped-intent train'")
        return self

    def __call__(self, batch: np.ndarray) -> np.ndarray:
        return self.outputs(batch)[0]

    def outputs(self, batch: np.ndarray) -> list[np.ndarray]:
        outputs = self._session.run(None, {self._input: batch.astype("f4", copy=False) if self._in_floats else batch})
        if self._profiles:
            self._report_placement()
        return outputs

    def _report_placement(self) -> None:
        """A provider that loads a net may still hand any of its operators back to the CPU."""
        folder, self._profiles = self._profiles, None
        if folder is None:  # another thread was first
            return
        with folder:
            events = json.loads(Path(self._session.end_profiling()).read_text())
        operators = {each["name"]: each["args"]["provider"] for each in events if "provider" in each.get("args", {})}
        self.placement = Counter(operators.values())
        where = ", ".join(f"{count} on {name}" for name, count in self.placement.most_common())
        level = logging.INFO if self.placement.keys() == {self.provider} else logging.WARNING
        log.log(level, "the operators of %s, a fused part counting as one, ran: %s", self._name, where)
