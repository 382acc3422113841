"""A head or body net, with the geometry of the patch it reads."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..compute.onnx_model import MODELS, OnnxModel
from ..compute.patches import as_batch
from ..core.angles import CLASS_ANGLES, von_mises

OUTLIERS = 0.02  # no single frame rules an angle out


class PartNet:
    def __init__(self, part: str, nets: str, path: str = "", provider: str = "cpu") -> None:
        self._net = OnnxModel(Path(path) if path else MODELS / f"{part}_{nets}.onnx", provider).expect(part)
        about = self._net.about
        self.size: tuple[int, int] = tuple(about["size"])
        self.share: float = about["share"]
        self.centre: float = about["centre"]
        self.head_offset, self.head_spread = (np.array(about["structure"][name]) for name in ("mean", "sigma"))
        self._concentration = np.array(about["concentration"])

    def responses(self, patches: list[np.ndarray] | np.ndarray) -> np.ndarray:
        """Eight orientation responses and the background's, for each patch."""
        return self._net(as_batch(patches)).astype(float)

    def density(self, responses: np.ndarray, view: np.ndarray) -> np.ndarray:
        """The von Mises mixture at these view angles. p(class) ∝ f_class + f_background, so background flattens it."""
        classes = responses[..., :8] + responses[..., 8:] + 1e-9
        components = von_mises(view[..., None, :], CLASS_ANGLES[:, None], self._concentration[:, None])
        mixture = (classes[..., None, :] @ components)[..., 0, :] / classes.sum(-1, keepdims=True)
        return (1 - OUTLIERS) * mixture + OUTLIERS / (2 * np.pi)
