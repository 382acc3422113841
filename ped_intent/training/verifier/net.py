"""The verifier's layers."""

from __future__ import annotations

import torch

from ...detection.verifier import BOTH, PAIR, PATCH
from ..detector.net import USUAL, PersonNet, Widths
from ..detector.patch_net import PatchNet, patch_head
from ..loop import Residual

WIDE = Widths(32, 48, 80, 128, 128)  # a narrow one does hardly better on its training patches than on new ones
HEAD_CHANNELS = 48
DROPOUT = 0.1
MID_GREY = 115.0
CONTRAST = 52.0  # grey levels, a sigma, which a levelled patch nearly has
NOISE = 12.0  # likewise; a flatter patch is not raised all the way


def levelled(patches: torch.Tensor) -> torch.Tensor:
    """Each at one brightness and contrast. Its tint stays as weak as it was, or a sodium lamp would saturate it."""
    colours = patches.mean((2, 3), keepdim=True)
    shapes = patches - colours
    gains = CONTRAST * ((shapes * shapes).mean((1, 2, 3), keepdim=True) + NOISE**2).rsqrt()
    return (shapes * gains + (colours - colours.mean(1, keepdim=True) + MID_GREY)).clamp(0, 255)


class VerifierNet(PatchNet):
    """A detector's body, with one head for whoever is in the box and one for two people abreast."""

    def __init__(self, detector: PersonNet | None = None, wide: bool = False) -> None:
        """A `wide` one has more channels and one more block, and levels its patches."""
        widths, self._levels = WIDE if wide else USUAL, wide
        super().__init__(detector, widths)
        if wide:
            self.context_of_details = Residual(widths.fine)
        self.head, self.pairs = (
            patch_head(PATCH, HEAD_CHANNELS, outputs, DROPOUT, widths) for outputs in (PAIR, BOTH.stop - PAIR)
        )

    def with_features(self, image: torch.Tensor) -> tuple[torch.Tensor, list[torch.Tensor]]:
        _, middle, coarse = self.features(levelled(image) if self._levels else image)
        return torch.cat([self.head(middle), self.pairs(middle)], 1), [middle, coarse]
