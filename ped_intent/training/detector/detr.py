"""DETR as a teacher: thirty times slower than YOLOX-nano, and far better at night and with riders."""

from __future__ import annotations

import cv2
import numpy as np

from ...core.errors import InputError
from ...detection.yolox import BICYCLE, CAR, MOTORCYCLE, PERSON
from .teacher import FAINT, SURE_ONCE, Seen

DETR = "facebook/detr-resnet-50"
CLASSES = {"person": PERSON, "bicycle": BICYCLE, "car": CAR, "motorcycle": MOTORCYCLE}
SIDES = 800, 1333  # px; the most of the shorter and of the longer side, as it was trained
MEAN = 0.485, 0.456, 0.406  # of ImageNet's red, green and blue
SIGMA = 0.229, 0.224, 0.225  # the same
# DETR is sure of much that is not there. These are pairs of its own scores and those that YOLOX would give.
OWN_SCORES = 0.0, 0.4, 0.9, 1.0
SCORES = 0.0, FAINT, SURE_ONCE, 1.0


class DetrTeacher:
    def __init__(self, source: str) -> None:
        """`source` is a name on the Hugging Face hub, or a folder with such a model's files."""
        try:
            from transformers import DetrForObjectDetection

            self._net = DetrForObjectDetection.from_pretrained(source).eval()
        except ImportError as error:
            raise InputError(
                "DETR needs two more packages: run 'pip install transformers timm', or give --teacher a YOLOX ONNX file"
            ) from error
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot load DETR from {source} ({str(error).splitlines()[0]}): "
                "give --teacher its name on the hub, a folder with its files, or a YOLOX ONNX file"
            ) from error
        self._numbers = {name: int(number) for number, name in self._net.config.id2label.items()}
        if lacking := CLASSES.keys() - self._numbers.keys():
            raise InputError(f"{source} has no class '{min(lacking)}': give a DETR that was trained on COCO")

    def __call__(self, image: np.ndarray) -> Seen:
        import torch

        scale = min(np.divide(SIDES, sorted(image.shape[:2])))
        colours = (cv2.resize(image, None, fx=scale, fy=scale)[..., ::-1] / 255 - MEAN) / SIGMA
        with torch.no_grad():
            output = self._net(torch.from_numpy(colours).float().permute(2, 0, 1)[None])
        scores = np.interp(output.logits[0].softmax(-1).numpy(), OWN_SCORES, SCORES)
        centres, sizes = np.split(output.pred_boxes[0].numpy() * np.tile(image.shape[1::-1], 2), 2, 1)
        boxes = np.hstack([centres - sizes / 2, centres + sizes / 2])
        by_class = {ours: scores[:, self._numbers[name]] for name, ours in CLASSES.items()}
        return {ours: (boxes[each > FAINT], each[each > FAINT]) for ours, each in by_class.items()}
