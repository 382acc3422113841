"""The net that reads head and shoulders: whether they look, and whether they are there at all."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .onnx_model import MODELS, OnnxModel
from .patches import as_batch, cut_patches

SIZE = (32, 32)
SHARE = 0.3  # the region's side over the person's height
CENTRE_DROP = 0.1  # its centre below the box's top, in that height


class LookNet:
    def __init__(self, path: str = "", provider: str = "cpu") -> None:
        self._net = OnnxModel(Path(path) if path else MODELS / "look.onnx", provider).expect("look")

    def read(self, image: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """For each person: the chances of a look, of a head turned away, and of no head."""
        heights = boxes[:, 3] - boxes[:, 1]
        centres = np.column_stack([boxes[:, [0, 2]].mean(1), boxes[:, 1] + CENTRE_DROP * heights])
        batch = as_batch(cut_patches(image, centres, SHARE * heights, SIZE))
        both = self._net(np.concatenate([batch, batch[..., ::-1]]))
        return both.reshape(2, len(boxes), 3).mean(0).astype(float)
