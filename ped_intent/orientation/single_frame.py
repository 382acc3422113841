"""Reads head and body from one image, choosing their regions together:

argmax over regions  Σ_o f_o(head) · Σ_o f_o(body) N(head - body; μ_o, C_o) · N(head; silhouette)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.config import Config
from ..core.patches import cut_patch
from .candidates import Candidates
from .parts import PartNet

SILHOUETTE_SIGMA = 0.06  # of the head's place, over the height


@dataclass(frozen=True)
class Reading:
    head: np.ndarray  # nine responses each
    body: np.ndarray
    head_box: np.ndarray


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
        heads = head.responses(
            [cut_patch(image, centre, head.share * each.height, head.size) for each in people for centre in each.heads]
        )
        bodies = body.responses(
            [
                cut_patch(image, top + [0, body.centre * each.height], body.share * each.height, body.size)
                for each in people
                for top in each.tops
            ]
        )
        by_person = zip(
            people,
            np.split(heads, np.cumsum([len(each.heads) for each in people])),
            np.split(bodies, np.cumsum([len(each.tops) for each in people])),
            strict=False,
        )
        return [self._select(*each) for each in by_person]

    def _select(self, person: Candidates, heads: np.ndarray, bodies: np.ndarray) -> Reading:
        head_odds, body_odds = (each[:, :8] / (each[:, 8:] + 0.05) for each in (heads, bodies))
        head_fit = head_odds.sum(1) * np.exp(
            -0.5 * (((person.heads - person.heads[0]) / person.height / SILHOUETTE_SIGMA) ** 2).sum(1)
        )
        structure = np.ones((len(heads), len(bodies), 8))
        if self._structured:
            offset = (person.heads[:, None, None] - person.tops[:, None]) / person.height - self.body.head_offset
            spread = np.hypot(self.body.head_spread, 0.02)  # the box itself is loose
            structure = np.exp(-0.5 * ((offset / spread) ** 2).sum(-1)) / spread.prod(1)
        joint = head_fit[:, None] * (structure * body_odds).sum(2) + 1e-30
        # Averaging over the regions by their posterior is steadier than taking only the best.
        head_share, body_share = joint.sum(1) / joint.sum(), joint.sum(0) / joint.sum()
        centre, half = head_share @ person.heads, 0.075 * person.height
        return Reading(head_share @ heads, body_share @ bodies, np.concatenate([centre - half, centre + half]))
