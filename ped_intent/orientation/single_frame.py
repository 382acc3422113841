"""Reads head and body from one image, choosing their regions together:

argmax over regions  Σ_o f_o(head) · Σ_o f_o(body) N(head - body; μ_o, C_o) · N(head; silhouette)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..compute.patches import cut_patches
from ..core.config import Config
from .candidates import Candidates
from .parts import PartNet

SILHOUETTE_SIGMA = 0.06  # of the head's place, over the height
BOX_SIGMA = 0.02  # of the height, by which the box itself is loose
LEAST_BACKGROUND = 0.05  # added to that response, so that no region's odds are endless
HEAD_SIDE = 0.15  # of the height


@dataclass(frozen=True)
class Reading:
    head: np.ndarray  # nine responses each
    body: np.ndarray
    head_box: np.ndarray
    height: float  # px, of the person


def _joined(people: Sequence[Candidates], places: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Everyone's places in one array, and beside each the height of its person."""
    return np.concatenate(places), np.repeat([each.height for each in people], [*map(len, places)])


class SingleFrameReader:
    def __init__(self, config: Config) -> None:
        orientation, provider = config.orientation, config.runtime.provider
        self.head = PartNet("head", orientation.nets, orientation.head_model, provider)
        self.body = PartNet("body", orientation.nets, orientation.body_model, provider)
        self._structured = orientation.pictorial_structure

    def read(self, image: np.ndarray, people: Sequence[Candidates]) -> list[Reading]:
        """All candidates of all people go through each net in one batch."""
        if not people:
            return []
        head, body = self.head, self.body
        centres, heights = _joined(people, [each.heads for each in people])
        heads = head.responses(cut_patches(image, centres, head.share * heights, head.size))
        tops, heights = _joined(people, [each.tops for each in people])
        bodies = body.responses(
            cut_patches(image, tops + np.outer(heights, [0, body.centre]), body.share * heights, body.size)
        )
        return self._select(people, heads.reshape(len(people), -1, 9), bodies)

    def _select(self, people: Sequence[Candidates], heads: np.ndarray, bodies: np.ndarray) -> list[Reading]:
        """Axes: person, head region, body region, class. Missing body regions are filled with weightless copies."""
        counts = np.array([len(each.tops) for each in people])[:, None]
        slots = np.arange(counts.max())
        index = counts.cumsum(0) - counts + np.minimum(slots, counts - 1)
        bodies, tops = bodies[index], np.concatenate([each.tops for each in people])[index]
        centres, heights = np.array([each.heads for each in people]), np.array([[each.height] for each in people])
        head_odds, body_odds = (each[..., :8] / (each[..., 8:] + LEAST_BACKGROUND) for each in (heads, bodies))
        astray = ((centres - centres[:, :1]) ** 2).sum(2) / (heights * SILHOUETTE_SIGMA) ** 2
        body_fit = body_odds[:, None]
        if self._structured:
            offset = (centres[:, :, None] - tops[:, None]) / heights[..., None, None]
            spread = np.hypot(self.body.head_spread, BOX_SIGMA)
            squares = ((offset[..., None, :] - self.body.head_offset) / spread) ** 2
            body_fit = body_fit * np.exp(-0.5 * squares.sum(-1)) / spread.prod(1)
        joint = (head_odds.sum(2) * np.exp(-0.5 * astray))[..., None] * body_fit.sum(3) + 1e-30
        joint *= (slots < counts)[:, None]
        # Averaging over the regions by their posterior is steadier than taking only the best.
        joint /= joint.sum((1, 2), keepdims=True)
        head_share, body_share = joint.sum(2)[:, None], joint.sum(1)[:, None]
        centre, half = (head_share @ centres)[:, 0], HEAD_SIDE / 2 * heights
        boxes = np.hstack([centre - half, centre + half])
        responses = (head_share @ heads)[:, 0], (body_share @ bodies)[:, 0]
        return [Reading(*each) for each in zip(*responses, boxes, heights[:, 0], strict=True)]
