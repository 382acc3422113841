"""The shipped person detector: small fully convolutional nets that give whole-body boxes, hidden parts included.

The main net knows anyone on the road. A second knows only upright people, and searches for the smallest. In the dark, a
third replaces both. The verifier and the reviewer judge the boxes of which they are unsure. A user's own net stands in
for all.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ..compute.look_net import LookNet
from ..compute.low_light import lifted
from ..compute.onnx_model import MODELS, OnnxModel
from ..compute.patches import as_batch, as_colour, resized
from ..core.odds import expit, logit
from ..core.types import BELIEVED_SCORE, RawDetections
from .merging import merged
from .pairs import without_groups
from .riders import plain_riders, without_parts
from .search import Detector, Level
from .second_look import SecondLook, by_the_verifier, in_a_mirror
from .verifier import Verifier

UPRIGHT = MODELS / "detector_upright.onnx"
VERIFIER = MODELS / "verifier.onnx"
REVIEWER = MODELS / "reviewer.onnx"
NIGHT = MODELS / "detector_night.onnx"
GRID = 32  # px; the net's coarsest cells
SCORE = 0  # among the net's outputs
BOX = slice(1, 5)  # its centre's offset, and the logs of its sides
CYCLIST = 5
OFFSET_UNIT = 0.25  # of the box's size
LARGEST_LOG_SIZE = 7  # about 1100 px
SAME_CELL_PERSON = 0.5  # overlap of two cells' boxes
MOST_SECOND_LOOKS = 12  # boxes a frame, the best first
RIDER_BONUS = 0.6  # log odds for a large rider: their box is a guess, but hardly anything else gets such a box
UPRIGHT_BIAS = 0.05  # log odds by which the net for upright people scores a true person lower


class Tuning(NamedTuple):
    """How nets of one kind are searched with, and how far their scores are believed."""

    levels: tuple[Level, ...]
    own_scores: tuple[float, ...]  # that stand for the tracker's SCORES
    borderline: tuple[float, float]  # own scores between which a box gets a second look
    riding_vote: float = 0.5  # the verifier's share in telling who rides


SCORES = 0.0, 0.2, 0.36, BELIEVED_SCORE, 0.7, 1.0
# A net knows people from 19 to 190 px, and is surest above 35. It finds riders best at 45 to 90 px.
TUNING = Tuning(
    (
        Level(0.65, 2.2, 40.0, smallest=True),
        Level(1.8, 8.0, 23.0, 1.7),
        Level(5.5, 14.0, 12.0, 1.8),
        Level(11.0, np.inf, 6.0, 1.8),
    ),
    (0.0, 0.36, 0.57, 0.675, 0.76, 1.0),
    (0.48, 0.83),
)
# What is near in the dark is smeared too, and is found best when it is reduced to about 45 px.
NIGHT_TUNING = TUNING._replace(
    levels=(
        Level(0.65, 2.2, 40.0),
        Level(1.8, 6.5, 23.0, 1.7),
        Level(4.5, 12.0, 11.0, 1.8),
        Level(8.0, np.inf, 5.5, 1.8),
    ),
    riding_vote=0.0,  # in its narrow window, an unlit vehicle does not show
)
# For the nets of earlier releases, which box no vehicles and score the overlap that they expect.
EARLIER_TUNING = Tuning(
    (Level(0.65, 2.2, 40.0), Level(1.8, 8.0, 23.0), Level(6.0, 14.0, 13.0), Level(12.0, np.inf, 6.0)),
    (0.0, 0.34, 0.54, 0.65, 0.72, 1.0),
    (0.45, 0.79),
)


class CompactDetector(Detector):
    far_level: Level | None = Level(0.45, 1.0, 60.0, smallest=True)

    def __init__(
        self,
        path: Path | None = None,
        provider: str = "cpu",
        rescores: bool = True,
        verifier: Path | None = None,
        reviewer: str = "",
    ) -> None:
        """One that only ever has to `detect` need not load what it `rescores` with.

        `reviewer` is a file, or "none". Left empty, the shipped one serves beside the shipped verifier.
        """
        self._net = OnnxModel(path or MODELS / "detector.onnx", provider).expect("detector")
        self.night = bool(self._net.about.get("night"))
        # A net of the first release has no output for cyclists, and is less sure of itself.
        self._tells_cyclists = len(self._cells(np.zeros((GRID, GRID, 3), np.uint8))) > CYCLIST
        self._upright = CompactDetector(UPRIGHT, provider, rescores=False) if rescores and not path else None
        self._whole_riders = bool(self._net.about.get("whole_riders"))
        tuning = NIGHT_TUNING if self.night else TUNING if self._whole_riders else EARLIER_TUNING
        self.levels, own_scores, self._borderline, self._riding_vote = tuning
        self._second_look: SecondLook | None = None
        if self._tells_cyclists:
            self.own_scores, self.scores = own_scores, SCORES
        if self._tells_cyclists and rescores:
            self._second_look = self._second_look_by(verifier or (None if path else VERIFIER), reviewer, provider)

    def _second_look_by(self, verifier: Path | None, reviewer: str, provider: str) -> SecondLook:
        """A net that was trained on permissive data does without the shipped look net, whose terms are not."""
        if verifier:
            named = reviewer or (REVIEWER if verifier == VERIFIER else "none")
            wide = None if named == "none" else Verifier(Path(named), provider)
            return partial(by_the_verifier, Verifier(verifier, provider), wide, self._riding_vote)
        heads = None if self._net.about.get("permissive") else LookNet(provider=provider)
        return partial(in_a_mirror, lambda image: self._cells(image)[SCORE], heads)

    def _cells(self, image: np.ndarray) -> np.ndarray:
        """The net's outputs x rows x columns, for an image whose sides are multiples of GRID."""
        image = lifted(image) if self.night else image
        if "packed" not in self._net.about:
            return self._net(as_batch([image]))[0]
        pixels, margin = self._net.about["packed"]
        padded = cv2.copyMakeBorder(as_colour(image), 0, 0, margin, pixels - margin, cv2.BORDER_CONSTANT)
        return self._net(padded.reshape(1, len(padded), -1, 3 * pixels))[0]

    def detect_at(self, level: Level, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        if not (self._upright and level.smallest):
            return self.detect(image, scale, min_score)
        found = self._upright.detect(image, scale, min_score)
        return found._replace(scores=expit(logit(found.scores) + UPRIGHT_BIAS))

    def detect(self, image: np.ndarray, scale: float, min_score: float) -> RawDetections:
        # Stretched a little to the net's grid, not padded: it knows people cut off by an edge, but not by a grey bar.
        width, height = (max(round(side * scale / GRID), 1) * GRID for side in image.shape[1::-1])
        stretch = np.array([image.shape[1] / width, image.shape[0] / height] * 2)
        output = self._cells(resized(image, width, height))
        rows, columns = np.nonzero(output[SCORE] > logit(min_score))
        cells = output[BOX, rows, columns].T.astype(float)
        sizes = np.exp(cells[:, 2:].clip(0, LARGEST_LOG_SIZE))
        offsets = OFFSET_UNIT * cells[:, :2] * sizes
        centres = (np.column_stack([columns, rows]) + 0.5) * self._net.about["stride"] + offsets
        boxes = np.hstack([centres - sizes / 2, centres + sizes / 2]) * stretch
        riding = expit(output[CYCLIST, rows, columns]) if self._tells_cyclists else np.full(len(boxes), np.nan)
        return merged(RawDetections(boxes, expit(output[SCORE, rows, columns].astype(float)), riding), SAME_CELL_PERSON)

    def rescored(self, image: np.ndarray, found: RawDetections) -> RawDetections:
        if self._second_look:
            found = self._after(self._second_look, image, found)
        found = without_groups(found) if self.night else found  # which its coarser passes find
        return super().rescored(image, without_parts(found) if self._whole_riders else found)

    def _after(self, second_look: SecondLook, image: np.ndarray, found: RawDetections) -> RawDetections:
        doubtful = (self._favouring_riders(found).scores > self._borderline[0]) & (found.scores < self._borderline[1])
        return self._favouring_riders(second_look(image, found, np.flatnonzero(doubtful)[:MOST_SECOND_LOOKS]))

    def _favouring_riders(self, found: RawDetections) -> RawDetections:
        bonus = RIDER_BONUS * plain_riders(found) * self._whole_riders
        return found._replace(scores=expit(logit(found.scores) + bonus))
